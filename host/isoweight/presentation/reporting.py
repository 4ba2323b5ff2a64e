"""`report`: the page or the folder of files for any result."""

from collections.abc import Callable, Sequence

from isoweight.analyses.outcome import Outcome
from isoweight.analyses.what_if import WhatIf
from isoweight.core.result import Progress, Result
from isoweight.report.publishing import File, check_destinations, publish
from isoweight_models.errors import InputError
from isoweight_models.systems.system import System


def report(
    system: System,
    result: Result | Outcome | WhatIf,
    path: File | None = None,
    *,
    export: File | None = None,
    command: str | None = None,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    source: str | Sequence[str] = "cpu",
    on_chip: bool = False,
    scheduler: str | None = None,
    checkpoint: File | None = None,
) -> None:
    """Write one HTML page to `path`, and each table and plot into the folder `export`.

    Args:
        system: The model.
        result: That of `estimate`, or of any analysis, on `system`. The report on an estimate adds
            the curve over time and importance, exactly if it can.
        path: The page.
        export: The folder.
        command: Shown as what repeats the run.
        workers: Threads for those further analyses.
        progress: Called a few times a second while they run.
        source: Where they sample, if they have to. This and the next three are as for `estimate`.
        on_chip: Have the device evaluate its masks.
        scheduler: The address of a Dask cluster.
        checkpoint: A file that keeps finished batches.

    Raises:
        InputError: there is nowhere to write, or `result` is of another system.
    """
    from isoweight.presentation import answers, framing, inputs, what_if
    from isoweight.presentation.full import full_report

    if path is None and export is None:
        raise InputError("give a file for the page, or a folder to export to")
    check_destinations(path, export)
    if isinstance(result, Result):
        document = full_report(
            system,
            result,
            command=command,
            workers=workers,
            progress=progress,
            source=source,
            on_chip=on_chip,
            scheduler=scheduler,
            checkpoint=checkpoint,
        )
    elif isinstance(result, WhatIf):
        labels = {case.model for case in result.cases}
        given = what_if.inputs(result, dict.fromkeys(labels, system) if len(labels) == 1 else {})
        again = framing.repeating(command, what_if.origin(result))
        document = framing.completed(what_if.document(result), result.notices, *given, again)
    else:
        again = framing.repeating(
            command, framing.origin(result.model_hash, result.seed, result.source)
        )
        notices = [*result.notices, *system.notices]
        given = inputs.sections(system, result.time, result.failed)
        document = framing.completed(answers.document(result), notices, *given, again)
    publish(document, path, export)
