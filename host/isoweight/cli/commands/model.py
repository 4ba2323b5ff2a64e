"""`isoweight model`."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from isoweight.cli import run_options
from isoweight.cli.options import Command, load_model, model_options, show_notices
from isoweight.cli.quantity_types import Probability
from isoweight_models.errors import InputError
from isoweight_models.support.messages import visible

if TYPE_CHECKING:
    from isoweight_models.systems.system import System

_graph = click.option("--graph", metavar="NAME", help="The graph, where there are several.")
_limit = click.option(
    "--limit",
    type=click.IntRange(min=0),
    default=20,
    show_default=True,
    metavar="N",
    help="How many to list; 0 for all.",
)


def _vector(function: Command) -> Command:
    mask = click.option(
        "--mask", metavar="BITS", help="A 1 for each failed component, a 0 for each other."
    )
    failed = click.option(
        "--failed", metavar="A,B", multiple=True, help="The failed components; patterns too."
    )
    return failed(mask(function))


@click.group()
def command() -> None:
    """Build, inspect, compare and draw GL-models."""


@command.command()
@click.option("-m", type=int, required=True, help="The failures that it tolerates.")
@click.option("-n", type=click.IntRange(min=1), required=True, help="Its components, x1 to xN.")
@click.option(
    "--form",
    default="minimal-loss",
    metavar="FORM",
    help="minimal-loss (the default), cheapest, canonical, glued, multi-level or ring.",
)
@click.option("--survives", metavar="A,B", multiple=True, help="Failures that it also survives.")
@click.option("--fails", metavar="A,B", multiple=True, help="Failures that kill it early.")
@click.option("--by", metavar="ROUTE", help="monotone (the default), exact, functions or chords.")
@click.option(
    "--q",
    type=Probability(),
    default=1e-3,
    show_default=True,
    help="Each one's failure probability.",
)
@click.option(
    "-o", "--output", metavar="FILE", help="A .toml or .xml file.  [default: standard output]"
)
def build(
    m: int,
    n: int,
    form: str,
    survives: tuple[str, ...],
    fails: tuple[str, ...],
    by: str | None,
    q: float,
    output: str | None,
) -> None:
    """Write K(m,n), amended if asked, as a model file with every edge."""
    from isoweight import gl
    from isoweight.formats.saving import render, save
    from isoweight.inspection.text import change_lines

    model, name = gl.basic(m, f"x[1..{n}]", form), f"K({m},{n})"
    if survives or fails:
        up, down = ([[x.strip() for x in text.split(",")] for text in y] for y in (survives, fails))
        model = gl.amend(model, survives=up, fails=down, by=by or "monotone")
        name += ", amended"
    elif by is not None:
        raise click.UsageError("--by needs --survives or --fails")
    system = gl.system(model, {f"x[1..{n}]": {"q": q}}, name=name)
    if output in (None, "-"):
        click.echo(render(system, "toml")[0].encode(), nl=False)
    else:
        show_notices(save(system, output))
    if survives or fails:
        for line in change_lines(name, gl.changes(model, limit=10), more="…"):
            click.echo(line, err=True)


@command.command()
@model_options
@_graph
@run_options.as_json
def show(graph: str | None, as_json: bool, **options: Any) -> None:
    """List each graph's edges, functions and operand counts."""
    from isoweight import gl
    from isoweight.inspection.description import graphs_of
    from isoweight.inspection.text import graph_lines

    graphs = {name: gl.describe(x) for name, x in graphs_of(_load(options), graph).items()}
    lines = [line for name, facts in graphs.items() for line in ("", *graph_lines(name, facts))]
    _print(as_json, {"format": 1, "graphs": graphs}, lines[1:])


@command.command()
@model_options
@_graph
@_vector
@click.option("-o", "--output", metavar="FILE.svg", help="[default: standard output]")
def draw(
    graph: str | None, failed: tuple[str, ...], mask: str | None, output: str | None, **options: Any
) -> None:
    """Draw a graph as SVG, with the edges that some failures lose marked."""
    from isoweight import gl
    from isoweight.core.files import write_text

    if output not in (None, "-") and not output.lower().endswith(".svg"):
        raise InputError("the drawing is SVG, so name it .svg", file=output)
    svg = gl.draw(_load(options), graph, failed=failed, mask=mask)
    if output in (None, "-"):
        click.echo(svg.encode(), nl=False)
    else:
        write_text(output, svg)


@command.command("eval")
@model_options
@_vector
@run_options.as_json
def evaluate(failed: tuple[str, ...], mask: str | None, as_json: bool, **options: Any) -> None:
    """Tell whether the system survives some failures, and if not, why."""
    from isoweight import gl
    from isoweight.inspection.text import evaluation_lines

    system = _load(options)
    result = gl.evaluate(system, failed, mask=mask)
    _print(as_json, result.as_dict(), evaluation_lines(system.name, result))


@command.command()
@model_options
@click.option(
    "--limit",
    type=click.IntRange(min=0),
    metavar="N",
    help="How many to list; 0 for all.  [default: 20, or all with --cutoff]",
)
@click.option("--max-size", type=int, metavar="K", help="List no cut of more failures.")
@click.option("--cutoff", type=Probability(), help="List only the cuts that are this probable.")
@click.option(
    "--order",
    type=click.Choice(["size", "probability"]),
    help="Smallest or most probable first.  [default: size, or probability with --cutoff]",
)
@run_options.time
@run_options.search_seconds
@click.option("--csv", "sheet", metavar="FILE", help="Also write the list as CSV.")
@run_options.as_json
def cuts(limit: int | None, sheet: str | None, as_json: bool, **options: Any) -> None:
    """List the minimal sets of failures that bring the system down, with their probabilities."""
    from dataclasses import replace

    from isoweight import gl
    from isoweight.inspection.cuts import DEFAULT_LIMIT
    from isoweight.inspection.text import cut_lines
    from isoweight.presentation.cuts import sheet as table
    from isoweight.report.publishing import check_file
    from isoweight.report.sheets import save_csv

    check_file(sheet, ".csv")
    asked = {x: options.pop(x) for x in ("max_size", "cutoff", "order", "time", "max_seconds")}
    try:
        system, priced = load_model(dict(options)), True
    except InputError:
        # Perhaps some component has no probability. Any other fault is raised again.
        if asked["cutoff"] is not None or asked["order"] == "probability":
            raise
        system, priced = _load(options), False
    if limit is None and asked["cutoff"] is None:
        limit = DEFAULT_LIMIT
    result = gl.cuts(system, limit=limit or None, **asked)
    if not priced:
        result = replace(result, probabilities=None, time=None)
    if sheet is not None:
        save_csv(table(result), sheet)
    _print(as_json, result.as_dict(), cut_lines(system.name, result))


@command.command()
@model_options
@_graph
@_limit
@run_options.search_seconds
@run_options.as_json
def changes(
    graph: str | None, limit: int, max_seconds: float, as_json: bool, **options: Any
) -> None:
    """List the vectors that `survives` and `fails` changed besides those listed."""
    from isoweight import gl
    from isoweight.inspection.differences import amended_graph
    from isoweight.inspection.text import change_lines

    system = _load(options)
    name, _ = amended_graph(system, graph)
    result = gl.changes(system, graph=name, limit=limit or None, max_seconds=max_seconds)
    _print(as_json, result.as_dict(), change_lines(name, result))


@command.command()
@click.argument("first", type=click.Path(readable=False))
@click.argument("second", type=click.Path(readable=False), required=False)
@click.option("--top", metavar="GATE", help="The gate, block or graph to take from FIRST.")
@click.option("--against", metavar="GATE", help="The one to take from SECOND, or else from FIRST.")
@click.option("--terminals", metavar="A,B", help="Nodes that must stay joined, in either network.")
@click.option(
    "--node-q", type=Probability(), metavar="P", help="Let the nodes of either network fail too."
)
@run_options.encoding
@run_options.search_seconds
@run_options.as_json
def equivalent(
    first: str,
    second: str | None,
    top: str | None,
    against: str | None,
    max_seconds: float,
    as_json: bool,
    **options: Any,
) -> None:
    """Prove that two models are down on the same vectors, or find one where they differ."""
    from isoweight import gl
    from isoweight.formats.loading import load_pair
    from isoweight.inspection.text import equivalence_lines

    if second is None and against is None:
        raise click.UsageError("give a second model, or --against a part of the first")
    sides = ((first, top), (second or first, against))
    systems = load_pair(sides, **options)
    show_notices(dict.fromkeys(notice for system in systems for notice in system.notices))
    result = gl.equivalent(*systems, max_seconds=max_seconds)
    left, right = (path if part is None else f"{path}, {part}" for path, part in sides)
    _print(as_json, result.as_dict(), equivalence_lines(left, right, result))


def _load(options: dict[str, Any]) -> System:
    from isoweight.formats.loading import load_logic

    system = load_logic(*options.pop("models"), **options)
    show_notices(system.notices)
    return system


def _print(as_json: bool, facts: dict[str, Any], lines: Iterable[str]) -> None:
    if as_json:
        sys.set_int_max_str_digits(0)  # a count of vectors has up to n·log₁₀ 2 digits
        click.echo(json.dumps(facts, indent=2))
    else:
        click.echo("\n".join(map(visible, lines)))
