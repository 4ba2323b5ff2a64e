"""The benchmark's rows as Markdown tables and as a plot."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from place_and_route import CHIPS

from isoweight.core.files import replacing, write_text

BASELINE = "Gosper"
_MARK = "<!-- The rest of this page is written by benchmarks/cores/run.py. -->\n"


@dataclass
class Row:
    """`cells` and `mhz` are by chip. A core that doesn't fit a chip has no `mhz` for it."""

    name: str
    n: int
    ratios: dict[str, float]
    cells: dict[str, int] = field(default_factory=dict)
    mhz: dict[str, float] = field(default_factory=dict)


def _table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    rule = ["--:" if index != 1 else "---" for index in range(len(header))]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in (header, rule, *lines))


def tables(rows: Sequence[Row]) -> str:
    baseline = {row.n: row.mhz for row in rows if row.name == BASELINE}
    chips = [chip for chip in CHIPS if any(chip in row.cells for row in rows)]

    def speed(row: Row) -> list[object]:
        line: list[object] = [row.n, row.name]
        for chip in chips:
            mhz, base = row.mhz.get(chip), baseline.get(row.n, {}).get(chip)
            line += [
                f"{mhz:.0f}" if mhz else "no fit",
                f"{mhz / base:.2f}" if mhz and base else "",
            ]
            line.append(row.cells[chip])
        # No entry stalls; the benches and the baselines' tests hold them to one vector a clock.
        return [*line, 1, f"{max(row.ratios.values()):.2f}" if row.ratios else "no repeats"]

    def mixing(row: Row) -> list[object]:
        worst = max(row.ratios.values())
        rates = (row.mhz[chip] * 1e3 / worst / row.cells[chip] for chip in chips)
        ratios = (f"{ratio:.2f}" for ratio in row.ratios.values())
        return [row.n, row.name, *ratios, *(f"{rate:.0f}" for rate in rates)]

    header = ["n", "core"]
    for chip in chips:
        header += [f"{chip.upper()} MHz", f"× {BASELINE}", "cells"]
    text = "## Speed and size\n\n"
    text += _table([*header, "vectors a clock", "variance ratio"], map(speed, rows))
    if shifts := [row for row in rows if row.name.startswith("shift")]:
        header = ["n", "core", *shifts[0].ratios, *(f"{chip.upper()} yield" for chip in chips)]
        text += "\n## Variance ratio by score\n\n" + _table(header, map(mixing, shifts))
    return text


def update_page(page: Path, text: str) -> None:
    write_text(page, page.read_text().partition(_MARK)[0] + _MARK + "\n" + text)


def plot(rows: Sequence[Row], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    sizes = sorted({row.n for row in rows})
    names = [row.name for row in rows if row.n == sizes[0]]
    panels = [
        (f"{chip.name}: {title}", lambda row, key=key, figure=figure: getattr(row, figure).get(key))
        for title, figure in (("post-route Fmax, MHz", "mhz"), ("logic cells", "cells"))
        for key, chip in CHIPS.items()
    ]
    panels.append(("Worst variance ratio", lambda row: max(row.ratios.values(), default=None)))

    figure = Figure(figsize=(10, 10), layout="constrained")
    *grid, corner = figure.subplots(3, 2).flat
    for axes, (title, value) in zip(grid, panels, strict=True):
        for index, name in enumerate(names):
            points = [(row.n, value(row)) for row in rows if row.name == name and value(row)]
            style = "o-" if name.startswith(("uniform", "shift", "delay")) else "s--"
            if points:
                axes.loglog(*zip(*points, strict=True), style, color=f"C{index}", label=name)
        axes.set(title=title, xlabel="n")
        axes.set_xticks(sizes, map(str, sizes))
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_locator(matplotlib.ticker.LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
        axes.grid(alpha=0.3)
    corner.axis("off")
    corner.legend(*grid[0].get_legend_handles_labels(), loc="center")
    with (
        matplotlib.rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}),
        replacing(path) as out,
    ):
        figure.savefig(out, format="svg", metadata={"Date": None, "Creator": None})
