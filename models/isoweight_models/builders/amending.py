"""Non-basic systems: a model, amended to survive some failure patterns and to fail on others.

A pattern is one vector: the names in it are down, and the model's other names work.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import islice

from isoweight_models.builders.checks import distinct, within
from isoweight_models.builders.chords import Colouring, with_chords
from isoweight_models.errors import InputError
from isoweight_models.logic.evaluation import values
from isoweight_models.logic.expression import ALWAYS, Expr, Kind, all_of, any_of, named, parts
from isoweight_models.logic.glmodel import GLModel
from isoweight_models.logic.structure import Structure, graph_circuit, structure_of
from isoweight_models.support import limits
from isoweight_models.support.messages import listed, unknown

ROUTES = ("monotone", "exact", "functions", "chords")
_BATCH = 8192

Pattern = frozenset[str]


@dataclass(frozen=True, kw_only=True)
class Amended(GLModel):
    """`base`, changed by the route `by`. Its edges keep their numbers, and chords come last."""

    base: GLModel = field(repr=False)
    survives: tuple[Pattern, ...] = field(repr=False)
    fails: tuple[Pattern, ...] = field(repr=False)
    by: str
    colourings: tuple[Colouring, ...] = field(default=(), repr=False)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.base.names


@dataclass(frozen=True, kw_only=True)
class Recorded(GLModel):
    """Edges as a file has them, with a record of the amendment that they were made by."""

    base: GLModel = field(repr=False)
    survives: tuple[Pattern, ...] = field(repr=False)
    fails: tuple[Pattern, ...] = field(repr=False)
    by: str


def pattern(model: GLModel, names: Sequence[str]) -> Pattern:
    """Check a list of failed names against the model."""
    distinct(map(named, names))
    strangers = set(names).difference(model.names)
    if strangers:
        raise InputError(f"in this graph, {unknown('name', min(strangers), model.names)}")
    return frozenset(names)


def amend(
    model: GLModel, survives: Iterable[Pattern], fails: Iterable[Pattern], by: str = ROUTES[0]
) -> Amended:
    if by not in ROUTES:
        raise InputError(unknown("route", str(by), ROUTES))
    up, down = tuple(dict.fromkeys(survives)), tuple(dict.fromkeys(fails))
    within("the number of patterns", len(up) + len(down), limits.PATTERNS)
    work = (len(up) + len(down)) * max(len(model.edges), len(model.names))
    within("the number of patterns times the graph's size", work, limits.PATTERN_WORK)
    _refuse_conflicts(up, down, by == "exact")
    # Where they come to the same, terms without negation are better: estimators can rely on them.
    single = by == "exact" and not _stays_monotone(model, up, down)

    def alone(failed: Pattern, among: Iterable[str]) -> Expr:
        """True when nothing else has failed."""
        return all_of(
            ~named(x) if x in failed else named(x) for x in among if single or x not in failed
        )

    def spared(failed: Pattern) -> Expr:
        """False when these have failed."""
        return any_of(
            named(x) if x in failed else ~named(x) for x in model.names if single or x in failed
        )

    colourings: list[Colouring] = []
    if by == "chords":
        edges, colourings = with_chords(model, _losses(model, up))
        changed = GLModel(tuple(edges))
    elif by == "functions":
        changed = _rescue(model, up, alone)
    else:
        changed = _rescue(model, up, lambda failed, _: alone(failed, model.names))
    return Amended(
        _kill(changed, down, spared).edges,
        model.terminals,
        base=model,
        survives=up,
        fails=down,
        by=by,
        colourings=tuple(colourings),
    )


def _refuse_conflicts(up: Sequence[Pattern], down: Sequence[Pattern], exact: bool) -> None:
    for fatal in down:
        for survived in up:
            if fatal == survived:
                raise InputError(f"the failure of {listed(sorted(fatal))} is survived and fatal")
            if not exact and fatal < survived:
                raise InputError(
                    f"the failure of {listed(sorted(fatal))} is fatal, yet that of "
                    f"{listed(sorted(survived))} is survived; only the exact route allows that"
                )


def _losses(model: GLModel, patterns: Sequence[Pattern]) -> list[frozenset[int]]:
    """The indices of the edges that each pattern loses."""
    live = values(Structure(ALWAYS), model.functions, patterns)
    losses: list[list[int]] = [[] for _ in patterns]
    for i, function in enumerate(model.functions):
        lost = ~live[function] & ((1 << len(patterns)) - 1)
        while lost:
            j = lost.bit_length() - 1
            losses[j].append(i)
            lost ^= 1 << j
    return list(map(frozenset, losses))


def _works(model: GLModel, lost: frozenset[int]) -> bool:
    return model.works(i not in lost for i in range(len(model.edges)))


def _stays_monotone(model: GLModel, up: Sequence[Pattern], down: Sequence[Pattern]) -> bool:
    """Whether, with just these vectors changed, a failure still never brings the system back."""
    if any(part.kind in (Kind.NOT, Kind.XOR) for part in parts(model.functions)):
        return False
    asked = dict.fromkeys(up, True) | dict.fromkeys(down, False)
    # As plain gates, the graph is evaluated on a whole batch of vectors at once.
    plain = structure_of(graph_circuit(model, model.names), model.names)
    # Every vector one repair from a survived one, or one failure from a fatal one, must agree.
    near = (
        (failed ^ {name}, works)
        for failed, works in asked.items()
        for name in model.names
        if (name in failed) == works
    )
    while batch := list(islice(near, _BATCH)):
        before = values(plain, [plain.works], [vector for vector, _ in batch])[plain.works]
        if any(asked.get(x, before >> j & 1) != works for j, (x, works) in enumerate(batch)):
            return False
    return True


def _rescue(
    model: GLModel, patterns: Sequence[Pattern], term: Callable[[Pattern, list[str]], Expr]
) -> GLModel:
    """OR a term onto just enough of the edges that each pattern loses.

    Those that read the most names come first, as a term over more names fits fewer other vectors.
    """
    reads = cache(lambda i: model.functions[i].names())
    terms = defaultdict(list)
    for failed, lost in zip(patterns, _losses(model, patterns), strict=True):
        if _works(model, lost):
            continue
        from networkx.utils import UnionFind  # slow to import, and most models have no need

        joined = UnionFind()
        for piece in model.pieces(i not in lost for i in range(len(model.edges))):
            joined.union(*piece)
        for i in sorted(lost, key=lambda i: (-len(reads(i)), i)):
            u, v, _ = model.edges[i]
            if joined[u] != joined[v]:
                joined.union(u, v)
                terms[i].append(term(failed, reads(i)))
        if len({joined[end] for end in model.terminals or model.vertices}) > 1:
            raise InputError("this graph is not connected even with all its edges")
    return _extended(model, terms, any_of)


def _kill(model: GLModel, patterns: Sequence[Pattern], term: Callable[[Pattern], Expr]) -> GLModel:
    """AND a term onto the edges of the terminal that each pattern leaves with the fewest."""
    terms = defaultdict(list)
    for failed, lost in zip(patterns, _losses(model, patterns), strict=True):
        if not _works(model, lost):
            continue
        if len(model.vertices) == 1:
            raise InputError("a graph of one vertex cannot fail: tolerate fewer failures")
        live = [(i, (u, v)) for i, (u, v, _) in enumerate(model.edges) if u != v and i not in lost]
        degree = Counter(end for _, ends in live for end in ends)
        weakest = min(model.terminals or model.vertices, key=degree.__getitem__)
        for i in (i for i, ends in live if weakest in ends):
            terms[i].append(term(failed))
    return _extended(model, terms, all_of)


def _extended(
    model: GLModel, terms: dict[int, list[Expr]], join: Callable[[Iterable[Expr]], Expr]
) -> GLModel:
    edges = (
        edge._replace(function=join([edge.function, *dict.fromkeys(terms.get(i, ()))]))
        for i, edge in enumerate(model.edges)
    )
    return GLModel(tuple(edges), model.terminals)
