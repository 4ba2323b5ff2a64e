"""Opens the devices or the recording that `--source` names."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from isoweight.core.batch import Source
from isoweight.core.problem import Problem
from isoweight.sources.device.driver import Driver
from isoweight.sources.device.pool import DevicePool
from isoweight.sources.device.ports import VIRTUAL, SerialPort, VirtualPort
from isoweight.sources.device.recording import Recorder, check_replaceable
from isoweight.sources.device.replay import ReplaySource
from isoweight.sources.device.shapes import conditional_pays
from isoweight.sources.device.source import DeviceSource
from isoweight_models.errors import DeviceError, InputError
from isoweight_models.protocol import Core
from isoweight_models.support.messages import argument

if TYPE_CHECKING:
    from isoweight_hdl.device.top import Contents


def open_devices(
    sources: Sequence[str],
    problem: Problem,
    *,
    on_chip: bool = False,
    record: str | None = None,
    conditional: bool | None = None,
) -> Source:
    """Each of `sources` is `sim`, a serial port, a pyserial URL, or the path of a recording.

    `conditional` says whether to sample with that generator. By default it serves the strata in
    which it gives more effective samples a second than the shift generator.
    """
    if recordings := [name for name in sources if name != VIRTUAL and _is_file(name)]:
        if len(sources) > 1 or on_chip or record:
            raise InputError(
                f"a recording can't go with another source, {argument('on_chip')} or "
                f"{argument('record')}",
                file=recordings[0],
            )
        return ReplaySource(recordings[0], problem)
    if record and (on_chip or conditional):
        raise InputError(
            f"{argument('record')} saves uniform masks, so it can't go with "
            f"{argument('on_chip')} or {argument('method', 'conditional')}"
        )
    if twice := [name for name in sources if name != VIRTUAL and sources.count(name) > 1]:
        raise InputError(f"{argument('source')} {twice[0]} is given twice")
    if record:
        check_replaceable(record)
        conditional = False

    devices, failures = [], []
    with ExitStack() as stack:
        for name in sources:
            try:
                if name == VIRTUAL:
                    driver = Driver(VirtualPort(_virtual_contents(problem, on_chip, conditional)))
                else:
                    driver = Driver(SerialPort(name))
            except DeviceError as error:
                failures.append(error)
                continue
            stack.callback(driver.close)
            devices.append(DeviceSource(driver, problem, on_chip=on_chip, conditional=conditional))
        if not devices:
            raise DeviceError("; ".join(map(str, failures)))
        pool = DevicePool(devices, failures)
        if record:
            pool.record_to(Recorder(record, problem.n, pool.shapes))
        stack.pop_all()
    return pool


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except (OSError, ValueError):
        return False


def _virtual_contents(problem: Problem, on_chip: bool, conditional: bool | None) -> Contents:
    """Only what this run can use, as each core takes seconds to compile."""
    from isoweight_sim.virtual_board import VIRTUAL_LANES, virtual_contents

    equal = len(set(problem.q)) == 1
    lanes = VIRTUAL_LANES * on_chip
    full = virtual_contents(problem.n, circuit=problem.circuit, lanes=lanes)
    if conditional is None:
        conditional = conditional_pays(full.identity, problem.q, on_chip)
    cores = Core.MIXING | (full.cores & Core.DELAY if equal or not on_chip else 0)
    cores |= Core.CONDITIONAL if conditional else 0
    return virtual_contents(problem.n, cores, circuit=problem.circuit, lanes=lanes)
