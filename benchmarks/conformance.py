"""Agreement with SCRAM, on small fault trees and on what `isoweight convert` writes.

    python benchmarks/conformance.py [TREE.xml...]

Importance is compared on some examples, and on any fault trees given, such as Aralia's baobab1.
It needs `scram` (the Debian package of that name), and exits with 1 on any disagreement.
"""

import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

import conformance_importance
from conformance_cases import CASES, Case

from isoweight.formats import load, save
from isoweight_models.systems.system import System

# SCRAM prints six digits.
TOLERANCE = 6e-6

MODEL = """
name = "Awkward <names> & all"
time = 1000
[components]
"cpu[1..3]" = { rate = 2e-4 }
"io.1" = { weibull = { shape = 1.5, scale = 9e3 } }
io_1 = { p = 0.9 }
"шина" = { q = 0.01 }
[graphs.ring]
edges = [["a", "b", "cpu1 | io.1"], ["b", "c", "cpu2 | io_1"], ["c", "a", "cpu3 ^ io_1 ^ io.1"]]
[system]
works = "ring & tolerates(1, cpu[1..3]) & шина"
"""
NETWORK = '1 2 0.1\n1 2 0.2\n1 "x & y" 0.1\n2 "x & y" 0.3\n2 4 0.15\n"x & y" 4 0.05\n'

CONVERTED = [
    Case("model file, converted", {"model.toml": MODEL}, time=1000),
    Case("network, converted", {"net.edges": NETWORK}),
    Case(
        "terminals and nodes, converted",
        {"net.edges": NETWORK},
        options={"terminals": "1,4", "node_q": 0.02},
    ),
]


def unreliability(system: System, time: float) -> float:
    """By the definition: the sum over every fatal fault mask."""
    q = system.probabilities(time)
    return math.fsum(
        math.prod(x if mask >> i & 1 else 1 - x for i, x in enumerate(q))
        for mask in range(2 ** len(q))
        if system.circuit.fails(mask)
    )


def scram(paths: Sequence[Path], time: float | None = None) -> float:
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", *map(str, paths)]
    command += [] if time is None else ["--mission-time", str(time)]
    run = subprocess.run(command, capture_output=True, check=False)
    if run.returncode:
        print(run.stderr.decode(errors="replace"), file=sys.stderr)
        return math.nan
    (result,) = ElementTree.fromstring(run.stdout).iter("sum-of-products")
    return float(result.attrib["probability"])


def answers(case: Case, folder: Path) -> Iterator[float | None]:
    """Ours; then SCRAM's for the original, for our MEF, and for our MEF of our TOML."""
    for name, content in case.files.items():
        (folder / name).write_text(content, encoding="utf-8")
    paths = [folder / name for name in case.files][: case.given]
    system = load(*paths, **case.options)
    yield unreliability(system, case.time)
    if case.plain is not None:
        paths = [folder / "plain.xml"]
        paths[0].write_text(case.plain, encoding="utf-8")
    yield scram(paths, case.time) if paths[0].suffix == ".xml" else None
    save(system, folder / "out.xml", time=case.time)
    yield scram([folder / "out.xml"])
    save(system, folder / "out.toml", time=case.time)
    save(load(folder / "out.toml"), folder / "out.xml")
    yield scram([folder / "out.xml"])


def main() -> int:
    if shutil.which("scram") is None:
        sys.exit("scram is not installed: apt-get install scram")
    print(f"{'':36}{'isoweight':>13}{'SCRAM':>13}{'via MEF':>13}{'via TOML':>13}")
    cases = [*CASES, *CONVERTED]
    agreed = 0
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            ours, *theirs = answers(case, Path(folder))
        same = all(x is None or math.isclose(x, ours, rel_tol=TOLERANCE) for x in theirs)
        agreed += same
        figures = "".join(f"{'-' if x is None else f'{x:.6g}':>13}" for x in (ours, *theirs))
        print(f"{case.name + ' *' * bool(case.plain):36}{figures}{'' if same else '  DIFFERS'}")
    print("* SCRAM lacks the feature or reads it otherwise, and was given the model spelt out.")
    print(f"{agreed} of {len(cases)} agree")
    ranked = conformance_importance.agree([Path(name) for name in sys.argv[1:]], TOLERANCE)
    return 0 if agreed == len(cases) and ranked else 1


if __name__ == "__main__":
    sys.exit(main())
