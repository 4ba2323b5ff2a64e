"""Estimates from a device that holds only a system's hard part."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from isoweight.core.problem import Problem
from isoweight.core.result import ROUNDING, Finding
from isoweight.estimators.run import RunState
from isoweight.exact.collapse import Collapse, part_held, smallest_part
from isoweight.sources.device.driver import OtherModel
from isoweight.sources.device.ports import VIRTUAL
from isoweight.sources.supply import Supply
from isoweight_models.core_limits import MAX_CELLS

# A virtual board for more cells is slow to compile and to run.
_QUICK_CELLS = 128


def part_on_device(run: RunState, supply: Supply, whole: Problem) -> Collapse | None:
    """None if the device serves the whole. The virtual board is built for whichever suits it."""
    choice = supply.choice
    with run.setting_up("opening the source"):
        if set(choice.sources) == {VIRTUAL}:
            large = whole.n > (MAX_CELLS if choice.record else _QUICK_CELLS)
            part = smallest_part(whole.circuit, run.tick) if large else None
            if part is None or part.circuit.inputs == whole.n:
                return None
        else:
            try:
                supply.open(whole)
                return None
            except OtherModel as other:
                if (part := part_held(whole.circuit, other.n, other.key)) is None:
                    raise
        collapse = Collapse(part, run.tick)
    supply.holds_only(part.circuit)
    run.notices.append(
        f"{choice.name} samples the model's hard part, which has {part.circuit.inputs} inputs. "
        "The rest is solved exactly"
    )
    return collapse


def lifting(collapse: Collapse, whole: Problem) -> Callable[[Finding], Finding]:
    """From a finding about the hard part, to the one about the system."""
    line = collapse.line(np.array(whole.q)[:, None], np.array(whole.p)[:, None])
    if_up, if_down = float(line.if_up[0]), float(line.if_down[0])
    if (if_up, if_down) == (0, 1):
        return lambda found: found

    def at(down: float) -> float:
        return min(1.0, float(line.at(down)[0]))

    def lift(found: Finding) -> Finding:
        low, high = sorted(map(at, found.interval))
        least, most = sorted(map(at, found.bounds))
        return replace(
            found,
            unreliability=at(found.unreliability),
            std_error=found.std_error * abs(if_down - if_up),
            interval=(low, high),
            bounds=(least * (1 - ROUNDING), min(1.0, most * (1 + ROUNDING))),
            strata=(),  # the part's don't add up to the system's
        )

    return lift
