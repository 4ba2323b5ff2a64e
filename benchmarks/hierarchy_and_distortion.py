"""The CPU time of the hierarchy and distortion analyses, on networks and circuits made here.

    python benchmarks/hierarchy_and_distortion.py [hierarchy|distortion]

Each time includes reading the file, and leaves out Python's start-up.
"""

import argparse
import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from isoweight import distortion, hierarchy

HEAD = "time = 720\nneeds = {}\n[elements]\nroot = {{ rate = 1e-8 }}\n"


def symmetric(regions: int) -> str:
    return HEAD.format(850 * regions) + (
        f'"region[1..{regions}]" = {{ rate = 1e-6, under = "root" }}\n'
        f'"hub[1..{20 * regions}]" = {{ rate = 5e-6, under = "region[1..{regions}]" }}\n'
        f'"leaf[1..{1000 * regions}]" = {{ rate = 2e-6, under = "hub[1..{20 * regions}]" }}\n'
    )


def uneven() -> str:
    """No two elements have the same rate, so nothing is solved only once."""
    rng = random.Random(0)
    lines = []
    for name, count, parents in (("r", 10, None), ("h", 200, ("r", 10)), ("x", 10_000, ("h", 200))):
        for i in range(count):
            under = f"{parents[0]}{rng.randrange(parents[1])}" if parents else "root"
            lines.append(f'{name}{i} = {{ rate = {rng.uniform(1e-6, 5e-6)}, under = "{under}" }}')
    return HEAD.format(8500) + "\n".join(lines)


def homed(hubs: int, homes: list[list[int]], leaves: int) -> str:
    """`leaves` leaves under each set of hubs."""
    lines = [f'"hub[0..{hubs - 1}]" = {{ rate = 5e-5, under = "root" }}']
    for i, chosen in enumerate(homes):
        under = [f"hub{hub}" for hub in chosen]
        lines.append(f'"x{i}-[1..{leaves}]" = {{ rate = 2e-6, under = {under} }}')
    return HEAD.format(len(homes) * leaves * 95 // 100) + "\n".join(lines)


def networks() -> Iterator[tuple[str, str, bool]]:
    rng = random.Random(0)
    yield "symmetric tree", symmetric(10), True
    yield "tree with no two elements alike", uneven(), True
    yield "symmetric tree", symmetric(100), False
    yield "ring of 200 hubs", homed(200, [[i, (i + 1) % 200] for i in range(200)], 50), True
    for hubs in (12, 30):
        homes = [rng.sample(range(hubs), 2) for _ in range(20 * hubs)]
        yield f"{hubs} hubs, two at random for each leaf", homed(hubs, homes, 1), hubs < 20
    homes = [rng.sample(range(30), 2) for _ in range(200)]
    yield "30 hubs, two for each 50 leaves", homed(30, homes, 50), False


def bench(inputs: list[str], outputs: list[str], gates: list[str]) -> str:
    ports = [*(f"INPUT({x})" for x in inputs), *(f"OUTPUT({y})" for y in outputs)]
    return "\n".join([*ports, *gates])


def summed(columns: list[list[str]], gates: list[str]) -> list[str]:
    """Add up columns of bits with full adders, and return one bit for each column."""
    for place, column in enumerate(columns):
        while len(column) > 1:
            bits, net = [column.pop(0) for _ in column[:3]], f"n{len(gates)}"
            pairs = [(a, b) for i, a in enumerate(bits) for b in bits[:i]]
            gates += [f"{net}p{i} = AND({a}, {b})" for i, (a, b) in enumerate(pairs)]
            gates.append(f"{net}c = OR({', '.join(f'{net}p{i}' for i in range(len(pairs)))})")
            gates.append(f"{net}s = XOR({', '.join(bits)})")
            column.append(f"{net}s")
            for higher in columns[place + 1 : place + 2]:
                higher.append(f"{net}c")
    return [column[0] for column in columns]


def arithmetic(width: int, multiply: bool) -> str:
    a, b = ([f"{bus}{i}" for i in range(width)] for bus in "ab")
    if not multiply:
        gates: list[str] = []
        return bench(a + b, summed([*map(list, zip(a, b, strict=True)), []], gates), gates)
    gates = [f"{x}{y} = AND({x}, {y})" for x in a for y in b]
    columns = [
        [a[i] + b[place - i] for i in range(width) if 0 <= place - i < width]
        for place in range(2 * width)
    ]
    return bench(a + b, summed(columns, gates), gates)


def time_networks(path: Path) -> None:
    print(f"{'network':40}{'leaves':>8}{'CPU s':>8}{'with curve':>12}  method")
    for name, text, with_curve in networks():
        path.write_text(text)
        taken = []
        for curve in (False, True)[: 1 + with_curve]:
            start = time.process_time()
            result = hierarchy.analyse(hierarchy.load_hierarchy(path), curve=curve)
            taken.append(f"{time.process_time() - start:.2f}")
        print(f"{name:40}{result.leaves:8,}{taken[0]:>8}{''.join(taken[1:]):>12}  {result.method}")


def time_circuits(path: Path) -> None:
    print(f"{'circuit':20}{'inputs':>8}{'CPU s':>8}{'exact outputs':>15}  joint")
    for width, multiply in ((8, True), (32, False), (64, False), (16, True)):
        path.write_text(arithmetic(width, multiply))
        start = time.process_time()
        result = distortion.analyse(distortion.load_circuit(path, p0=0.999))
        taken = time.process_time() - start
        name = f"{width}-bit {'multiplier' if multiply else 'adder'}"
        exact = f"{sum(x.exact for x in result.outputs.values())} of {len(result.outputs)}"
        print(f"{name:20}{len(result.inputs):8}{taken:8.2f}{exact:>15}  {result.joint.method}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("only", nargs="?", choices=("hierarchy", "distortion"))
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as scratch:
        if only != "distortion":
            time_networks(Path(scratch, "network.toml"))
        if only != "hierarchy":
            time_circuits(Path(scratch, "circuit.bench"))


if __name__ == "__main__":
    main()
