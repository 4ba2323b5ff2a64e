"""The estimators against their peers and targets, side by side in one run.

    python benchmarks/estimators.py [DATA] [--only trees,sampled,...]

DATA holds `aralia/*.xml`, `aralia.tsv` and `networks.tsv`; docs/benchmarks.md describes them.
Without it, only the sections that need no outside data are run. The exit status is 1 if an answer
is wrong. A missed speed target is only marked, as that depends on the machine.
"""

import compileall
import csv
import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import fields, replace
from functools import reduce
from pathlib import Path
from statistics import median, quantiles

import click
import networkx as nx
import numpy as np

import isoweight
import isoweight_models
from isoweight import Result, System
from isoweight.core.batch import Batch, Generator
from isoweight.core.goal import Goal
from isoweight.core.problem import Problem
from isoweight.engine.warm_up import warm_up
from isoweight.estimators.run import RunState
from isoweight.sources.cluster import ClusterSource
from isoweight_models.laws.basic import Fixed
from isoweight_models.logic.circuit import Circuit, Op

SCRAM_LIMIT = 120
# A child starts with its parent's peak memory, so a small process stands in between.
PEAK_OF = (
    "import resource as r, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"
)
wrong: list[str] = []


def mark(met: bool) -> str:
    return "met" if met else "MISSED"


def table(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def trees(data: Path) -> Iterator[tuple[str, Path, float]]:
    for row in table(data / "aralia.tsv"):
        yield row["tree"], data / "aralia" / f"{row['tree']}.xml", float(row["unreliability"])


def judged(name: str, result: Result, reference: float | None, seconds: float) -> str:
    """One line of a table. Some references have only six digits."""
    verdict = "no reference"
    if reference is not None:
        low, high = result.interval
        verdict = "agrees" if low * (1 - 5e-6) <= reference <= high * (1 + 5e-6) else "WRONG"
    if verdict == "WRONG":
        wrong.append(name)
    error = "exact" if result.exact else f"±{result.rel_error:.2%}"
    value = f"{result.unreliability:.5e}"
    return f"{name:22}{value:>12}{error:>8}  {result.route:12}{verdict:13}{seconds:7.2f} s"


def estimate_command(path: Path) -> list[str]:
    return [sys.executable, "-m", "isoweight", "estimate", str(path), "--json", "--quiet"]


def scram_seconds(path: Path) -> float | None:
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", str(path)]
    began = time.perf_counter()
    try:
        done = subprocess.run(command, capture_output=True, timeout=SCRAM_LIMIT, check=False)
    except subprocess.TimeoutExpired:
        return None
    return time.perf_counter() - began if done.returncode == 0 else None


def bench_trees(data: Path) -> None:
    """Aralia trees under auto, to ±1% at 99.7%, against SCRAM. Each is a whole process."""
    ours, theirs, finished, converged = 0.0, 0.0, 0, True
    for name, path, reference in trees(data):
        began = time.perf_counter()
        found = json.loads(subprocess.check_output(estimate_command(path)))
        seconds = time.perf_counter() - began
        result = Result(**{field.name: found[field.name] for field in fields(Result)})
        peer = scram_seconds(path) if shutil.which("scram") else None
        ours, theirs, finished = ours + seconds, theirs + (peer or 0), finished + (peer is not None)
        converged &= result.converged
        print(judged(name, result, reference, seconds), f"  SCRAM {peer:.2f} s" if peer else "  -")
    print(f"All within ±1%: {mark(converged)}. All trees: {ours:.1f} s")
    if finished:
        print(
            f"SCRAM, for the {finished} that it finished: {theirs:.1f} s, "
            f"{theirs / ours:.2f} times as long: {mark(ours < theirs)}"
        )


def bench_sampled(data: Path) -> None:
    """Aralia trees under sampled, to ±5% within 60 s."""
    results = []
    for name, path, reference in trees(data):
        options = {"method": "sampled", "rel_error": 0.05, "max_seconds": 60}
        results.append(isoweight.estimate(isoweight.load(path), **options))
        print(judged(name, results[-1], reference, results[-1].seconds))
    slowest = max(result.seconds for result in results)
    print(f"Slowest {slowest:.1f} s: {mark(all(r.converged for r in results) and slowest < 60)}")


def network(name: str, q: float) -> System:
    kind = name.rstrip("0123456789")
    size = name.removeprefix(kind)
    graph = {
        "grid": lambda: nx.grid_2d_graph(int(size), int(size)),
        "K": lambda: nx.complete_graph(int(size)),
        "Q": lambda: nx.hypercube_graph(int(size)),
        "dodecahedron": nx.dodecahedral_graph,
    }[kind]()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{name}.edges")
        nx.write_edgelist(nx.convert_node_labels_to_integers(graph), path, data=False)
        return isoweight.load(path, q=q)


def bench_networks(data: Path) -> None:
    """All-terminal unreliability under auto, to ±2%."""
    converged = True
    for row in table(data / "networks.tsv"):
        for column in (key for key in row if key.startswith("q=")):
            result = isoweight.estimate(network(row["graph"], float(column[2:])), rel_error=0.02)
            converged &= result.converged
            print(judged(f"{row['graph']} {column}", result, float(row[column]), result.seconds))
    print(f"All within ±2%: {mark(converged)}")


def bench_large_networks() -> None:
    """Networks beyond exact solvers, at q = 0.01, to ±2% within 60 s."""
    for name in ("Q6", "grid14"):
        result = isoweight.estimate(network(name, 0.01), rel_error=0.02, max_seconds=60)
        print(judged(name, result, None, result.seconds), mark(result.converged))


def numpy_rate(circuit: Circuit, q: np.ndarray, seconds: float = 1.0) -> float:
    """The baseline: crude Monte Carlo on Boolean arrays, in blocks that suit the cache."""
    rng, size = np.random.default_rng(0), 1 << 14
    began, done = time.perf_counter(), 0
    while time.perf_counter() - began < seconds:
        values = [np.zeros(size, bool), *(rng.random(size) < chance for chance in q)]
        for op, operands, threshold in circuit.gates:
            inputs = [~values[x >> 1] if x & 1 else values[x >> 1] for x in operands]
            if op is Op.ATLEAST:
                values.append(sum(x.view(np.uint8) for x in inputs) >= threshold)
            else:
                values.append(reduce(np.logical_and if op is Op.AND else np.logical_xor, inputs))
        np.count_nonzero(values[circuit.output >> 1])
        done += size
    return done / (time.perf_counter() - began)


def bench_speed(data: Path) -> None:
    """Masks a second of a whole conditional run, against NumPy. Medians of five."""

    def rate(system: System, samples: int, workers: int) -> float:
        result = isoweight.estimate(system, method="conditional", samples=samples, workers=workers)
        return result.samples / result.seconds

    # Each run takes several seconds on one core, so that planning is a small part of it.
    for name, masks in (("baobab1", 1_500_000_000), ("cea9601", 500_000_000)):
        tree = isoweight.load(data / "aralia" / f"{name}.xml")
        spread = np.geomspace(0.003, 0.03, tree.circuit.inputs)
        parts = tuple(
            replace(c, law=Fixed(q)) for c, q in zip(tree.components, spread, strict=True)
        )
        for label, system, samples in (
            (name, tree, masks),
            (f"{name}, unequal q", replace(tree, components=parts), 200_000_000),
        ):
            q = np.array(system.probabilities())
            rounds = [
                (numpy_rate(tree.circuit, q), rate(system, samples, 1), rate(system, samples, 2))
                for _ in range(5)
            ]
            peer, one, two = map(median, zip(*rounds, strict=True))
            print(
                f"{label:20} NumPy {peer / 1e6:.2f} M/s; one core {one / 1e6:.0f} M/s, "
                f"{one / peer:.0f}x; two cores {two / one:.2f}x one",
                f"(50x {mark(one >= 50 * peer)}, 1.8x {mark(two >= 1.8 * one)})" * (system is tree),
            )


def bench_memory() -> None:
    """5,000 unequal components, in a process of their own, against a model of 8."""
    lines = ["format = 1", "[components]"]
    lines += [f"c{i} = {{ q = {q:.3e} }}" for i, q in enumerate(np.geomspace(1e-7, 1e-2, 5000))]
    groups = ([f"c{(i * 7 + j * j * 211) % 5000}" for j in range(8)] for i in range(5000))
    works = " & ".join(f"tolerates(2, {', '.join(group)})" for group in groups)
    lines += ["[system]", f'works = "{works}"']
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder, "large.toml")
        large.write_text("\n".join(lines))
        peaks = []
        for path in (Path(__file__).parents[1] / "examples" / "k2-8.toml", large):
            command = [sys.executable, "-c", PEAK_OF, *estimate_command(path)]
            command += ["--rel-error", "0.05"] if path == large else ["--method", "conditional"]
            done = subprocess.run(command, capture_output=True, check=True)
            found = json.loads(done.stdout)
            peaks.append(int(done.stderr.split()[-1]) / 1024)
    print(
        f"{found['unreliability']:.4e} ±{found['rel_error']:.2%} by {found['route']} in "
        f"{found['seconds']:.1f} s. Peak {peaks[1]:.0f} MB, {peaks[1] / peaks[0]:.1f} times the "
        f"small model's. Under 1 GB: {mark(peaks[1] < 1000 and found['converged'])}"
    )


def bench_claim(data: Path) -> None:
    """Standard error of conditional over that of biased at its best gamma, from exact strata."""
    ratios = []
    for name, path, _ in trees(data):
        system = isoweight.load(path)
        result = isoweight.estimate(system, samples=1)
        if not result.exact:
            continue
        rows = [row for row in result.strata if row.contribution > 1e-9 * result.unreliability]
        k, mass, part = np.array([(r.failures, r.mass, r.contribution) for r in rows]).T
        conditional = np.sqrt(part * (mass - part).clip(0)).sum()
        q = np.array(system.probabilities())
        biased = min(
            math.sqrt(np.prod(1 - q + gamma * q) * (part / gamma**k).sum() - part.sum() ** 2)
            for gamma in np.geomspace(0.5, 100, 400)
        )
        ratios.append(conditional / biased)
        print(f"{name:10}{ratios[-1]:6.2f}")
    low, middle, high = (1 - ratio for ratio in quantiles(ratios)[::-1])
    print(
        f"conditional's error is smaller by {middle:.0%} in the median of {len(ratios)} trees "
        f"(quartiles {low:.0%} and {high:.0%}, extremes {1 - max(ratios):.0%} and "
        f"{1 - min(ratios):.0%})"
    )


def bench_start_up() -> None:
    """Start-up, against a bare interpreter. Medians of nine."""

    def seconds(*arguments: str) -> float:
        times = []
        for _ in range(9):
            began = time.perf_counter()
            subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
            times.append(time.perf_counter() - began)
        return median(times)

    bare, usage = seconds("-c", "pass"), seconds("-m", "isoweight", "--help")
    model = str(Path(__file__).parents[1] / "examples" / "k2-8.toml")
    small = seconds("-m", "isoweight", "estimate", model)
    print(f"python {bare:.3f} s; --help {usage:.3f} s, {usage / bare:.1f}x ({mark(usage < 0.3)})")
    print(f"an exact small model {small:.3f} s, {small / bare:.1f}x")


def dispatch_seconds(system: System, address: str, count: int = 10_000) -> float:
    """This process's CPU time for a batch, when they are so small that it is never idle."""
    with closing(ClusterSource(Problem(system.circuit, system.probabilities()), address)) as source:
        batches = (Batch(Generator.CONDITIONAL, 5, 1024, 1, seed) for seed in range(count))
        began = time.process_time()
        RunState(Goal(None, None, None, 0.997, 0)).execute(source, batches, lambda *_: None)
        return (time.process_time() - began) / count


def bench_cluster() -> None:
    """One run on a local Dask cluster of one single-threaded worker, against one thread."""
    from distributed import LocalCluster

    system = isoweight.load(Path(__file__).parents[1] / "examples" / "ship-control.toml")
    options = {"method": "biased", "samples": 400_000_000}
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "journal")
        alone = isoweight.estimate(system, workers=1, checkpoint=journal, **options)
        batches = len(journal.read_text().splitlines()) - 1
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **settings) as cluster:
        isoweight.estimate(
            system, method="biased", samples=10**6, scheduler=cluster.scheduler_address
        )
        shared = isoweight.estimate(system, scheduler=cluster.scheduler_address, **options)
        overhead = dispatch_seconds(system, cluster.scheduler_address)
    each = alone.seconds / batches
    if shared.interval != alone.interval:
        wrong.append("cluster")
    print(
        f"{batches} batches of {1e3 * each:.0f} ms. The cluster took "
        f"{shared.seconds / alone.seconds:.2f} times as long. Client and scheduler spend "
        f"{1e3 * overhead:.1f} ms a batch, so they can feed about {each / overhead:.0f} cores."
    )


WITH_DATA: dict[str, Callable[[Path], None]] = {
    "trees": bench_trees,
    "sampled": bench_sampled,
    "networks": bench_networks,
    "speed": bench_speed,
    "claim": bench_claim,
}
WITHOUT_DATA: dict[str, Callable[[], None]] = {
    "large-networks": bench_large_networks,
    "memory": bench_memory,
    "start-up": bench_start_up,
    "cluster": bench_cluster,
}


@click.command(help=__doc__)
@click.argument("data", required=False, type=click.Path(exists=True, path_type=Path))
@click.option("--only", help=f"Any of {', '.join([*WITH_DATA, *WITHOUT_DATA])}.")
def main(data: Path | None, only: str | None) -> None:
    for package in (isoweight, isoweight_models):  # as installing a wheel does
        compileall.compile_dir(package.__path__[0], quiet=1)
    for generator in (Generator.RANKED, Generator.BIASED, Generator.SPLITTING):
        warm_up(generator)
    for name, section in {**WITH_DATA, **WITHOUT_DATA}.items():
        if only and name not in only.split(","):
            continue
        print(f"\n== {name}: {section.__doc__}", flush=True)
        if name in WITHOUT_DATA:
            WITHOUT_DATA[name]()
        elif data:
            WITH_DATA[name](data)
        else:
            print("skipped: no DATA folder")
    if wrong:
        sys.exit(f"wrong answers: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
