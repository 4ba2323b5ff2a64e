"""Golden reference of the delay-function generator. Bit i of a mask is cell i.

It works on text, cell 0 first, so that it reads like the definition.
"""

from collections.abc import Callable, Iterator

from isoweight_models.core_limits import check_size

Rule = Callable[[str], bool]
"""A delay function: from the inner cells 1 … n−2, whether the last cell sits out the shift."""


def mask_text(n: int, mask: int) -> str:
    """A mask in 0s and 1s, cell 0 first."""
    return f"{mask:0{n}b}"[::-1]


def rotation_rule(inner: str) -> bool:
    """The delay function that serves every n and k.

    Split the inner cells as head · 0^y · 1^z, with z and then y as large as can be. Delay if
    y > 0 and 0^y · 1^z · 10 · head is the least of its rotations.
    """
    if "0" not in inner:
        return False
    head = inner.rstrip("1").rstrip("0")
    word = inner[len(head) :] + "10" + head
    return all(word <= word[i:] + word[:i] for i in range(1, len(word)))


def delay_vectors(n: int, k: int, *, rule: Rule = rotation_rule) -> Iterator[int]:
    """One period, from the mask whose last k cells are 1 to the one that leads back to it.

    Args:
        n: Cells in a mask, from 2 to 1024.
        k: Ones in a mask, from 0 to n.
        rule: The delay function, such as a `DelayFunction`.

    Returns:
        An iterator of the masks. With the default rule, it gives each of the C(n,k) once.

    Raises:
        InputError: n or k is out of range.
    """
    check_size(n, k)
    return _period("0" * (n - k) + "1" * k, rule)


def _period(start: str, rule: Rule) -> Iterator[int]:
    cells = start
    while True:
        yield int(cells[::-1], 2)
        first, inner, last = cells[0], cells[1:-1], cells[-1]
        # With equal end cells the two steps are the same, and the rule need not be asked.
        delayed = first != last and rule(inner)
        cells = inner + (first + last if delayed else last + first)
        if cells == start:
            return
