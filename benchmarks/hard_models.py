"""Seeded models in which unlike ways to fail compete, each with its exact unreliability.

A model has two to four *modes*, joined by OR, by a vote or by a graph. Some modes read a common
pool of components, in a way that defeats modules, conditioning and decision diagrams. But they see
only how many of the pool have failed, and whether a run of neighbours has. Given those two, the
modes are independent, so the answer is a short sum that shares no code with isoweight.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, product

import numpy as np
from scipy import stats

LEAST_Q, MOST_Q = 1e-14, 0.9
LEAST_TOTAL, MOST_TOTAL = 1e-45, 1e-9
LEAST_SHARE = 0.01
_LARGE_POOL = 80
_GRAPHS = (
    "ab bc ca",
    "ab bc cd da",
    "ab bc cd da ac",
    "ab bc cd da ac bd",
    "ab bc cd de ea ac ce",
)


@dataclass(frozen=True)
class HardModel:
    """`shares` has, for each mode, the share of the risk that goes if it never fails."""

    text: str
    unreliability: float
    join: str
    kinds: tuple[str, ...]
    shares: tuple[float, ...]


@dataclass(frozen=True)
class _Pool:
    size: int
    run: int

    def chances(self, q: float) -> np.ndarray:
        """[failures, whether `run` neighbours are among them]"""
        failures = np.arange(self.size + 1)
        ways = [(x, math.comb(self.size, j) - x) for j in failures for x in [self._runless(j)]]
        each = q**failures * (1 - q) ** (self.size - failures)
        return np.array(ways, float) * each[:, None]

    def _runless(self, failures: int) -> int:
        gaps = self.size - failures + 1
        return sum(
            (-1) ** i * math.comb(gaps, i) * math.comb(self.size - i * self.run, gaps - 1)
            for i in range(failures // self.run + 1)
        )


@dataclass
class _Mode:
    """`down(q)` is its chance for each state of the pool, if its `own` components have that q."""

    kind: str
    own: list[str]
    works: str
    down: Callable[[float], np.ndarray | float]
    fixed: dict[str, float] = field(default_factory=dict)
    blocks: dict[str, str] = field(default_factory=dict)
    q: float = MOST_Q


def _between(rng: random.Random, low: float, high: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def _run_chance(size: int, run: int, q: float) -> float:
    lengths, reached = np.eye(run)[0], 0.0
    for _ in range(size):
        reached += lengths[-1] * q
        lengths = np.r_[lengths.sum() * (1 - q), lengths[:-1] * q]
    return reached


def _crowd(rng: random.Random, name: str, pool: _Pool, worn: bool = False) -> _Mode:
    """A large vote, many of whose members are also lost with one or two of the pool.

    If it is `worn`, half its members are likelier down than up. Its chance then holds up on a
    ladder's first rungs while that of a small cut falls, and the small cut's share dips.
    """
    members = list(combinations(range(1, pool.size + 1), 2))
    lost = [math.comb(j, 2) for j in range(pool.size + 1)]
    if rng.random() < 0.3 or pool.size >= _LARGE_POOL:
        each = 1 if pool.size >= _LARGE_POOL else rng.randint(3, 8)
        members = [(i,) for i in range(1, pool.size + 1) for _ in range(each)]
        lost = [j * each for j in range(pool.size + 1)]
    size, loose = len(members), rng.choice((0, rng.randint(40, 130)))
    needed = rng.randint(8, size // 2) + rng.randint(loose // 2, loose)
    loose_q = rng.choice((0.9, _between(rng, 0.05, 0.9)))
    if worn:
        loose, loose_q, needed = size, _between(rng, 0.5, 0.75), size + rng.randint(-5, 5)
    counts = np.arange(loose + 1)
    lost_column = np.array(lost)[:, None]

    def down(q: float) -> np.ndarray:
        tails = stats.binom.sf(needed - 1 - lost_column - counts, size - lost_column, q)
        return (tails @ stats.binom.pmf(counts, loose, loose_q))[:, None]

    blocks = {
        f"{name}_n{i}": f"{name}_u{i} & ({' | '.join(f'c{j}' for j in member)})"
        for i, member in enumerate(members, 1)
    }
    fixed = {f"{name}_a[1..{loose}]": loose_q} if loose else {}
    works = f"tolerates({needed - 1}, {', '.join([f'{name}_n[1..{size}]', *fixed])})"
    return _Mode("crowd", [f"{name}_u[1..{size}]"], works, down, fixed, blocks)


def _pool_vote(rng: random.Random, name: str, pool: _Pool) -> _Mode:
    needed = rng.randint(3, 10)
    enough = (np.arange(pool.size + 1) >= needed)[:, None]
    works = f"tolerates({needed - 1}, c[1..{pool.size}]) | {name}_x"
    return _Mode("pool vote", [f"{name}_x"], works, lambda q: enough * q)


def _pool_run(rng: random.Random, name: str, pool: _Pool) -> _Mode:
    works = f"consecutive({pool.run}, c[1..{pool.size}]) | {name}_x"
    return _Mode("pool run", [f"{name}_x"], works, lambda q: np.array([[0, q]]))


def _vote(rng: random.Random, name: str, pool: _Pool) -> _Mode:
    size = round(_between(rng, 3, 250))
    needed, own = rng.randint(2, size), f"{name}_x[1..{size}]"
    works = f"tolerates({needed - 1}, {own})"
    return _Mode("vote", [own], works, lambda q: stats.binom.sf(needed - 1, size, q))


def _runs(rng: random.Random, name: str, pool: _Pool) -> _Mode:
    """Runs of neighbours, in each of up to three rows."""
    size, run = rng.randint(20, 50), rng.randint(2, 9)
    rows = [f"{name}_{row}[1..{size}]" for row in "xyz"[: rng.randint(1, 3)]]
    works = " | ".join(f"consecutive({run}, {row})" for row in rows)
    return _Mode("runs", rows, works, lambda q: _run_chance(size, run, q) ** len(rows))


def _pairs(rng: random.Random, name: str, pool: _Pool) -> _Mode:
    size = rng.randint(10, 60)
    needed = rng.randint(2, size // 2)
    blocks = {f"{name}_n{i}": f"{name}_x{i} | {name}_y{i}" for i in range(1, size + 1)}
    own = [f"{name}_{side}[1..{size}]" for side in "xy"]
    works = f"tolerates({needed - 1}, {name}_n[1..{size}])"
    return _Mode("pairs", own, works, lambda q: stats.binom.sf(needed - 1, size, q * q), {}, blocks)


def _connected(edges: list[str], vertices: set[str]) -> bool:
    reached = {"a"}
    for _ in vertices:
        reached |= {v for edge in edges if reached & set(edge) for v in edge}
    return reached == vertices


def _join(
    rng: random.Random, join: str, modes: list[str]
) -> tuple[list[str], list[str], Callable[[tuple[int, ...]], bool]]:
    """The file's last lines, the plain components that take part, and when the system is down."""
    if join == "or":
        return ["[system]", f'works = "{" & ".join(modes)}"'], [], any
    if join == "vote":
        guards = [f"g{i}" for i in range(rng.randint(len(modes) < 3, 2))]
        needed = rng.randint(2, max(2, min(3, len(modes) + len(guards) - 1)))
        works = f"tolerates({needed - 1}, {', '.join(modes + guards)})"
        return ["[system]", f'works = "{works}"'], guards, lambda down: sum(down) >= needed
    edges = rng.choice([x.split() for x in _GRAPHS if 0 <= len(x.split()) - len(modes) <= 3])
    rng.shuffle(edges)
    guards = [f"g{i}" for i in range(len(edges) - len(modes))]
    listed = ", ".join(
        f'["{u}", "{v}", "{x}"]' for (u, v), x in zip(edges, modes + guards, strict=True)
    )

    def fails(down: tuple[int, ...]) -> bool:
        live = [edge for edge, lost in zip(edges, down, strict=True) if not lost]
        return not _connected(live, set("".join(edges)))

    return ["[graphs.net]", f"edges = [{listed}]", "[system]", 'works = "net"'], guards, fails


def _solve(rising: Callable[[float], float], wanted: float) -> float:
    """The probability, to four digits and within the limits, at which it reaches that."""
    low, high = math.log(LEAST_Q), math.log(MOST_Q)
    for _ in range(17):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(math.exp(middle)) < wanted else (low, middle)
    return min(max(float(f"{math.exp(low):.4g}"), LEAST_Q), MOST_Q)


def _attempt(
    rng: random.Random, join: str, count: int, scale: float, worn: bool
) -> HardModel | None:
    pool = _Pool(rng.randint(_LARGE_POOL, 150) if worn else rng.randint(15, 22), rng.randint(3, 7))
    kinds = [_crowd, *rng.choices((_crowd, _pool_vote, _pool_run, _vote, _runs, _pairs), k=3)]
    if worn:
        kinds[:2] = partial(_crowd, worn=True), _pool_run
    names = [f"m{i}" for i in range(count)]
    modes = [kind(rng, name, pool) for kind, name in zip(kinds, names, strict=False)]
    ending, guards, fails = _join(rng, join, names)
    fatal = [down for down in product((0, 1), repeat=count + len(guards)) if fails(down)]
    scale **= 1 / min(map(sum, fatal))
    wanted = [scale * _between(rng, 0.03, 3) for _ in modes]
    guard_q = [max(LEAST_Q, scale * _between(rng, 0.03, 3)) for _ in guards]

    def tune(pool_q: float, part: float) -> None:
        chances = pool.chances(pool_q)
        for mode, aim in zip(modes, wanted, strict=True):
            if pool_q or not mode.kind.startswith("pool"):
                mode.q = _solve(lambda q, m=mode: (chances * m.down(q)).sum(), aim * part)

    # The pool is to bring some mode down about as often as that mode's own components do.
    tune(0.0, rng.uniform(0.05, 0.95))
    given = [mode.down(mode.q) / aim for mode, aim in zip(modes, wanted, strict=True)]
    pick = rng.choice((max, min)) if join == "or" and not worn else max
    given = [x for x in given if np.ndim(x)]
    pool_q = _solve(lambda q: pick((pool.chances(q) * x).sum() for x in given), 1.0)
    pool_q = pool_q if join == "or" else max(LEAST_Q, float(f"{pool_q * rng.random() ** 3:.4g}"))
    tune(pool_q, 1.0)
    chances = pool.chances(pool_q)

    def total(down: list[np.ndarray | float]) -> float:
        terms = (
            math.prod(x if lost else 1 - x for x, lost in zip(down, state, strict=True))
            for state in fatal
        )
        return float(sum((chances * term).sum() for term in terms))

    down = [*(np.minimum(1.0, mode.down(mode.q)) for mode in modes), *guard_q]
    risk = total(down)
    if not LEAST_TOTAL <= risk <= MOST_TOTAL or max(guard_q, default=0) > MOST_Q:
        return None
    shares = tuple(1 - total([*down[:i], 0.0, *down[i + 1 :]]) / risk for i in range(count))
    if not all(LEAST_SHARE <= share <= 1 - LEAST_SHARE for share in shares):
        return None
    components = {f"c[1..{pool.size}]": pool_q, **dict(zip(guards, guard_q, strict=True))}
    blocks = {}
    for name, mode in zip(names, modes, strict=True):
        components |= dict.fromkeys(mode.own, mode.q) | mode.fixed
        blocks |= mode.blocks | {name: mode.works}
    lines = [
        "[components]",
        *(f'"{name}" = {{ q = {q!r} }}' for name, q in components.items()),
        "[blocks]",
        *(f'{name} = "{works}"' for name, works in blocks.items()),
        *ending,
    ]
    return HardModel("\n".join(lines) + "\n", risk, join, tuple(m.kind for m in modes), shares)


def hard_model(seed: int) -> HardModel:
    rng = random.Random(seed)
    join, count = ("or", "vote", "graph")[seed % 3], rng.randint(2, 4)
    worn = seed % 4 == 3
    while True:
        if model := _attempt(rng, join, count, _between(rng, LEAST_TOTAL, MOST_TOTAL), worn):
            return model
