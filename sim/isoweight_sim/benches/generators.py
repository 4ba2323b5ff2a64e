"""The bench of the generators that give one result a clock."""

from math import comb

from isoweight_sim.benches.harness import Harness, scenarios
from isoweight_sim.benches.scoreboard import Pressure, Scoreboard, points

__all__ = ["SCENARIOS", "points"]

PRESSURES: list[Pressure] = [
    lambda board: True,
    lambda board: board.random.random() < 0.6,
    lambda board: board.clock % 16 < 9,
    lambda board: board.waiting > 0,  # a receiver that raises ready only once it sees valid
]


async def _after_reset(harness: Harness) -> Scoreboard:
    board = Scoreboard(harness)
    await board.reset()
    return board


async def back_pressure(harness: Harness) -> None:
    """Each weight under each pattern of stalls."""
    board = await _after_reset(harness)
    weights = board.weights()
    for weight in weights:
        for board.pressure in PRESSURES:
            await board.start(weight)
            await board.take(120 // len(weights))


async def long_run(harness: Harness) -> None:
    """Long enough to use every cut, or for the delay generator to pass the end of a period."""
    board = await _after_reset(harness)
    board.pressure = lambda board: board.random.random() < 0.9
    if board.core["kind"] != "delay":
        await board.start(board.n // 2)
        await board.take(100 + 6 * board.n)
        return
    # Too large a weight counts as the greatest.
    for weight in [*board.weights(), board.heaviest + 1] if board.loadable else board.weights():
        period = comb(board.n, min(weight, board.heaviest))
        await board.start(weight)
        await board.take(period + board.n if period <= board.core["longest_period"] else 200)


async def edge_seeds(harness: Harness) -> None:
    board = await _after_reset(harness)
    for seed in (0, 1, -1):
        await board.start(board.n // 2, seed)
        await board.take(20)


async def reload(harness: Harness) -> None:
    """A new start in each clock of the warm-up, in mid-stream, and against a stopped receiver."""
    board = await _after_reset(harness)
    for pause in [*range(board.latency + 3), *board.random.sample(range(60), 4)]:
        board.pressure = board.random.choice([*PRESSURES, lambda board: False])
        await board.start(board.random.choice(board.weights()))
        await board.run(pause)
        await board.start(board.random.randint(1, board.n - 1))
        await board.run(board.latency + 10)


async def reset(harness: Harness) -> None:
    """Reset in the warm-up and in mid-stream. Only a core with no load may start again unasked."""
    board = await _after_reset(harness)
    for pause in (0, 1, board.latency - 1, board.latency + 1, board.latency + 20):
        board.pressure = board.random.choice([*PRESSURES, lambda board: False])
        await board.start(board.random.randint(1, board.n - 1))
        await board.run(pause)
        await board.reset()
        await board.run(board.latency + 5)


SCENARIOS = scenarios(back_pressure, long_run, edge_seeds, reload, reset)
