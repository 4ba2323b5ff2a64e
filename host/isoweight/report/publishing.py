"""Writes the report on any result: a page, a folder of tables and plots, or both."""

import os
from collections.abc import Callable
from pathlib import Path

from isoweight.analyses.outcome import Outcome
from isoweight.report.document import Document
from isoweight.result import Progress, Result
from isoweight_models.errors import InputError
from isoweight_models.system import System

File = str | os.PathLike[str]


def report(
    system: System,
    result: Result | Outcome,
    path: File | None = None,
    *,
    export: File | None = None,
    command: str | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> None:
    """Write one HTML page to `path`, and each table and plot into the folder `export`.

    `result` is that of `estimate`, or of any analysis, on `system`. The report on an estimate
    adds the curve over time and importance, which it works out on the CPU. `command` is shown as
    what repeats the run.
    """
    from isoweight.report import answers, framing
    from isoweight.report.full import full_report

    if path is None and export is None:
        raise InputError("give a file for the page, or a folder to export to")
    check_destinations(path, export)
    if isinstance(result, Result):
        document = full_report(system, result, command=command, workers=workers, progress=progress)
    else:
        again = framing.repeating(command, framing.origin(result.model_hash, result.seed))
        notices = [*result.notices, *system.notices]
        document = framing.completed(answers.document(result), notices, again)
    publish(document, path, export)


def publish(document: Document, path: File | None, export: File | None) -> None:
    from isoweight.report.export import export as write_files
    from isoweight.report.page import save_page

    if export is not None:
        write_files(document, export)
    if path is not None:
        save_page(document, path)


def check_destinations(path: File | None, export: File | None) -> None:
    """Call this before a long run, so that a slip in a name doesn't waste it."""
    if path is not None:
        page = Path(path)
        if page.suffix.lower() not in (".html", ".htm"):
            raise InputError("the report is a web page, so name it .html", file=str(path))
        folder = page.parent
        if not (os.access(folder, os.W_OK) or (export is not None and folder == Path(export))):
            raise InputError("cannot write: its folder is missing, or read-only", file=str(path))
    if export is not None and os.access(export, os.F_OK) and not Path(export).is_dir():
        raise InputError("--export takes a folder, and this is a file", file=str(export))
