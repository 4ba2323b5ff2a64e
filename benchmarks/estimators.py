"""The samplers and the engine, against their baselines and targets, side by side in one run.

    python benchmarks/estimators.py [DATA] [--only sampled,speed,...]

docs/benchmarks.md describes DATA. Without it, only the sections that need no outside data are run.
"""

import json
import math
import tempfile
import time
from contextlib import closing
from functools import reduce
from pathlib import Path
from statistics import quantiles

import numpy as np
from measuring import EXAMPLES, estimated, judged, mark, run_sections, trees, wrong

import isoweight
from isoweight import System
from isoweight.core.batch import Batch, Generator
from isoweight.core.goal import Goal
from isoweight.core.problem import Problem
from isoweight.estimators.run import RunState
from isoweight.sources.cluster import ClusterSource
from isoweight_models.logic.circuit import Circuit, Op


def bench_sampled(data: Path) -> None:
    """Aralia trees under sampled, to ±5% within 60 s."""
    results = []
    for name, path, reference in trees(data):
        options = {"method": "sampled", "rel_error": 0.05, "max_seconds": 60}
        results.append(isoweight.estimate(isoweight.load(path), **options))
        print(judged(name, json.loads(results[-1].to_json()), reference, results[-1].seconds))
    slowest = max(result.seconds for result in results)
    print(f"Slowest {slowest:.1f} s: {mark(all(r.converged for r in results) and slowest < 60)}")


def numpy_rate(circuit: Circuit, q: np.ndarray, seconds: float = 1.0) -> float:
    """The baseline: crude Monte Carlo on Boolean arrays, in blocks that suit the cache."""
    rng, size = np.random.default_rng(0), 1 << 14
    began, done = time.process_time(), 0
    while time.process_time() - began < seconds:
        values = [np.zeros(size, bool), *(rng.random(size) < chance for chance in q)]
        for op, operands, threshold in circuit.gates:
            inputs = [~values[x >> 1] if x & 1 else values[x >> 1] for x in operands]
            if op is Op.ATLEAST:
                values.append(sum(x.view(np.uint8) for x in inputs) >= threshold)
            else:
                values.append(reduce(np.logical_and if op is Op.AND else np.logical_xor, inputs))
        np.count_nonzero(values[circuit.output >> 1])
        done += size
    return done / (time.process_time() - began)


def effective_samples(found: dict) -> tuple[float, int]:
    """How many independent masks, shared out alike, would give this run's standard error.

    Then how many masks it enumerated. Each of those is worth at least an independent one.
    """
    rows = [row for row in found["strata"] if row["treatment"] == "sampled"]
    variance = sum(r["contribution"] * (r["mass"] - r["contribution"]) / r["samples"] for r in rows)
    listed = sum(row["samples"] for row in found["strata"] if row["treatment"] == "enumerated")
    return sum(row["samples"] for row in rows) * variance / found["std_error"] ** 2, listed


def bench_speed(data: Path) -> None:
    """Effective samples a CPU second of a whole conditional process, against NumPy. Best of 2."""
    for name, spread, masks, target in (
        ("baobab1", False, 2e10, 500),
        ("baobab1", True, 3e9, 100),
        ("cea9601", False, 2e9, 0),
        ("cea9601", True, 5e8, 0),
    ):
        path = data / "aralia" / f"{name}.xml"
        system = isoweight.load(path)
        flags = ["--method", "conditional", "--workers", "1", "--samples", str(masks)]
        with tempfile.TemporaryDirectory() as folder:
            if spread:
                table = Path(folder, "spread.csv")
                pairs = zip(
                    system.components, np.geomspace(0.003, 0.03, system.circuit.inputs), strict=True
                )
                table.write_text("name,q\n" + "".join(f"{c.name},{q}\n" for c, q in pairs))
                system = isoweight.load(path, probabilities=table)
                flags += ["--probabilities", str(table)]
            q = np.array(system.probabilities())
            rounds = [(numpy_rate(system.circuit, q), *estimated(path, *flags)) for _ in range(2)]
        peer, (_, found, cost) = max(x[0] for x in rounds), min(rounds, key=lambda x: x[2].seconds)
        sampled, listed = (x / cost.seconds for x in effective_samples(found))
        rate, truth = sampled + listed, isoweight.estimate(system, method="exact").unreliability
        print(judged(name + ", spread q" * spread, found, truth, cost.seconds))
        print(
            f"    NumPy {peer / 1e6:.1f} M/s; isoweight {rate / 1e6:,.0f} M/s, {rate / peer:.0f}x",
            f"(target {target}x {mark(rate >= target * peer)})" * (target > 0),
            f"or {sampled / peer:.0f}x if enumerated masks count for nothing",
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
        _, small = estimated(EXAMPLES / "k2-8.toml", "--method", "conditional")
        found, cost = estimated(large, "--method", "sampled", "--rel-error", "0.05")
    print(
        f"{found['unreliability']:.4e} ±{found['rel_error']:.2%} by {found['route']} in "
        f"{cost.seconds:.1f} s. Peak {cost.megabytes:.0f} MB, "
        f"{cost.megabytes / small.megabytes:.1f} times the small model's. "
        f"Under 1 GB: {mark(cost.megabytes < 1000 and found['converged'])}"
    )


def bench_claim(data: Path) -> None:
    """Standard error of conditional over that of biased at its best gamma, from exact strata."""
    ratios = []
    for name, path, _ in trees(data):
        system = isoweight.load(path)
        result = isoweight.estimate(system, samples=1)
        if not result.exact or not result.strata:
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

    system = isoweight.load(EXAMPLES / "ship-control.toml")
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


if __name__ == "__main__":
    with_data = {"sampled": bench_sampled, "speed": bench_speed, "claim": bench_claim}
    run_sections(__doc__, with_data, {"memory": bench_memory, "cluster": bench_cluster})
