"""Components in classes of near equals, so that a mask is summed up by a few counts."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from isoweight.core.strata import Floats


class Classes:
    """A *tilt* adds a number to the log odds of each class's members."""

    def __init__(self, q: Floats, of: Sequence[int]) -> None:
        self.q, self.of = q, np.array(of, np.intp)
        self.sizes = np.bincount(self.of)
        self.expected = np.bincount(self.of, q)
        with np.errstate(divide="ignore"):
            self._log_q, self._log_p = np.log(q), np.log1p(-q)
        members = self.of == np.arange(len(self.sizes))[:, None]
        self._members = _words(np.packbits(members, axis=1, bitorder="little"))

    def __len__(self) -> int:
        return len(self.sizes)

    def counts(self, masks: NDArray[np.uint8]) -> Floats:
        """[mask, class]: how many have failed."""
        words = np.ascontiguousarray(_words(masks).T)
        counts = np.zeros((len(self), len(masks)), np.int32)
        for row, word in zip(*self._members.nonzero(), strict=True):
            counts[row] += np.bitwise_count(words[word] & self._members[row, word])
        return counts.T.astype(float)

    def tilted(self, tilt: Floats) -> Floats:
        """Each component's probability."""
        raised = self._log_q + tilt[self.of]
        return np.where(tilt[self.of], np.exp(raised - np.logaddexp(raised, self._log_p)), self.q)

    def log_normaliser(self, tilt: Floats) -> float:
        """A mask's tilted probability is its real one times exp(counts·tilt − this)."""
        return float(np.logaddexp(self._log_q + tilt[self.of], self._log_p).sum())

    def towards(self, counts: Floats) -> Floats:
        """The tilt under which about so many fail. No class becomes more reliable."""
        wanted = np.minimum(counts, self.sizes - 0.05)
        raised = (wanted > self.expected) & (self.expected > 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            odds = [np.log(x) - np.log(self.sizes - x) for x in (wanted, self.expected)]
            return np.where(raised, odds[0] - odds[1], 0.0)

    def log_tails(self, q: Floats) -> Floats:
        """[class, k]: of k failures or more, if each member had the class's mean of `q`."""
        k, sizes = np.arange(self.sizes.max() + 1), self.sizes[:, None]
        log_factorials = np.array([math.lgamma(x + 1) for x in k.tolist()])
        mean = (np.bincount(self.of, q) / self.sizes).clip(1e-300, 1 - 1e-16)[:, None]
        ways = log_factorials[sizes] - log_factorials - log_factorials[(sizes - k).clip(0)]
        logs = ways + k * np.log(mean) + (sizes - k) * np.log1p(-mean)
        logs[k > sizes] = -np.inf
        return np.minimum(0.0, np.logaddexp.accumulate(logs[:, ::-1], axis=1)[:, ::-1])


def _words(masks: NDArray[np.uint8]) -> NDArray[np.uint64]:
    padded = np.zeros((len(masks), -(-masks.shape[1] // 8) * 8), np.uint8)
    padded[:, : masks.shape[1]] = masks
    return padded.view(np.uint64)
