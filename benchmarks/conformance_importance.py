"""Importance measures against `scram --importance true`. `conformance.py` runs this."""

import math
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from isoweight import load, save, study

EXAMPLES = Path(__file__).parents[1] / "examples"
MEASURES = {
    "MIF": "birnbaum",
    "CIF": "criticality",
    "RAW": "achievement_worth",
    "RRW": "reduction_worth",
}


def differences(tree: Path) -> list[float]:
    """The relative difference in each measure of each event that SCRAM reports."""
    system = load(tree)
    ours = {row.name: row for row in study.importance(system, method="exact", patterns=0).measures}
    command = ["scram", "--bdd", "--importance", "true", "--ccf", "true", str(tree)]
    command += ["--mission-time", str(system.time)]
    report = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    found = []
    for event in report.iterfind("results/importance/basic-event"):
        for theirs, measure in MEASURES.items():
            expected = float(event.attrib[theirs])
            value = getattr(ours[event.attrib["name"]], measure).value
            # SCRAM prints an infinite worth as 0, or as what is left of 1/0 after rounding.
            if value == math.inf and not 0 < abs(expected) < 1e14:
                value = expected
            found.append(abs(value - expected) / (abs(expected) or 1))
    return found


def agree(trees: Sequence[Path], tolerance: float) -> bool:
    """Print a line for each of some examples, and for each of these fault trees."""
    print(f"\n{'Importance':36}{'figures':>13}{'worst':>13}")
    agreed = True
    with tempfile.TemporaryDirectory() as folder:
        converted = [Path(folder, f"{name}.xml") for name in ("flight-control", "rover")]
        for path in converted:
            save(load(EXAMPLES / f"{path.stem}.toml"), path)
        for tree in (EXAMPLES / "cooling-water.xml", *converted, *trees):
            found = differences(tree)
            same = bool(found) and all(x <= tolerance for x in found)
            agreed &= same
            worst = max(found, default=math.nan)
            print(f"{tree.stem:36}{len(found):>13}{worst:>13.1e}{'' if same else '  DIFFERS'}")
    return agreed
