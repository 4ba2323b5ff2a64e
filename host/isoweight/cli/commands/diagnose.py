"""`isoweight diagnose`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from isoweight.cli import run_options
from isoweight.cli.options import show_notices
from isoweight_models.errors import InputError

if TYPE_CHECKING:
    from isoweight.diagnosis import Syndrome
    from isoweight.report.document import Document

_NAMES = "Their number, or their names in ring order, as cpu[1..8],io."

_output = click.option("-o", "--output", metavar="FILE.csv", help="[default: standard output]")
_count = click.option("-n", "--processors", type=int, required=True, metavar="N", help="How many.")
_names = click.option("-n", "--processors", required=True, metavar="NAMES", help=_NAMES)
_faults = click.option(
    "-m", "--faults", type=int, required=True, metavar="M", help="The most that may be faulty."
)
_scheme = click.argument("scheme", type=click.Choice(["parallel", "sequential"]))


@click.group()
def command() -> None:
    """Find faulty processors from their tests of each other."""


@command.command()
@click.argument("file", type=click.Path(readable=False))
@_faults
@click.option("-n", "--processors", metavar="NAMES", help=f"{_NAMES}  [default: those in FILE]")
@click.option("--only-pending", is_flag=True, help="Advise only tests listed with no result yet.")
@run_options.encoding
@run_options.search_seconds
@run_options.as_json
@run_options.report
def syndrome(
    file: str,
    faults: int,
    processors: str | None,
    only_pending: bool,
    encoding: str | None,
    max_seconds: float,
    as_json: bool,
    report: str | None,
) -> None:
    """Tell who is good, faulty or undetermined, and what to test next.

    FILE is a CSV with the columns tester, tested and result: pass, fail, or empty if not yet run.
    """
    from isoweight.diagnosis import diagnose, read_syndrome
    from isoweight.diagnosis.presentation import diagnosis_document

    tests = read_syndrome(file, processors=processors, encoding=encoding)
    result = diagnose(tests, faults, only_pending=only_pending, max_seconds=max_seconds)
    if report is not None:
        _save(diagnosis_document(Path(file).name, tests, result, in_full=True), report)
    _print(as_json, result, diagnosis_document(Path(file).name, tests, result, in_full=False))


@command.command()
@_names
@click.option(
    "--offsets",
    default="1,3",
    show_default=True,
    metavar="S,T",
    help="Processor i tests i+S, i+T and so on. 1..4 is a range.",
)
@_output
@run_options.as_json
def graph(processors: str, offsets: str, output: str | None, as_json: bool) -> None:
    """Write a circulant test graph, as a syndrome file to fill in."""
    from isoweight.diagnosis import Syndrome, circulant, diagnosability
    from isoweight.diagnosis.graphs import read_offsets
    from isoweight.diagnosis.syndrome import named

    names, steps = named(processors), read_offsets(offsets)
    tests = Syndrome(tuple(names), (), tuple(circulant(len(names), steps)))
    located = diagnosability(len(names), steps)
    facts = {
        "offsets": steps,
        "diagnosability": located,
        "tests": [(names[u], names[v]) for u, v in tests.pending],
    }
    summary = f"{len(tests.pending):,} tests; faults that they always locate: {located:,}"
    _write(tests, output, facts if as_json else None, summary)


@command.command()
@_scheme
@_names
@_faults
@click.option("--faulty", default="", metavar="A,B", help="The processors that are faulty.")
@click.option(
    "--behaviour",
    type=click.Choice(["random", "lie", "pass", "fail", "honest"]),
    default="random",
    show_default=True,
    help="What they say as testers.",
)
@run_options.seed
@_output
@run_options.as_json
def simulate(
    scheme: str,
    processors: str,
    faults: int,
    faulty: str,
    output: str | None,
    as_json: bool,
    **how: Any,
) -> None:
    """Simulate a scheme, and write its tests in order."""
    from isoweight import diagnosis
    from isoweight.diagnosis.syndrome import expanded, named
    from isoweight_models.support.messages import listed, unknown

    names = named(processors)
    number = {name: i for i, name in enumerate(names)}
    try:
        down = [number[name] for name in expanded(faulty)]
    except KeyError as error:
        raise InputError(unknown("processor", error.args[0], number)) from None
    run = diagnosis.simulate(scheme, len(names), faults, down, **how)
    found = [names[i] for i in sorted(run.faulty)]
    facts = {"faulty": found, "results": [(names[u], names[v], x) for u, v, x in run.results]}
    summary = f"tests run: {len(run.results):,}; found faulty: {listed(found) or 'none'}"
    _write(
        diagnosis.Syndrome(tuple(names), run.results), output, facts if as_json else None, summary
    )


@command.command()
@_scheme
@_count
@_faults
@click.option("--trials", type=int, metavar="N", help="Play so many random cases, not all.")
@run_options.seed
@run_options.as_json
def verify(
    scheme: str, processors: int, faults: int, trials: int | None, seed: int, as_json: bool
) -> None:
    """Check a scheme's answers and its bound on the number of tests."""
    from isoweight import diagnosis
    from isoweight.diagnosis.presentation import verification_document

    result = diagnosis.verify(scheme, processors, faults, trials=trials, seed=seed)
    _print(as_json, result, verification_document(result))


def _time(name: str, step: str, **settings: Any) -> Any:
    return click.option(f"--{name}", type=float, metavar="T", help=f"Time {step}.", **settings)


@command.command()
@_count
@click.option(
    "-k", "--group", type=int, required=True, metavar="K", help="A processor and its testers."
)
@_time("channel", "for each processor on each bus", required=True)
@_time("read", "to read a signature", required=True)
@_time("self-test", "for a processor to test itself", default=0)
@_time("compare", "to compare a signature with its reference", default=0)
@_time("exchange", "for testers to exchange a result", default=0)
@_time("verdict", "to form the overall result", default=0)
@click.option("--buses", "count", type=int, metavar="M", help="How many.  [default: the fastest]")
@click.option("--max-time", type=float, metavar="T", help="Take the fewest buses that meet this.")
@run_options.as_json
@run_options.report
def buses(
    processors: int,
    group: int,
    count: int | None,
    max_time: float | None,
    as_json: bool,
    report: str | None,
    **steps: float,
) -> None:
    """Plan the buses, the time and the groups for testing.

    Give all times in one unit. Those left out are 0.
    """
    from isoweight.diagnosis import BusTimes, plan_buses
    from isoweight.diagnosis.presentation import bus_document

    times = BusTimes(**steps)
    plan = plan_buses(processors, group, times, buses=count, max_time=max_time)
    document = bus_document(plan, times)
    if report is not None:
        _save(document, report)
    _print(as_json, plan, document)


def _save(document: Document, path: str) -> None:
    from isoweight.cli.output import command_line
    from isoweight.presentation.framing import completed, repeating
    from isoweight.report.page import save_page

    if not path.lower().endswith((".html", ".htm")):
        raise InputError("the report is a web page, so name it .html", file=path)
    save_page(completed(document, (), repeating(command_line())), path)


def _print(as_json: bool, result: Any, document: Document) -> None:
    from isoweight.report.terminal import show_document

    show_notices(document.warnings)
    if as_json:
        click.echo(json.dumps(result.as_dict(), indent=2))
    else:
        show_document(document)


def _write(tests: Syndrome, output: str | None, facts: dict[str, Any] | None, summary: str) -> None:
    from isoweight.core.files import write_text
    from isoweight.diagnosis.syndrome_file import syndrome_text

    if output not in (None, "-"):
        # Without a byte-order mark, Excel garbles names that aren't ASCII.
        text = syndrome_text(tests)
        write_text(output, text if text.isascii() else f"\ufeff{text}")
    elif facts is None:
        click.echo(syndrome_text(tests).encode(), nl=False)
    if facts is None:
        click.echo(summary, err=True)
    else:
        click.echo(json.dumps({"format": 1, **facts}, indent=2))
