"""Do the bounds and intervals hold on hard models? Exits with 1 if not.

python benchmarks/hard_coverage.py [--models 200] [--methods auto,sampled,splitting]
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from hard_models import hard_model

import isoweight

METHODS = ("auto", "sampled", "splitting")
SAMPLES, REL_ERROR = 60_000_000, 0.1
MOST_MISSED, WORST_MISS = 0.01, 1.5
NARROW, LEAST_NARROW = 0.2, 0.9
_ROUNDING = 1e-9


class Trial(NamedTuple):
    """`miss` is the factor by which the truth lies outside the interval, or 1."""

    seed: int
    method: str
    route: str
    ratio: float
    rel_error: float
    miss: float
    bounded: bool
    seconds: float


def trials(seeds: Iterable[int], methods: Sequence[str]) -> Iterator[Trial]:
    for seed in seeds:
        model = hard_model(seed)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "hard.toml")
            path.write_text(model.text)
            system = isoweight.load(path)
        for method in methods:
            began = time.process_time()
            found = isoweight.estimate(
                system, method=method, rel_error=REL_ERROR, samples=SAMPLES, seed=seed, workers=1
            )
            truth = model.unreliability
            # Release 0.1.0, which this check is to fail, has no bounds.
            bounds = getattr(found, "bounds", (0.0, 1.0))
            yield Trial(
                seed,
                method,
                found.route,
                found.unreliability / truth,
                found.rel_error,
                _miss(found.interval, truth),
                _miss(bounds, truth) == 1,
                time.process_time() - began,
            )


def _miss(interval: tuple[float, float], truth: float) -> float:
    factor = max(interval[0] / truth, truth / max(interval[1], 1e-300))
    return factor if factor > 1 + _ROUNDING else 1.0


def faults(done: Sequence[Trial]) -> list[str]:
    found = []
    for method in dict.fromkeys(x.method for x in done):
        own = [x for x in done if x.method == method]
        missed = [x.miss for x in own if x.miss > 1]
        if not all(x.bounded for x in own):
            found.append(f"{method}: a proved bound is broken")
        if len(missed) > MOST_MISSED * len(own):
            found.append(f"{method}: {len(missed)} of {len(own)} intervals miss")
        if max(missed, default=1) > WORST_MISS:
            found.append(f"{method}: one misses by a factor of {max(missed):.3g}")
        narrow = sum(x.rel_error <= NARROW for x in own)
        if method == "auto" and narrow < LEAST_NARROW * len(own):
            found.append(f"auto: only {narrow} of {len(own)} reach ±{NARROW:.0%}")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first model's seed")
    parser.add_argument("--methods", default=",".join(METHODS))
    given = parser.parse_args()
    methods, done = given.methods.split(","), []
    for trial in trials(range(given.first, given.first + given.models), methods):
        done.append(trial)
        print(*(f"{x:.3g}" if isinstance(x, float) else x for x in trial), file=sys.stderr)
    print("| Method | Bounds broken | Intervals missed | Worst miss | Within ±20% | Median CPU s |")
    print("|---|---|---|---|---|---|")
    for method in methods:
        own = [x for x in done if x.method == method]
        print(
            f"| `{method}` | {sum(not x.bounded for x in own)} "
            f"| {sum(x.miss > 1 for x in own)} of {len(own)} | {max(x.miss for x in own):.3g} "
            f"| {sum(x.rel_error <= NARROW for x in own)} "
            f"| {statistics.median(x.seconds for x in own):.1f} |"
        )
    print(*faults(done), sep="\n")
    return int(bool(faults(done)))


if __name__ == "__main__":
    sys.exit(main())
