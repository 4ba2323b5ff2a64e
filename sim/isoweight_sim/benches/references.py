"""What a generator should emit after a load, by the golden references and by port name."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise
from typing import Any

from isoweight_models.conditional import conditional_vectors
from isoweight_models.delay import delay_vectors, rotation_rule
from isoweight_models.delay_function import DelayFunction
from isoweight_models.shift import shift_vectors
from isoweight_models.uniform import uniform_values

Fields = dict[str, int]
"""A payload, by port name."""


def reference(core: Mapping[str, Any], load: Fields, table: Sequence[int] = ()) -> Iterator[Fields]:
    """`core` holds the fields of a `CoreSpec`."""
    n, k = core["n"], core["k"]
    if core["kind"] == "uniform":
        yield from ({"out_value": value} for value in uniform_values(n, load["load_seed"]))
    elif core["kind"] == "shift":
        first = load["load_mask"] if k is None else 2**k - 1
        masks = shift_vectors(n, first, load["load_seed"], fast_mixing=core["fast_mixing"])
        yield from ({"out_mask": mask} for mask in masks)
    elif core["kind"] == "conditional":
        k = load["load_weight"] if k is None else k
        masks = conditional_vectors(n, k, table, load["load_seed"])
        yield from ({"out_mask": mask} for mask in masks)
    else:
        k = min(load["load_weight"], core["max_k"] or n) if k is None else k
        rule = rotation_rule if core["function"] is None else DelayFunction(**core["function"])
        while True:
            for mask, following in pairwise(chain(delay_vectors(n, k, rule=rule), [-1])):
                yield {"out_mask": mask, "out_last": int(following < 0)}
