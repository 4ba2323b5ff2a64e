"""Writes a document as a page, a folder of tables and plots, or both."""

import os
from pathlib import Path

from isoweight.report.document import Document
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument

File = str | os.PathLike[str]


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
        raise InputError(
            f"{argument('export')} takes a folder, and this is a file", file=str(export)
        )


def check_file(path: File | None, *suffixes: str) -> None:
    """The same for a single sheet or plot. Its suffix also keeps it from replacing a model."""
    if path is None:
        return
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"name this file {' or '.join(suffixes)}", file=str(path))
    if not os.access(Path(path).parent, os.W_OK):
        raise InputError("cannot write: its folder is missing, or read-only", file=str(path))
