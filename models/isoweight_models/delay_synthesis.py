"""Finds a simple delay function for one n and k.

Plain steps run round a rotation class. A delay at inner cells u of weight k − 1 crosses between
the classes of 1·u·0 and 0·u·1, so each such u is an edge of a graph on the classes, and any
spanning tree of that graph gives a full period. At other weights of u the end cells are equal,
and the function's value doesn't matter.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import accumulate, combinations
from math import comb
from operator import and_, or_
from random import Random

from isoweight_models.core_limits import check_seed, check_size, check_whole
from isoweight_models.delay_function import DelayFunction, Term
from isoweight_models.errors import InputError
from isoweight_models.prng import rotate_left

MAX_SEARCH_MASKS = 50_000
ROUNDS = 2000
_CANDIDATES = 6
"""The most terms tried for each one kept. Always trying so many would be too greedy."""
_UPHILL = 0.03
"""The chance of keeping a tree that costs one literal more than the one before."""


def delay_function(n: int, k: int, *, seed: int = 0, rounds: int = ROUNDS) -> DelayFunction:
    """A minimised sum of products whose full period has been checked by walking it.

    Up to two ones, or two zeros, have a closed form at any n. Otherwise `rounds` of local search
    look for the tree with the fewest literals. No literal or term of the result can be dropped
    without changing its tree, but another tree may be simpler still.

    Args:
        n: Cells in the register, from 2 to 1024.
        k: Ones in a mask, from 0 to n.
        seed: Of the search. The same seed gives the same function.
        rounds: Of the search.

    Returns:
        The function, which `verilog("delay", n=n, k=k, function=...)` builds into a core.

    Raises:
        InputError: An argument is out of range, or a search would cover over 50,000 masks.
    """
    check_size(n)
    check_whole("k", k, 0, n)
    check_seed(seed)
    check_whole("rounds", rounds, 0)
    rare = min(k, n - k)
    if rare < 2:
        terms: Iterable[Term] = ()
    elif rare == 2:
        terms = (((cell, True),) for cell in range(1, n // 2))
    elif comb(n, k) <= MAX_SEARCH_MASKS:
        terms = _Search(n, rare, Random(seed)).run(rounds)
    else:
        raise InputError(
            f"C({n},{k}) is more than the {MAX_SEARCH_MASKS:,} masks that the search can take. "
            "The delay core needs no synthesised function: `isoweight verilog delay` builds any k"
        )
    if rare != k:  # complementing every cell commutes with both kinds of step
        terms = (tuple((cell, not value) for cell, value in term) for term in terms)
    function = DelayFunction(n, k, tuple(sorted(terms, key=lambda term: (len(term), term))))
    function.check()
    return function


class _Search:
    """Sets of edges are integers, with a bit for each edge."""

    def __init__(self, n: int, k: int, random: Random) -> None:
        self._random = random
        self._inner = range(1, n - 1)
        self._ones = list(combinations(self._inner, k - 1))
        classes: dict[int, int] = {}

        def class_of(cells: Iterable[int]) -> int:
            mask = sum(1 << cell for cell in cells)
            least = min(rotate_left(mask, turn, n) for turn in range(n))
            return classes.setdefault(least, len(classes))

        self._ends = [(class_of((0, *ones)), class_of((*ones, n - 1))) for ones in self._ones]
        self._classes = len(classes)
        self._all = 2 ** len(self._ones) - 1
        self._edges_of = {}
        for cell in self._inner:
            edges = sum(1 << edge for edge, ones in enumerate(self._ones) if cell in ones)
            self._edges_of[cell, True], self._edges_of[cell, False] = edges, self._all ^ edges

    def run(self, rounds: int) -> list[Term]:
        """Each round takes out a few terms and spans the classes again."""
        best = current = self._span([])
        for _ in range(rounds):
            kept = max(0, len(current) - self._random.randint(1, 4))
            trial = self._span(self._random.sample(current, kept))
            if self._random.random() < _UPHILL ** max(0, _literals(trial) - _literals(current)):
                current = trial
                best = min(best, current, key=_literals)
        tree = self._union(best)
        return self._irredundant([self._prime(term, tree) for term in best])

    def _cover(self, term: Iterable[tuple[int, bool]]) -> int:
        return reduce(and_, map(self._edges_of.__getitem__, term), self._all)

    def _union(self, terms: Iterable[Term]) -> int:
        return reduce(or_, map(self._cover, terms), 0)

    def _span(self, terms: list[Term]) -> list[Term]:
        """Adds terms to a forest until it is a tree, each the best of a few by edges a literal."""
        forest = self._union(terms)
        parents: dict[int, int] = {}
        self._join(forest, self._ends, parents)
        crossing: Iterable[int] = range(len(self._ends))
        while forest.bit_count() < self._classes - 1:
            roots = [_root(parents, node) for node in range(self._classes)]
            ends = [(roots[a], roots[b]) for a, b in self._ends]
            crossing = [edge for edge in crossing if ends[edge][0] != ends[edge][1]]
            starts = self._random.choices(crossing, k=self._random.randint(1, _CANDIDATES))
            grown = [self._term_through(edge, forest, ends) for edge in starts]
            term, added = max(grown, key=lambda pair: pair[1].bit_count() / len(pair[0]))
            self._join(added, self._ends, parents)
            terms.append(term)
            forest |= added
        return self._irredundant(terms)

    def _term_through(
        self, edge: int, forest: int, ends: list[tuple[int, int]]
    ) -> tuple[Term, int]:
        """A short random term that holds `edge` and closes no cycle, with the edges it adds."""
        room = self._classes - 1 - forest.bit_count()

        def fits(term: list[tuple[int, bool]]) -> bool:
            added = self._cover(term) & ~forest
            return added.bit_count() <= room and self._join(added, ends, {})

        ones = self._ones[edge]
        # Some good terms are mostly ones and others mostly zeros, so vary which tend to come first.
        eagerness = self._random.choice((0.25, 1, 4, 4))
        literals = [(cell, cell in ones) for cell in self._inner]
        literals.sort(key=lambda literal: self._random.random() ** (eagerness if literal[1] else 1))
        term = [literals.pop(0)]
        while not fits(term):
            term.append(literals.pop(0))
        for literal in term[:-1]:
            if fits(shorter := [other for other in term if other != literal]):
                term = shorter
        return tuple(sorted(term)), self._cover(term) & ~forest

    @staticmethod
    def _join(edges: int, ends: list[tuple[int, int]], parents: dict[int, int]) -> bool:
        """Merges the ends of `edges` in `parents`. Stops with False if one closes a cycle."""
        for edge in _members(edges):
            a, b = (_root(parents, end) for end in ends[edge])
            if a == b:
                return False
            parents[a] = b
        return True

    def _prime(self, term: Term, tree: int) -> Term:
        for literal in term:
            shorter = tuple(other for other in term if other != literal)
            if not self._cover(shorter) & ~tree:
                term = shorter
        return term

    def _irredundant(self, terms: list[Term]) -> list[Term]:
        """Drops the terms that others cover, the longest first."""
        terms = sorted(terms, key=len)
        covers = [self._cover(term) for term in terms]
        earlier = list(accumulate(covers, or_, initial=0))
        kept, later = [], 0
        for index in reversed(range(len(terms))):
            if covers[index] & ~(earlier[index] | later):
                kept.append(terms[index])
                later |= covers[index]
        return kept


def _literals(terms: list[Term]) -> int:
    return sum(map(len, terms))


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (highest := bits.bit_length() - 1)
        bits ^= 1 << highest


def _root(parents: dict[int, int], node: int) -> int:
    while (parent := parents.get(node)) is not None:
        parents[node] = node = parents.get(parent, parent)
    return node
