"""What the analysis commands share: their flags, and the way that they run and print."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from isoweight.cli import run_options
from isoweight.cli.options import Command, load_model, model_options, show_notices
from isoweight.cli.output import Output
from isoweight.cli.progress import progress_display
from isoweight.core import goal
from isoweight.core.result import SourceFailed
from isoweight_models.errors import InputError
from isoweight_models.support.messages import quoted

if TYPE_CHECKING:
    from isoweight.analyses.outcome import Outcome
    from isoweight.report.document import Section

_MOST_STEPS = 10_000
_SHARED = (
    run_options.time,
    run_options.failed,
    run_options.method(),
    run_options.source,
    run_options.on_chip,
    run_options.rel_error(goal.ANALYSIS_REL_ERROR),
    run_options.max_seconds(),
    run_options.confidence,
    run_options.seed,
    run_options.workers,
    run_options.scheduler,
    run_options.checkpoint,
    run_options.report,
    run_options.export,
    run_options.as_json,
    run_options.quiet,
)

rows = click.option(
    "--rows",
    default=15,
    type=click.IntRange(min=0),
    metavar="N",
    help="Print so many rows of a long table.  [default: 15]",
)
minimum = click.option("--minimum", metavar="S", help="The least performance that will do, in all.")
times = click.option(
    "--times",
    metavar="TIMES",
    help="A list such as 10,100,1y, or FIRST:LAST:STEP.  "
    "[default: from 0.01 to 10 times the mission]",
)


def parse_times(text: str | None) -> list[float] | None:
    if text is None:
        return None
    from isoweight.formats.units import hours

    try:
        if ":" not in text:
            return [hours(item) for item in text.split(",")]
        first, last, step = map(hours, text.split(":"))
    except ValueError as error:
        why = f": {error}" * isinstance(error, InputError)
        raise InputError(
            f"--times: {quoted(text)} is neither a list nor FIRST:LAST:STEP{why}"
        ) from None
    if not (step > 0 and 0 <= (last - first) / step < _MOST_STEPS):
        raise InputError(f"--times: {quoted(text)} must go up, in under {_MOST_STEPS:,} steps")
    steps = range(int((last - first) / step + 1e-9) + 1)
    return [float(f"{first + i * step:.15g}") for i in steps]


def pairs(flag: str, metavar: str, help: str, bare: bool = False) -> Callable[[Command], Command]:
    """A flag that is given once for each NAMES=VALUE, and becomes a dictionary."""

    def split(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
        found = {}
        for text in given:
            names, _, value = text.rpartition("=")
            if names in found or not (names or bare):
                cause = "repeats those names" if names in found else f"is not {metavar}"
                raise click.BadParameter(f"{text!r} {cause}", ctx, param)
            found[names] = value
        return found

    return click.option(flag, multiple=True, metavar=metavar, help=help, callback=split)


performance = pairs(
    "--performance", "NAMES=S", "Each one's performance, as cpu[1..4]=10. Repeat it."
)


def shared(command: Command) -> Command:
    """Add the model, and the flags of every analysis. Hand the keywords to `carry_out`."""
    for option in reversed(_SHARED):
        command = option(command)
    return model_options(command)


def carry_out(analysis: Callable[..., Outcome], options: dict[str, Any]) -> None:
    """Load the model, call `analysis` on it with the flags that are left, and give its answer."""
    from isoweight.analyses.outcome import InterruptedAnalysis
    from isoweight.presentation import answers, framing

    output = Output.take(options)
    shown, quiet = options.pop("rows", answers.ROWS), options.pop("quiet")
    system, failure = load_model(options), None
    try:
        with progress_display(quiet) as progress:
            outcome = analysis(system, progress=progress, **options)
    except InterruptedAnalysis as interruption:
        outcome = interruption.result
    except SourceFailed as error:
        outcome, failure = error.result, error

    def given() -> list[Section]:
        from isoweight.presentation.inputs import sections

        return sections(system, outcome.time, outcome.failed)

    show_notices(outcome.notices)
    output.give(
        outcome.to_json,
        answers.document(outcome, shown),
        [*outcome.notices, *system.notices],
        lambda: answers.document(outcome),
        framing.origin(outcome.model_hash, outcome.seed, outcome.source),
        given,
    )
    if failure is not None:
        raise failure
