"""The time and memory that loading a fault tree takes, and how they grow.

    python benchmarks/loading.py DATA_FOLDER

The folder, or its subfolder `aralia`, holds Open-PSA files. The baseline is a bare parse of the
same file by ElementTree. Growth is measured on renamed copies of the largest tree, joined by an OR.
"""

import argparse
import copy
import gc
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

from isoweight.formats import load

COPIES = (1, 10, 30)


def seconds(read: Callable[[Path], object], path: Path) -> float:
    """The least CPU time of three runs."""
    times = []
    for _ in range(3):
        gc.collect()
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(path: Path) -> int:
    gc.collect()
    tracemalloc.start()
    load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def multiplied(path: Path, copies: int) -> ElementTree.ElementTree:
    original, top = ElementTree.parse(path).getroot(), load(path).name
    root = ElementTree.Element("opsa-mef")
    tree = ElementTree.SubElement(root, "define-fault-tree", name="all")
    union = ElementTree.SubElement(ElementTree.SubElement(tree, "define-gate", name="all"), "or")
    for number in range(copies):
        ElementTree.SubElement(union, "gate", name=f"{top}-{number}")
        clone = copy.deepcopy(original)
        for element in clone.iterfind(".//*[@name]"):
            element.attrib["name"] += f"-{number}"
        root.extend(clone)
    return ElementTree.ElementTree(root)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    paths = sorted(folder.glob("aralia/*.xml")) or sorted(folder.glob("*.xml"))
    if not paths:
        sys.exit(f"no .xml files in {folder}")

    print(f"{'tree':12}{'events':>8}{'gates':>8}{'CPU s':>8}{'/ bare parse':>14}")
    times = {}
    for path in paths:
        circuit = load(path).circuit
        times[path] = seconds(load, path)
        ratio = times[path] / seconds(ElementTree.parse, path)
        print(
            f"{path.stem:12}{circuit.inputs:8}{len(circuit.gates):8}{times[path]:8.3f}{ratio:14.1f}"
        )
    print(f"{len(paths)} files; the slowest took {max(times.values()):.3f} s\n")

    largest = max(paths, key=lambda path: path.stat().st_size)
    print(f"{'copies':>6}{'CPU s':>8}{'peak MB':>9}   time and memory per copy, over those of one")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "copies.xml")
        first = None
        for copies in COPIES:
            multiplied(largest, copies).write(path)
            taken, peak = seconds(load, path), peak_bytes(path)
            first = first or (taken, peak)
            growth = f"{taken / copies / first[0]:.2f}  {peak / copies / first[1]:.2f}"
            print(f"{copies:6}{taken:8.2f}{peak / 1e6:9.1f}   {growth}")


if __name__ == "__main__":
    main()
