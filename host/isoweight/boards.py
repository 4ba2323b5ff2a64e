"""FPGA boards: build a model's bitstream, flash it, check the link, or serve a virtual board."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isoweight.core.display import Displayed
from isoweight.core.files import replacing, write_text
from isoweight_models.core_limits import MAX_CELLS, check_seed
from isoweight_models.errors import InputError
from isoweight_models.protocol import BAUD, VERSION, Core
from isoweight_models.support.messages import argument

if TYPE_CHECKING:
    from isoweight.sources.device.driver import Driver
    from isoweight_models.logic.circuit import Circuit
    from isoweight_models.systems.system import System
    from isoweight_sim.server import Server

__all__ = ["BoardInfo", "Build", "Checkup", "build", "check", "flash", "list_boards", "server"]


@dataclass(frozen=True)
class BoardInfo:
    """A supported board.

    Attributes:
        name: What `build` calls it.
        title: Its full name.
        clock_mhz: The lanes' default clock.
        logic_cells: The size of its FPGA.
        ram_blocks: Its block RAMs.
        programmer: The program that loads it.
        baud: The default rate of its UART.
    """

    name: str
    title: str
    clock_mhz: float
    logic_cells: int
    ram_blocks: int
    programmer: str
    baud: int = BAUD


@dataclass(frozen=True)
class Build(Displayed):
    """A bitstream that meets timing. `utilisation` gives each cell's `used` and `available`.

    If it is `collapsed`, it holds only the model's hard part, which has `components` inputs.
    """

    board: str
    bitstream: str
    clock_mhz: float
    fmax_mhz: float
    lanes: int
    utilisation: Mapping[str, Mapping[str, int]]
    components: int
    cores: tuple[str, ...]
    weights: bool
    structure: str | None
    delay_weight: int = 0
    collapsed: bool = False
    baud: int = BAUD

    @property
    def vectors_per_second(self) -> float:
        """What the lanes judge at the bitstream's own clock."""
        return self.lanes * self.clock_mhz * 1e6

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self), "vectors_per_second": self.vectors_per_second}


@dataclass(frozen=True)
class Checkup(Displayed):
    """What a device is, how many masks of each part agreed with the references, and what didn't."""

    source: str
    components: int
    cores: tuple[str, ...]
    lanes: int
    clock_mhz: float | None
    structure: str | None
    passed: Mapping[str, int]
    failed: Mapping[str, str]
    retries: int
    protocol: int = VERSION
    delay_weight: int = 0

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self)}


def list_boards() -> list[BoardInfo]:
    """The boards that `build` knows by name."""
    from isoweight_boards.catalogue import all_boards

    return [
        BoardInfo(
            x.name, x.title, x.clock_mhz, x.logic_cells, x.ram_blocks, x.programmer[0], x.baud
        )
        for x in all_boards()
    ]


def build(
    system: System,
    board: str | os.PathLike[str],
    *,
    lanes: int | None = None,
    cores: Iterable[str] | None = None,
    weights: bool = True,
    delay_weight: int | None = None,
    collapse: bool | None = None,
    clock_mhz: float | None = None,
    baud: int | None = None,
    seed: int = 1,
    output: str | os.PathLike[str] | None = None,
    announce: Callable[[str], None] = lambda step: None,
) -> Build:
    """A bitstream for the system's structure, which serves any probabilities and mission time.

    Args:
        system: The model whose structure the lanes judge.
        board: A name from `list_boards`, or a Python file that describes a board. That is run.
        lanes: How many masks to judge in a clock. By default, as many as fit. 0 only streams.
        cores: The generators to include, of "shift", "mixing", "delay" and "conditional".
        weights: Whether the lanes serve unequal probabilities, and the further analyses.
        delay_weight: The delay generator's greatest weight. By default the board's, or any weight
            if `cores` names that generator.
        collapse: Build for the hard part alone, and leave the other modules to the host. By
            default, only if no lane of the whole would fit.
        clock_mhz: The lanes' clock. By default the board's, or less if the design can't meet it.
        baud: The UART's rate. By default the board's.
        seed: The placer's seed.
        output: A file to copy the bitstream to. Otherwise it stays in the cache.
        announce: Called with the name of each slow step.

    Returns:
        The bitstream's path and its post-route figures.

    Raises:
        ToolError: It doesn't fit or misses timing. The message says what to change.
    """
    from isoweight_boards.build import build_bitstream, plan_contents
    from isoweight_boards.catalogue import board_key, find_board

    board = os.fspath(board)
    if output is not None and (Path(output).is_dir() or not Path(output).parent.is_dir()):
        raise InputError("cannot write: name a file in a folder that exists", file=str(output))
    target = find_board(board)

    def fits(circuit: Circuit) -> bool:
        return lanes is not None or plan_contents(target, circuit, weights=weights).lanes > 0

    circuit = _to_hold(system.circuit, collapse, fits)
    made = build_bitstream(
        target,
        circuit,
        lanes=lanes,
        cores=_cores(cores),
        weights=weights,
        delay_weight=delay_weight,
        clock_mhz=clock_mhz,
        baud=baud,
        seed=seed,
        announce=announce,
    )
    if output is not None:
        with replacing(output) as file:
            file.write(made.path.read_bytes())
    key = board_key(board)
    with suppress(InputError):  # a read-only cache still serves what it holds
        write_text(_latest_file(), json.dumps(_latest_without(key) | {key: str(made.path)}))
    identity = made.contents.identity
    return Build(
        board=board,
        bitstream=str(made.path if output is None else Path(output).absolute()),
        clock_mhz=(identity.lane_hz or identity.clock_hz) / 1e6,
        fmax_mhz=made.fmax_mhz,
        lanes=identity.lanes,
        utilisation={cell: asdict(usage) for cell, usage in made.utilisation.items()},
        components=identity.n,
        cores=tuple(core.label for core in identity.cores),
        weights=identity.weights,
        structure=identity.digest.hex() or None,
        delay_weight=identity.delay_weight,
        collapsed=circuit is not system.circuit,
        baud=identity.baud,
    )


def flash(
    bitstream: str | os.PathLike[str] | None = None,
    board: str | os.PathLike[str] | None = None,
    *,
    port: str | None = None,
    dry_run: bool = False,
) -> list[str]:
    """Load a bitstream onto a board.

    Args:
        bitstream: Its file. By default, the one built last.
        board: A name from `list_boards`, or a board's file. It is needed with a `bitstream`.
        port: Which of several attached boards: its serial port, or its USB serial number.
        dry_run: Don't run the programmer.

    Returns:
        The programmer's command.

    Raises:
        InputError: The bitstream is for another chip, or it isn't clear which board is meant.
        ToolError: The programmer is missing or failed.
        DeviceError: The programmer ran, and the FPGA didn't start.
    """
    from isoweight_boards.catalogue import board_key, find_board
    from isoweight_boards.flash import flash_bitstream, flash_command

    if board is not None:
        find_board(os.fspath(board))
        board = board_key(os.fspath(board))
    elif bitstream is not None:
        raise InputError(f"give {argument('board')}, to say which programmer to use")
    if bitstream is None:
        latest = _latest_without(None)
        board = board or next(reversed(latest), None)
        if board not in latest:
            which = f" for {board}" if board else ""
            raise InputError(f"nothing has been built{which}: run `isoweight board build` first")
        bitstream = latest[board]
    run = flash_command if dry_run else flash_bitstream
    return run(find_board(str(board)), Path(bitstream), port)


def server(
    system: System,
    listen: str | None = "0",
    *,
    lanes: int = 1,
    cores: Iterable[str] | None = None,
    collapse: bool | None = None,
) -> Server:
    """A virtual board for the system, bound to a port, or with `listen=None` to a pseudo-terminal.

    Use it in a `with` block. Its `address` is a source, and `serve()` answers until `stop()`.

    Args:
        system: The model whose structure the lanes judge.
        listen: "HOST:PORT", or a port on the loopback interface. "0" takes a free one.
        lanes: How many masks to judge in a clock. 0 only streams.
        cores: The generators to include. By default, all.
        collapse: Hold the hard part alone. By default, only if the whole is too large.
    """
    from isoweight_sim.server import Server, parse_address
    from isoweight_sim.virtual_board import VirtualBoard, virtual_contents

    if listen is not None:
        parse_address(listen)  # before the compiler's wait
    circuit = _to_hold(system.circuit, collapse)
    contents = virtual_contents(circuit.inputs, _cores(cores), circuit=circuit, lanes=lanes)
    return Server(VirtualBoard(contents), listen)


def check(source: str, system: System | None = None, *, seed: int = 0) -> Checkup:
    """Compare a device with the golden references.

    Args:
        source: A serial port, a pyserial URL, "auto" to find the attached board, or "sim".
        system: The model that it was built for. Without one, the lanes are not tested.
        seed: Chooses the masks to try.

    Returns:
        What agreed, and what didn't.
    """
    from isoweight.sources.device.driver import Driver, WrongAnswer
    from isoweight.sources.device.ports import VIRTUAL, SerialPort, VirtualPort
    from isoweight.sources.device.self_test import trials

    check_seed(seed)
    circuit = system.circuit if system else None
    if source != VIRTUAL:
        driver = Driver(SerialPort(source))
    elif circuit is None:
        raise InputError("the virtual board is built for a model, so give one")
    else:
        from isoweight_sim.virtual_board import VIRTUAL_LANES, virtual_contents

        circuit = _to_hold(circuit, None)
        contents = virtual_contents(circuit.inputs, circuit=circuit, lanes=VIRTUAL_LANES)
        driver = Driver(VirtualPort(contents))
    passed, failed, identity = {}, {}, driver.identity
    with closing(driver):
        if circuit is not None:
            circuit = _held(driver, circuit)
        for name, trial in trials(driver, circuit if identity.lanes else None, seed):
            try:
                passed[name] = trial()
            except WrongAnswer as error:
                failed[name] = str(error)
    return Checkup(
        source=driver.link.port.name,
        components=identity.n,
        cores=tuple(core.label for core in identity.cores),
        lanes=identity.lanes,
        clock_mhz=(identity.lane_hz or identity.clock_hz) / 1e6 or None,
        structure=identity.digest.hex() or None,
        passed=passed,
        failed=failed,
        retries=driver.link.retries,
        protocol=identity.version,
        delay_weight=identity.delay_weight,
    )


def _to_hold(
    circuit: Circuit, collapse: bool | None, fits: Callable[[Circuit], bool] = lambda circuit: True
) -> Circuit:
    if collapse is False or (collapse is None and circuit.inputs <= MAX_CELLS and fits(circuit)):
        return circuit
    from isoweight.exact.collapse import smallest_part

    part = smallest_part(circuit)
    if part is None and collapse:
        raise InputError(
            f"{argument('collapse')} leaves nothing for a board: this model is a tree of gates "
            "and votes, which `isoweight estimate` solves exactly"
        )
    return part.circuit if part and part.circuit.inputs < circuit.inputs else circuit


def _held(driver: Driver, circuit: Circuit) -> Circuit:
    """The circuit, or the part of it that the device was built for."""
    from isoweight.exact.collapse import part_held
    from isoweight.sources.device.driver import OtherModel

    try:
        driver.require(circuit, on_chip=driver.identity.lanes > 0)
    except OtherModel as other:
        if (part := part_held(circuit, other.n, other.key)) is None:
            raise
        return part.circuit
    return circuit


def _cores(names: Iterable[str] | None) -> Core | None:
    if names is None:
        return None
    return Core(sum({Core.named(name) for name in names}))


def _latest_file() -> Path:
    from isoweight_hdl.tools.cache import cache_root

    return cache_root() / "bitstreams" / "latest-1.json"


def _latest_without(board: str | None) -> dict[str, str]:
    """Each other board's last bitstream, the newest last."""
    with suppress(OSError, ValueError, AttributeError):
        return {
            x: path for x, path in json.loads(_latest_file().read_bytes()).items() if x != board
        }
    return {}
