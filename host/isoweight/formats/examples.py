"""The examples that come with the package."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from isoweight.core.files import replacing
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument, unknown

EVERYTHING = "all"


class Example(NamedTuple):
    """`files` are patterns under the examples' folder, and `command` is one to try on them."""

    description: str
    files: tuple[str, ...]
    command: str


def _model(description: str, *files: str, command: str = "estimate") -> Example:
    return Example(description, files, f"isoweight {command} {Path(files[0]).name}")


CATALOGUE = {
    "ship-control": _model("52 processors of seven kinds", "ship-control.toml"),
    "flight-control": _model("Fly-by-wire over one flight", "flight-control.toml"),
    "flight-computer": _model(
        "Two of three, with coverage, standby, repair and a common cause", "flight-computer.toml"
    ),
    "substation": _model("Protection relays between inspections", "substation.toml"),
    "cooling-water": _model("An Open-PSA fault tree with common causes", "cooling-water.xml"),
    "campus": _model("A network and a component table", "campus.edges", "campus-switches.csv"),
    "k2-8": _model("A GL-model written edge by edge", "k2-8.toml"),
    "rover": _model("A GL-model with exceptions to its rule", "rover.toml"),
    "plant-control": _model("GL-models of composite systems", "plant-control.toml"),
    "six-elements": _model(
        "The smallest hierarchy with a shared element",
        "hierarchy/six-elements.toml",
        command="hierarchy",
    ),
    "flood-warning": _model(
        "A hierarchy with partial failures", "hierarchy/flood-warning.toml", command="hierarchy"
    ),
    "meters": _model("A tree of 10,000 leaves", "hierarchy/meters.toml", command="hierarchy"),
    "voter": _model(
        "Input distortions in a trip voter", "distortion/voter.toml", command="distortion"
    ),
    "full-adder": Example(
        "A circuit in BLIF and in BENCH",
        ("distortion/full-adder.*",),
        "isoweight distortion full-adder.blif --inverted 0.01",
    ),
    "adder": Example(
        "A Verilog adder and a table of its inputs",
        ("distortion/adder.v", "distortion/adder-inputs.csv"),
        "isoweight distortion adder.v --probabilities adder-inputs.csv",
    ),
    "mutual-tests": Example(
        "A syndrome to diagnose",
        ("mutual-tests.csv",),
        "isoweight diagnose syndrome mutual-tests.csv --faults 4",
    ),
    "secded": Example(
        "The delay core as a decoder's built-in test, in Verilog",
        ("secded/*",),
        "isoweight verilog delay -n 39 --name error_patterns -o error_patterns.v",
    ),
}


def home() -> Path:
    """A wheel has them inside the package, and a checkout beside the source roots."""
    package = Path(__file__).resolve().parents[1]
    packed = package / "example_files"
    return packed if packed.is_dir() else package.parents[1] / "examples"


def example(name: str, folder: str | os.PathLike[str] = ".", *, force: bool = False) -> Path:
    """Write one of the examples that come with the package.

    Args:
        name: One that `isoweight example` lists, such as "ship-control". "all" writes a folder
            called `examples` that holds every one.
        folder: Where to write it. It is made if need be.
        force: Replace a file of the same name that differs.

    Returns:
        The example's main file or, for "all", the folder.

    Raises:
        InputError: The name is unknown, or a file is in the way. Nothing is written then.
    """
    written = write_example(name, Path(folder), force)
    return Path(folder, "examples") if name == EVERYTHING else written[0]


def write_example(name: str, folder: Path, force: bool) -> list[Path]:
    contents = {folder / path: content for path, content in _contents(name).items()}
    try:
        for path, content in contents.items():
            if path.is_dir() or (path.exists() and not force and path.read_bytes() != content):
                remedy = "move it" + f", or give {argument('force', True)}" * path.is_file()
                raise InputError(f"this is in the way: {remedy}", file=str(path))
        for path in contents:
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", file=str(error.filename)) from None
    for path, content in contents.items():
        with replacing(path) as stream:
            stream.write(content)
    return list(contents)


def files_of(name: str) -> list[Path]:
    return [file for pattern in CATALOGUE[name].files for file in sorted(home().glob(pattern))]


def _contents(name: str) -> dict[Path, bytes]:
    if name == EVERYTHING:
        files = (file for each in CATALOGUE for file in files_of(each))
        return {"examples" / file.relative_to(home()): file.read_bytes() for file in files}
    known = name if name in CATALOGUE else Path(name).stem
    if known not in CATALOGUE:
        raise InputError(unknown("example", name, [*CATALOGUE, EVERYTHING]))
    # The commands in its comments must work where it now is.
    folders = re.compile(rb"\bexamples/(?:[\w-]+/)?")
    return {Path(file.name): folders.sub(b"", file.read_bytes()) for file in files_of(known)}
