"""Feeds the pseudorandom source to dieharder, and prints the results.

    python benchmarks/cores/randomness.py > benchmarks/cores/dieharder.txt

It runs the Diehard tests, the GCD test and the STS monobit and runs tests, at their default sizes,
on one stream. Words left in the pipe between tests are lost, so p-values differ from run to run.
"""

import contextlib
import shutil
import subprocess
import sys
from itertools import islice

import numba
import numpy as np
from numpy.typing import NDArray

from isoweight_models import prng

SEED = 0
TESTS = (*range(18), 100, 101)
COLUMNS = ("test_name", "ntuple", "tsamples", "psamples", "pvalues", "assessment")
_step = numba.njit(prng.step)


@numba.njit
def fill(words: NDArray[np.uint32], state: prng.State) -> prng.State:
    for i in range(len(words)):
        words[i] = state[2]
        state = _step(*state)
    return state


def main() -> None:
    if not shutil.which("dieharder"):
        sys.exit("error: dieharder is not on PATH")
    words = np.empty(2**14, np.uint32)
    state = fill(words, fill(words[: prng.WARM_UP], prng.seeded(SEED)))
    if words.tolist() != list(islice(prng.random_words(SEED), len(words))):
        sys.exit("error: the compiled stream differs from the reference")

    print(f"# Seed {SEED}. Columns: {', '.join(COLUMNS)}", flush=True)
    for test in TESTS:
        command = ["dieharder", "-g", "200", "-d", str(test), *(f"-D{c}" for c in COLUMNS)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as battery:
            assert battery.stdin
            with contextlib.suppress(BrokenPipeError):
                while True:
                    state = fill(words, state)
                    battery.stdin.write(words.data)
        if battery.returncode:
            sys.exit(f"error: dieharder's test {test} failed")


if __name__ == "__main__":
    main()
