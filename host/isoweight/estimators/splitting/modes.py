"""Searches for the unlike ways in which a system can fail, by breeding minimal cuts.

A *mode* is a cut together with all that have as many failures in each class, and the same
subsystems down. Its *reach* is the log probability of so many failures or more in every class.
That overstates its risk where few such masks are fatal, and it does so equally on every rung.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.core.classes import Classes
from isoweight.core.strata import Floats
from isoweight.engine.criticality import fatal_columns, pare
from isoweight.engine.kept import gathered, scattered
from isoweight.engine.planes import COLUMNS
from isoweight.engine.scoring import Masks
from isoweight.engine.splitting import Subsystems
from isoweight.exact.likely_cuts import Cut

_RARE = 3.0
"""A class takes part in a mode if its count is at least this improbable, in nats."""
_NICHE = 6.0
"""Cuts compete only if each class's count is as improbable in both, to within this."""
_NEGLIGIBLE = 9.0
_PATIENCE = 5
_MOST_GENERATIONS = 48
_MOST_WORK = 1 << 30
"""Components times instructions, over all generations."""
_MOST_CUTS = 1024


class Modes(NamedTuple):
    """One row for each. Modes of one `kind` have the same classes and subsystems taking part."""

    masks: Masks
    counts: Floats
    states: NDArray[np.bool_]
    reach: Floats
    kind: NDArray[np.uint64]
    niche: NDArray[np.uint64]

    def taken(self, rows: NDArray[np.intp]) -> "Modes":
        return Modes._make(column[rows] for column in self)


class ModeSearch:
    """`log_risk` is a first guess at the unreliability, and may be far too low."""

    def __init__(
        self,
        subsystems: Subsystems,
        classes: Classes,
        log_risk: float,
        seed: int,
        tick: Callable[[], None],
    ) -> None:
        self._subsystems, self._classes, self._tick = subsystems, classes, tick
        self._log_risk, self._random = log_risk, np.random.default_rng(seed)
        self._n = len(classes.q)
        self._mortal = np.packbits(classes.q > 0, bitorder="little")
        self._tails = classes.log_tails(classes.q)
        self._prices = -np.log(np.maximum(classes.q, 1e-300))
        self._salt = self._random.integers(2**64, size=2 * len(classes) + 64, dtype=np.uint64)
        self._cuts: dict[bytes, float] = {}
        self.modes = self._described(np.zeros((0, len(self._mortal)), np.uint8))
        """The best of each niche, by falling reach."""

    def search(self, cuts: Iterable[Cut], fatal: Masks) -> None:
        """Set out from these minimal cuts, from these fatal masks, and from random ones."""
        listed = [sum(1 << i for i in cut).to_bytes(len(self._mortal), "little") for cut in cuts]
        self._admit(np.frombuffer(b"".join(listed), np.uint8).reshape(-1, len(self._mortal)))
        work = self._n * len(self._subsystems.envelope.code)
        generations = min(_MOST_GENERATIONS, _MOST_WORK // work)
        if generations:
            self._admit(self._pared(fatal[:COLUMNS], by_price=True))
        calm = 0
        for generation in range(generations if len(self._classes) > 1 else min(1, generations)):
            fresh = COLUMNS if generation < 3 or not len(self.modes.reach) else COLUMNS // 8
            masks = np.vstack([self._random_masks(fresh), self._children(COLUMNS - fresh)])
            calm = 0 if self._admit(self._pared(masks, bool(generation % 2))) else calm + 1
            if calm >= _PATIENCE:
                return

    def likeliest_cuts(self) -> list[Cut]:
        """Those whose own probability is a noticeable part of the risk, likeliest first."""
        ranked = sorted(self._cuts, key=lambda x: (self._cuts[x], x))[:_MOST_CUTS]
        rows = (np.unpackbits(np.frombuffer(x, np.uint8), bitorder="little") for x in ranked)
        return [Cut(np.flatnonzero(row).tolist()) for row in rows]

    def _drawn(self, density: Floats) -> Masks:
        """Each mask has its own probability of failure for each class."""
        draws = self._random.integers(2**15, size=(len(density), self._n), dtype=np.uint16)
        bits = draws < np.ceil(density * 2**15).astype(np.uint16)[:, self._classes.of]
        return np.packbits(bits, axis=1, bitorder="little") & self._mortal

    def _random_masks(self, count: int) -> Masks:
        random, classes = self._random, self._classes
        shape = count, len(classes)
        raised = np.where(random.random(shape) < 0.5, 1.0, random.random(shape))
        chosen = random.random(shape) < random.uniform(0.2, 1, (count, 1))
        return self._drawn(np.where(chosen, raised, classes.expected / classes.sizes))

    def _children(self, count: int) -> Masks:
        """Cuts with failures added in a class or two, which paring may then trade for others."""
        random, classes, modes = self._random, self._classes, self.modes
        if not count:
            return modes.masks[:0]
        _, first, kind = np.unique(modes.kind, return_index=True, return_inverse=True)
        best = modes.reach[first][kind]
        odds = (1 + (best - modes.reach) / 3) ** -3.0
        odds *= (1 + np.maximum(0, self._log_risk - best) / 20) ** -2 / np.bincount(kind, odds)[
            kind
        ]
        parents = random.choice(len(odds), count, p=odds / odds.sum())
        shape = count, len(classes)
        # Mostly the classes that the parent already draws on.
        pull = random.random(shape) * np.where(modes.counts[parents] > 0, 1.0, 0.75)
        chosen = pull >= 0.9 * pull.max(axis=1, keepdims=True)
        density = chosen * (1.0 / classes.sizes) ** random.random(shape)
        return np.asarray(modes.masks[parents] | self._drawn(density))

    def _pared(self, masks: Masks, by_price: bool) -> Masks:
        """The fatal ones, without the failures that they can spare. Classes go one at a time."""
        self._tick()
        random, of = self._random, self._classes.of
        turn = random.random(len(self._classes))[of]
        if by_price:
            turn = -self._prices * (0.3 + turn)
        order = np.lexsort((random.random(self._n), turn))
        program, planes = self._subsystems.envelope, scattered(masks, self._n)
        pare(program, planes, order)
        return gathered(planes, fatal_columns(program, planes, None, self._n), self._n)

    def _described(self, masks: Masks) -> Modes:
        counts, planes = self._classes.counts(masks), scattered(masks, self._n)
        everything = np.full((len(planes), planes.shape[2]), 2**64 - 1, np.uint64)
        states = self._subsystems.states(planes, everything)[: len(masks)]
        costs = -self._tails[np.arange(len(self._classes)), counts.astype(np.intp)]

        def hashed(*columns: NDArray[np.generic]) -> NDArray[np.uint64]:
            table = np.hstack(columns).astype(np.uint64)
            return table @ self._salt[: table.shape[1]]

        kind, niche = hashed(states, costs > _RARE), hashed(states, costs > _RARE, costs // _NICHE)
        return Modes(masks, counts, states, -costs.sum(axis=1), kind, niche)

    def _admit(self, cuts: Masks) -> bool:
        """Whether these cuts bring a mode that matters, or the best of its kind, much further."""
        prices = np.unpackbits(cuts, axis=1, count=self._n, bitorder="little") @ self._prices
        for row in np.flatnonzero(-prices > self._log_risk - _NEGLIGIBLE - 3):
            self._cuts[cuts[row].tobytes()] = float(prices[row])
        old = self.modes
        new = self._described(cuts)
        both = Modes._make(np.concatenate([getattr(old, x), getattr(new, x)]) for x in old._fields)
        ranked = np.argsort(-both.reach, kind="stable")
        self.modes = both.taken(ranked[np.sort(np.unique(both.niche[ranked], True)[1])])
        before = dict(zip(old.kind[::-1].tolist(), old.reach[::-1].tolist(), strict=True))
        leaders = self.modes.taken(np.unique(self.modes.kind, return_index=True)[1])
        return any(
            reach > max(before.get(kind, -math.inf) + 0.5, self._log_risk - 2 * _NEGLIGIBLE)
            for kind, reach in zip(leaders.kind.tolist(), leaders.reach.tolist(), strict=True)
        )
