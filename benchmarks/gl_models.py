"""The CPU time that the GL-model toolkit takes to build, prove and list.

python benchmarks/gl_models.py
"""

import random
import time
from collections.abc import Callable
from functools import partial

from isoweight import System, gl


def over(n: int, works: gl.GLModel | str) -> System:
    return gl.system(works, {f"x[1..{n}]": {"q": 0.01}})


def build(m: int, n: int) -> str:
    model = gl.basic(m, f"x[1..{n}]")
    gates = len(over(n, model).circuit.gates)
    operands = gl.describe(model)["operands"]
    return f"{len(model.edges):,} edges, {operands:,} operands, {gates:,} gates"


def prove(m: int, n: int) -> str:
    result = gl.equivalent(gl.basic(m, f"x[1..{n}]"), over(n, f"tolerates({m}, x[1..{n}])"))
    return f"{'equivalent' if result else 'NOT EQUIVALENT'}, by {result.method}"


def cuts(m: int, n: int) -> str:
    found = gl.cuts(over(n, gl.basic(m, f"x[1..{n}]"))).cuts
    return f"{len(found)} cuts of {len(found[0])}"


def chords(m: int, n: int) -> str:
    rng = random.Random(1)
    patterns = [[f"x{i + 1}" for i in rng.sample(range(n), m + 1)] for _ in range(40)]
    model = gl.amend(gl.basic(m, f"x[1..{n}]"), survives=patterns, by="chords")
    added = len(model.edges) - (n - m + 1)
    return f"{added} chords, {gl.changes(model).rescued.count:,} other vectors rescued"


def main() -> None:
    cases: dict[str, Callable[[], str]] = {
        "Build, describe and lower K(8,256)": partial(build, 8, 256),
        "Prove K(8,100) equal to a vote": partial(prove, 8, 100),
        "The smallest cuts of K(8,256)": partial(cuts, 8, 256),
        "Chords for 40 patterns in K(3,100), and their changes": partial(chords, 3, 100),
    }
    print("| Task | Outcome | CPU time |\n|---|---|---|")
    for task, run in cases.items():
        start = time.process_time()
        outcome = run()
        print(f"| {task} | {outcome} | {time.process_time() - start:.1f} s |")


if __name__ == "__main__":
    main()
