"""Every scenario on every core of a rack. `isoweight_sim.regression` supplies the parameters."""

from collections.abc import Awaitable, Callable
from math import comb
from random import Random
from typing import Any

import cocotb

from isoweight_sim.benches.scoreboard import Pressure, Scoreboard
from isoweight_sim.runner import bench_parameters

PARAMETERS = bench_parameters()

PRESSURES: list[Pressure] = [
    lambda board: True,
    lambda board: board.random.random() < 0.6,
    lambda board: board.clock % 16 < 9,
    lambda board: board.waiting,  # a receiver that raises ready only once it has seen valid
]


async def back_pressure(board: Scoreboard) -> None:
    """Each weight under each pattern of stalls."""
    weights = board.weights()
    for weight in weights:
        for board.pressure in PRESSURES:
            await board.start(weight)
            await board.take(120 // len(weights))


async def long_run(board: Scoreboard) -> None:
    """Long enough to use every cut, or for the delay generator to pass the end of a period."""
    board.pressure = lambda board: board.random.random() < 0.9
    if board.core["kind"] != "delay":
        await board.start(board.n // 2)
        await board.take(100 + 6 * board.n)
        return
    # Too large a weight counts as n.
    for weight in [*board.weights(), board.n + 1] if board.loadable else board.weights():
        period = comb(board.n, min(weight, board.n))
        await board.start(weight)
        await board.take(period + board.n if period <= PARAMETERS["longest_period"] else 200)


async def edge_seeds(board: Scoreboard) -> None:
    for seed in (0, 1, -1):
        await board.start(board.n // 2, seed)
        await board.take(20)


async def reload(board: Scoreboard) -> None:
    """A new start in each clock of the warm-up, in mid-stream, and against a stopped receiver."""
    for pause in [*range(board.latency + 3), *board.random.sample(range(60), 4)]:
        board.pressure = board.random.choice([*PRESSURES, lambda board: False])
        await board.start(board.random.choice(board.weights()))
        await board.run(pause)
        await board.start(board.random.randint(1, board.n - 1))
        await board.run(board.latency + 10)


async def reset(board: Scoreboard) -> None:
    """Reset in the warm-up and in mid-stream. Only a core with no load may start again unasked."""
    for pause in (0, 1, board.latency - 1, board.latency + 1, board.latency + 20):
        board.pressure = board.random.choice([*PRESSURES, lambda board: False])
        await board.start(board.random.randint(1, board.n - 1))
        await board.run(pause)
        await board.reset()
        await board.run(board.latency + 5)


SCENARIOS = {f.__name__: f for f in (back_pressure, long_run, edge_seeds, reload, reset)}


def _test(core: dict[str, Any], scenario: Callable[[Scoreboard], Awaitable[None]]) -> Any:
    name = f"{core['label']}/{scenario.__name__}"

    async def test(top: Any) -> None:
        # Seeded by name, so that a test does the same alone as among others.
        board = Scoreboard(top, core, Random(f"{PARAMETERS['seed']}/{name}"))
        await board.reset()
        await scenario(board)

    return cocotb.test(name=name)(test)


# cocotb finds tests among a module's globals.
globals().update(
    (f"test_{core['label']}_{name}", _test(core, SCENARIOS[name]))
    for core in PARAMETERS.get("cores", [])
    for name in PARAMETERS["scenarios"]
)
