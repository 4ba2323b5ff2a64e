"""Places and routes every core and the baselines, and writes the table and the plot.

    python benchmarks/cores/run.py

Results are cached by their inputs, so a second run repeats only what has changed. With a filter,
the rows are printed and the docs are left alone.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import baselines
import click
import mixing
import presentation
from place_and_route import CHIPS, Implementation
from presentation import Row

from isoweight_hdl.bounded_delay import BoundedDelayGenerator
from isoweight_hdl.tools.cache import cached
from isoweight_hdl.tools.catalogue import CoreSpec
from isoweight_hdl.tools.export import Design, export
from isoweight_models import prng, shift, uniform
from isoweight_models.errors import IsoweightError

SIZES = (16, 31, 64, 128, 256)
DOCS = Path(__file__).parents[2] / "docs" / "cores"


@dataclass(frozen=True)
class Entry:
    name: str
    design: Callable[[int], Design]
    ratios: Callable[[int], dict[str, float]] | None = None
    sizes: tuple[int, ...] = SIZES


def _baseline(successor: Callable) -> Callable[[int], Design]:
    return lambda n: export(baselines.Baseline(successor, n=n), successor.__name__)


def _core(kind: str, k: int | None = None, fast_mixing: bool = False) -> Callable[[int], Design]:
    return lambda n: CoreSpec(kind, n, k, fast_mixing).design()


def _bounded(max_k: int) -> Callable[[int], Design]:
    return lambda n: export(BoundedDelayGenerator(n=n, max_k=max_k))


ENTRIES = (
    Entry(presentation.BASELINE, _baseline(baselines.gosper)),
    Entry("Gosper, formula", _baseline(baselines.gosper_formula), sizes=(31, 64)),
    Entry("cool-lex", _baseline(baselines.cool_lex), sizes=(31, 64)),
    Entry("uniform", _core("uniform"), mixing.uniform_ratios),
    Entry("shift", _core("shift"), partial(mixing.shift_ratios, fast_mixing=False)),
    Entry(
        "shift, fast mixing",
        _core("shift", fast_mixing=True),
        partial(mixing.shift_ratios, fast_mixing=True),
    ),
    Entry("delay, k = 2", _core("delay", 2), sizes=(31, 64)),
    Entry("delay, k = 3", _core("delay", 3), sizes=(31, 64)),
    Entry("delay, k = 4", _core("delay", 4)),
    Entry("delay, k up to 4", _bounded(4), sizes=(64,)),
    Entry("delay, k up to 8", _bounded(8), sizes=(64,)),
    Entry("delay, any k", _core("delay"), sizes=(16, 31)),
)


def _ratios(entry: Entry, n: int) -> dict[str, float]:
    def measure(folder: Path) -> None:
        (folder / "ratios.json").write_text(json.dumps(entry.ratios(n) if entry.ratios else {}))

    sources = [Path(module.__file__).read_text() for module in (mixing, prng, shift, uniform)]
    folder = cached("core-mixing", [entry.name, str(n), *sources], measure)
    return json.loads((folder / "ratios.json").read_text())


def _measure(entry: Entry, n: int, chips: tuple[str, ...]) -> Row:
    design = entry.design(n)
    row = Row(entry.name, n, ratios=_ratios(entry, n))
    for chip in chips:
        built = Implementation(design, CHIPS[chip])
        cells = built.cells()
        row.cells[chip] = cells.used
        if cells.used <= cells.available and (mhz := built.fmax()):
            row.mhz[chip] = mhz
    click.echo(row, err=True)
    return row


@click.command(help=__doc__)
@click.option("--core", "names", multiple=True, type=click.Choice([e.name for e in ENTRIES]))
@click.option("-n", "sizes", multiple=True, type=click.Choice(SIZES))
@click.option("--chip", "chips", multiple=True, type=click.Choice(list(CHIPS)))
def main(names: tuple[str, ...], sizes: tuple[int, ...], chips: tuple[str, ...]) -> None:
    try:
        rows = [
            _measure(entry, n, chips or tuple(CHIPS))
            for n in sizes or SIZES
            for entry in ENTRIES
            if n in entry.sizes and (entry.name in names or not names)
        ]
    except IsoweightError as error:
        raise click.ClickException(str(error)) from error
    tables = presentation.tables(rows)
    click.echo(tables)
    if not (names or sizes or chips):
        presentation.update_page(DOCS / "performance.md", tables)
        presentation.plot(rows, DOCS / "performance.svg")


if __name__ == "__main__":
    main()
