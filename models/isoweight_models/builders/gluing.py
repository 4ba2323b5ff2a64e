"""The gluing rule: the edges `A | φ1` and `A | φ2` become the one edge `A | (φ1 & φ2)`."""

from collections.abc import Iterable, Sequence

from isoweight_models.logic.expression import Expr, Kind, all_of, any_of, rewrite


def glued(functions: Sequence[Expr]) -> list[Expr]:
    """Glue neighbours until none have a term in common, and then do so inside each function.

    The canonical model lists together the edges that belong together, so this leaves exactly its
    minimal-loss form. Inside an AND the rule is the distributive law. Between the edges of some
    other cycle it is sound only if no vector loses just the two that are glued.
    """
    edges = _neighbours_glued(functions)
    while True:
        inner = rewrite(edges, _glue_factors)
        if all(inner[edge] is edge for edge in edges):
            return edges
        edges = [inner[edge] for edge in edges]


def _glue_factors(_: Expr, part: Expr) -> Expr:
    return all_of(_neighbours_glued(part.operands)) if part.kind is Kind.AND else part


def _neighbours_glued(functions: Iterable[Expr]) -> list[Expr]:
    done: list[Expr] = []
    for function in functions:
        while done and (both := _glue(done[-1], function)) is not None:
            done.pop()
            function = both
        done.append(function)
    return done


def _glue(first: Expr, second: Expr) -> Expr | None:
    if first.kind is not Kind.OR or second.kind is not Kind.OR:
        return None
    common = set(first.operands).intersection(second.operands)
    if not common:
        return None
    factors: list[Expr] = []
    for function in (first, second):
        rest = any_of(term for term in function.operands if term not in common)
        factors += rest.operands if rest.kind is Kind.AND else [rest]
    shared = [term for term in first.operands if term in common]
    product = all_of(factors)
    return any_of([*shared, product] if first.operands[0] in common else [product, *shared])
