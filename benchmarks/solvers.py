"""`auto` against SCRAM and graphillion, side by side in one run, in CPU seconds.

    python benchmarks/solvers.py [DATA] [--only trees,networks,...]

docs/benchmarks.md describes DATA. Without it, only the sections that need no outside data are run.
A peer that isn't installed is left out. Each short time is the least of two or three runs, so the
first, which may compile kernels, doesn't count.
"""

import importlib.util
import math
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import networkx as nx
from measuring import EXAMPLES, estimated, judged, mark, measured, run_sections, table, trees, wrong

import isoweight

HARD_TREES = ("cea9601", "das9701", "nus9601")
SCRAM_LIMIT = 120
GRAPHILLION_LIMIT, GRAPHILLION_GIGABYTES = 5, 4
GRAPHILLION = """
import os, sys, time
os.environ["OMP_NUM_THREADS"] = "1"
from graphillion import GraphSet, Universe
began = time.process_time()
links = [tuple(line.split()[:2]) for line in open(sys.argv[1]) if line.strip() and line[0] != "#"]
Universe.set_universe(links, traversal=sys.argv[3])
terminals = sys.argv[4:] or list({v for link in links for v in link})
works = GraphSet.reliability(dict.fromkeys(links, 1 - float(sys.argv[2])), terminals)
print(1 - works, time.process_time() - began)
"""


@cache
def scram_seconds(path: Path) -> float | None:
    if not shutil.which("scram"):
        return None
    command = "scram", "--bdd", "--probability", "true", "-l", "1", path
    output, cost = measured(*command, limit=SCRAM_LIMIT)
    if output is None:
        return None
    return min(cost, measured(*command)[1]).seconds if cost.seconds < 10 else cost.seconds


def time_trees(data: Path, hard: bool) -> dict[str, tuple[float, float | None]]:
    times = {}
    for name, path, reference in trees(data):
        if (name in HARD_TREES) == hard:
            found, cost = estimated(path, repeats=2)
            if not found["converged"]:
                wrong.append(name)
            peer = scram_seconds(path)
            times[name] = cost.seconds, peer
            print(
                judged(name, found, reference, cost.seconds), f"SCRAM {peer:.2f} s" if peer else ""
            )
    return times


@cache
def easy_totals(data: Path) -> tuple[float, float]:
    times = time_trees(data, hard=False).values()
    return sum(x for x, _ in times), sum(x or 0 for _, x in times)


def bench_easy_trees(data: Path) -> None:
    """The 40 Aralia trees that SCRAM solves at once, as whole processes."""
    ours, theirs = easy_totals(data)
    print(f"isoweight {ours:.1f} s")
    if theirs:
        print(f"SCRAM {theirs:.1f} s: {ours / theirs:.2f} (1.25 {mark(ours <= 1.25 * theirs)})")


def bench_all_trees(data: Path) -> None:
    """The other three, and then all 43, to ±1% at 99.7%."""
    ours, theirs = easy_totals(data)
    for mine, peer in time_trees(data, hard=True).values():
        ours, theirs = ours + mine, theirs + (peer or 0)
    print(f"isoweight {ours:.1f} s")
    if theirs:
        verdict = f"{ours / theirs:.2f} (0.25 {mark(ours <= theirs / 4)})"
        print(f"SCRAM, for those that it finished, {theirs:.1f} s: {verdict}")


def network(name: str, folder: str, data: Path | None = None) -> tuple[Path, str]:
    """Its file, and for a made one two terminals as far apart as can be."""
    if data and (path := data / "networks" / f"{name}.edges").exists():
        return path, ""
    kind = name.rstrip("0123456789x")
    sizes = [int(x) for x in name.removeprefix(kind).split("x") if x]
    graph = {
        "grid": lambda: nx.grid_2d_graph(*sizes, *sizes),
        "strip": lambda: nx.grid_2d_graph(*sizes),
        "K": lambda: nx.complete_graph(*sizes),
        "Q": lambda: nx.hypercube_graph(*sizes),
        "dodecahedron": nx.dodecahedral_graph,
    }[kind]()
    path = Path(folder, f"{name}.edges")
    nx.write_edgelist(nx.convert_node_labels_to_integers(graph, 0, "sorted"), path, data=False)
    return path, f"0,{len(graph) - 1}"


def hard_networks(data: Path) -> Iterator[tuple[str, Path, float, list[str], float]]:
    with tempfile.TemporaryDirectory() as folder:
        for row in table(data / "hard-networks.tsv"):
            path, far = network(row["graph"], folder, data)
            terminals = [] if row["terminals"] == "all" else (far or row["terminals"]).split(",")
            label = f"{row['graph']} {row['terminals']} q={row['q']}"
            yield label, path, float(row["q"]), terminals, float(row["unreliability"])


def bench_networks(data: Path) -> None:
    """Hard networks as whole processes, against what SCRAM takes for cea9601."""
    allowed, met = scram_seconds(data / "aralia" / "cea9601.xml"), True
    for label, path, q, terminals, reference in hard_networks(data):
        flags = ["--terminals", ",".join(terminals)] if terminals else []
        found, cost = estimated(path, "--q", q, *flags, repeats=2)
        low, high = found["bounds"]
        dense = path.stem in ("K30", "Q6")
        precise = found["converged"] if dense else high - low < 1e-4 * low
        quick = not allowed or cost.seconds < allowed * (2 if dense and terminals else 1)
        met &= precise and quick
        print(judged(label, found, reference, cost.seconds, 1e-12), mark(precise and quick))
    print(f"SCRAM takes {allowed:.2f} s." if allowed else "No SCRAM.", f"All: {mark(met)}")


def graphillion(path: Path, q: float, terminals: list[str], orders: list[str]) -> list[float]:
    """Its answer and its time under the best of these edge orders. Only that one stays listed."""

    def run(order: str) -> list[float]:
        command = sys.executable, "-c", GRAPHILLION, path, q, order, *terminals
        output, _ = measured(*command, limit=GRAPHILLION_LIMIT, gigabytes=GRAPHILLION_GIGABYTES)
        return [float(x) for x in output.split()] if output else [math.nan, math.inf]

    best, order = min(((run(x), x) for x in orders), key=lambda x: x[0][1])
    orders[:] = [order] * (best[1] < math.inf)
    return min(best, run(order), run(order), key=lambda x: x[1]) if best[1] < 1 else best


def bench_graphillion(data: Path) -> None:
    """The same in one process, against graphillion on one thread in its best edge order."""
    if not importlib.util.find_spec("graphillion"):
        return print("skipped: no graphillion")
    ratios, orders = [], defaultdict(lambda: ["greedy", "bfs", "as-is"])
    for label, path, q, terminals, _ in hard_networks(data):
        if orders[path]:
            theirs, seconds = graphillion(path, q, terminals, orders[path])
        if not orders[path]:
            print(f"{label:28}graphillion doesn't finish")
            continue
        loading, solving = [], []
        for _ in range(3):
            began = time.process_time()
            system = isoweight.load(path, q=q, terminals=terminals or None)
            loading.append(time.process_time() - began)
            result = isoweight.estimate(system)
            solving.append(time.process_time() - began - loading[-1])
        if not result.interval[0] - 1e-12 <= theirs <= result.interval[1] + 1e-12:
            wrong.append(label)
        load, solve = min(loading), min(solving)
        ratios.append((seconds / solve, seconds / (load + solve)))
        print(f"{label:28}load {load:.3f} s, estimate {solve:.3f} s; graphillion {seconds:.3f} s")
    for what, each in zip(
        ("estimate", "load and estimate"), zip(*ratios, strict=True), strict=True
    ):
        print(f"graphillion over {what}: {min(each):.2f} to {max(each):.0f}, {mark(min(each) > 1)}")
    return None


def bench_small_networks(data: Path) -> None:
    """All-terminal unreliability of smaller networks, in one process."""
    with tempfile.TemporaryDirectory() as folder:
        for row in table(data / "networks.tsv"):
            for column in (key for key in row if key.startswith("q=")):
                system = isoweight.load(network(row["graph"], folder)[0], q=float(column[2:]))
                result = isoweight.estimate(system)
                found = {**vars(result), "exact": result.exact, "rel_error": result.rel_error}
                label = f"{row['graph']} {column}"
                print(judged(label, found, float(row[column]), result.seconds, 1e-11))


def bench_growth() -> None:
    """Ever longer 6-wide grids at q = 0.01, as whole processes, less the cost of the shortest."""
    with tempfile.TemporaryDirectory() as folder:
        costs = []
        for length in (8, 200, 632, 2000):
            found, cost = estimated(network(f"strip6x{length}", folder)[0], "--q", 0.01, repeats=2)
            costs.append(cost)
            how = "exact" if found["exact"] else f"±{found['rel_error']:.1e}"
            print(f"6x{length:<6}{how}  {cost.seconds:.2f} s  {cost.megabytes:.0f} MB")
    slower, larger = ((x[3] - x[0]) / (x[1] - x[0]) for x in zip(*costs, strict=True))
    growth = f"{slower:.1f} times the time and {larger:.1f} times the memory"
    print(f"Ten times the length takes {growth}: {mark(max(slower, larger) < 15)}")


def bench_start_up() -> None:
    """Start-up, beside what it can't go below. The least of seven."""
    model = EXAMPLES / "k2-8.toml"
    numpy = "import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'; import click, numpy"
    for label, *arguments in (
        ("a bare interpreter", "-c", "pass"),
        ("importing Click and NumPy", "-c", numpy),
        ("--help", "-m", "isoweight", "--help"),
        ("a small model, with --json", "-m", "isoweight", "estimate", model, "--json"),
        ("the same, printed", "-m", "isoweight", "estimate", model),
    ):
        cost = min(measured(sys.executable, *arguments)[1] for _ in range(7))
        print(f"{label:28}{cost.seconds:.3f} s")


if __name__ == "__main__":
    with_data = {
        "easy-trees": bench_easy_trees,
        "trees": bench_all_trees,
        "networks": bench_networks,
        "graphillion": bench_graphillion,
        "small-networks": bench_small_networks,
    }
    run_sections(__doc__, with_data, {"growth": bench_growth, "start-up": bench_start_up})
