"""Generating polynomials of a count, for many mission times at once.

The last axis holds the coefficients, and the one before it the times. Nothing is subtracted and no
Fourier transform is used, so every coefficient keeps its digits however small it is.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isoweight.core.strata import Floats

# Products that underflow are a hundred times slower, so long factors are scaled out of that range.
_SCALE = 2.0**500
_LONG = 1 << 12
# Pieces this short stay in the cache, and BLAS doesn't spread them over threads.
_PIECE = 1 << 11


@dataclass(frozen=True)
class Counting:
    """Counts the leaves that are `lost`, or else those reached. Power `cap` means that or more."""

    lost: bool
    cap: int

    @classmethod
    def towards(cls, needs: int, leaves: int) -> "Counting":
        """Whichever count tells sooner whether `needs` leaves are reached."""
        fatal = leaves - needs + 1
        return cls(fatal < needs, min(fatal, needs))

    def odds(self, polynomial: Floats) -> tuple[Floats, Floats]:
        """From the root's polynomial, the probabilities of too few leaves and of enough."""
        below, capped = polynomial[:, :-1].sum(axis=1).clip(0, 1), polynomial[:, -1].clip(0, 1)
        return (capped, below) if self.lost else (below, capped)

    def shift(self, polynomial: Floats, *, lost: int, reached: int) -> Floats:
        """With so many more leaves whose fate is certain."""
        places = min(self.cap, lost if self.lost else reached)
        if not places:
            return polynomial
        zeros = np.zeros((*polynomial.shape[:-1], places))
        return self._capped(np.concatenate((zeros, polynomial), axis=-1))

    def multiply(self, a: Floats, b: Floats) -> Floats:
        """`a` may have more leading axes than `b`."""
        shape, (m, n) = a.shape[:-1], (a.shape[-1], b.shape[-1])
        product = np.zeros((*shape, m + n - 1))
        rows = a.size // m
        if m * n <= _LONG and min(m, n) <= 2 * rows:
            short, long = (a, b) if m < n else (b, a)
            for i in range(min(m, n)):
                product[..., i : i + max(m, n)] += long * short[..., i, None]
        else:
            a, b = a * _SCALE, np.broadcast_to(b * _SCALE, (*shape, n))
            for row in np.ndindex(shape):
                _convolve(a[row], b[row], product[row])
            product[product < 1e-6] = 0  # about 1e-307, once scaled back
            product /= _SCALE**2
        return self._capped(product)

    def product(self, factors: Sequence[tuple[Floats, int]]) -> Floats:
        """Of polynomials raised to powers. Pairing neighbours keeps most products short."""
        alike = defaultdict(list)
        for polynomial, power in factors:
            item = self._power(polynomial, power)
            alike[item.shape].append(item)
        items: list[Floats] = []
        for stack in map(np.array, alike.values()):
            while half := len(stack) // 2:
                items += list(stack[2 * half :])
                stack = self.multiply(stack[:half], stack[half : 2 * half])
            items.append(stack[0])
        items.sort(key=lambda polynomial: polynomial.shape[-1])
        while len(items) > 1:
            pairs = [self.multiply(a, b) for a, b in zip(items[::2], items[1::2], strict=False)]
            items = pairs + items[2 * len(pairs) :]
        return items[0]

    def _power(self, polynomial: Floats, power: int) -> Floats:
        result = polynomial
        for digit in f"{power:b}"[1:]:
            result = self.multiply(result, result)
            if digit == "1":
                result = self.multiply(result, polynomial)
        return result

    def _capped(self, polynomial: Floats) -> Floats:
        if polynomial.shape[-1] > self.cap + 1:
            polynomial[..., self.cap] = polynomial[..., self.cap :].sum(axis=-1)
            return polynomial[..., : self.cap + 1]
        return polynomial


def _convolve(a: Floats, b: Floats, out: Floats) -> None:
    if max(len(a), len(b)) <= _PIECE:
        out[:] = np.convolve(a, b)
        return
    pieces = _pieces(b)
    for i, left in _pieces(a):
        for j, right in pieces:
            out[i + j :][: len(left) + len(right) - 1] += np.convolve(left, right)


def _pieces(polynomial: Floats) -> list[tuple[int, Floats]]:
    """Pieces that hold every term, each with its lowest power."""
    pieces = []
    powers = np.flatnonzero(polynomial)
    while len(powers):
        taken = np.searchsorted(powers, powers[0] + _PIECE)
        pieces.append((int(powers[0]), polynomial[powers[0] : powers[taken - 1] + 1]))
        powers = powers[taken:]
    return pieces
