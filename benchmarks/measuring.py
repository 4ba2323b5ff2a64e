"""What the CPU benchmarks share: whole processes' costs, verdicts, and the choice of sections."""

import compileall
import csv
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import click

import isoweight
import isoweight_hdl
import isoweight_models

EXAMPLES = Path(__file__).parents[1] / "examples"
# A child starts with its parent's peak memory, so a small process stands in between.
_MEASURED = """
import resource, subprocess, sys
seconds, gigabytes = map(int, sys.argv[1:3])
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
if gigabytes and sys.platform == "linux":
    resource.setrlimit(resource.RLIMIT_AS, (gigabytes << 30, gigabytes << 30))
status = subprocess.run(sys.argv[3:]).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(status, used.ru_utime + used.ru_stime, used.ru_maxrss, file=sys.stderr)
"""
wrong: list[str] = []


class Cost(NamedTuple):
    seconds: float
    """Of CPU, over all threads."""
    megabytes: float


def measured(*command: object, limit: int = 600, gigabytes: int = 0) -> tuple[str | None, Cost]:
    """A process's output, or None if it failed or ran out of CPU seconds or memory."""
    wrapped = [sys.executable, "-S", "-c", _MEASURED, *map(str, (limit, gigabytes, *command))]
    done = subprocess.run(wrapped, capture_output=True, text=True, check=True)
    status, seconds, peak = map(float, done.stderr.split()[-3:])
    megabytes = peak / (1 << (20 if sys.platform == "darwin" else 10))
    return None if status else done.stdout, Cost(seconds, megabytes)


def estimated(model: Path, *flags: object, repeats: int = 1) -> tuple[dict[str, Any], Cost]:
    """`isoweight estimate --json` as a process, with the least cost of so many runs."""
    command = [sys.executable, "-m", "isoweight", "estimate", model, "--json", "--quiet", *flags]
    output, cost = min((measured(*command) for _ in range(repeats)), key=lambda x: x[1])
    if output is None:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return json.loads(output), cost


def mark(met: bool) -> str:
    return "met" if met else "MISSED"


def table(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def trees(data: Path) -> Iterator[tuple[str, Path, float]]:
    for row in table(data / "aralia.tsv"):
        yield row["tree"], data / "aralia" / f"{row['tree']}.xml", float(row["unreliability"])


def judged(
    name: str, found: Mapping[str, Any], reference: float, seconds: float, slack: float = 5e-6
) -> str:
    """One line of a table. `slack` allows for the reference's digits: some have only six."""
    low, high = found["interval"]
    agrees = low * (1 - slack) <= reference <= high * (1 + slack)
    if not agrees:
        wrong.append(name)
    error = "exact" if found["exact"] else f"±{found['rel_error'] or 0:.1e} {found['basis']}"
    return (
        f"{name:28}{found['unreliability']:12.5e}  {error:19}{found['route']:13}"
        f"{'agrees' if agrees else 'WRONG':7}{seconds:6.2f} s"
    )


def run_sections(
    description: str | None,
    with_data: Mapping[str, Callable[[Path], None]],
    without_data: Mapping[str, Callable[[], None]],
) -> None:
    """The exit status is 1 if an answer is wrong. A missed speed target is only marked."""
    sections = {**with_data, **without_data}

    @click.command(help=description)
    @click.argument("data", required=False, type=click.Path(exists=True, path_type=Path))
    @click.option("--only", help=f"Any of {', '.join(sections)}.")
    def main(data: Path | None, only: str | None) -> None:
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        for package in (isoweight, isoweight_hdl, isoweight_models):  # as installing a wheel does
            compileall.compile_dir(package.__path__[0], quiet=1)
        for name, section in sections.items():
            if only and name not in only.split(","):
                continue
            print(f"\n== {name}: {section.__doc__}", flush=True)
            if name in without_data:
                without_data[name]()
            elif data:
                with_data[name](data)
            else:
                print("skipped: no DATA folder")
        if wrong:
            sys.exit(f"wrong answers: {', '.join(wrong)}")

    main()
