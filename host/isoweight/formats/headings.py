"""What a column's heading, an attribute's name or a key says that it holds."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from isoweight.formats.quantities import DIMENSIONS, QUANTITIES
from isoweight.formats.units import Unit, unit_of
from isoweight_models.support.messages import listed, quoted

_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # East Asian digits and signs
_KEYS = {
    name: key
    for key, names in {
        "q": "q failureprobability probabilityoffailure unreliability unavailability pfd pfdavg "
        "probabilityoffailureondemand",
        "p": "p reliability availability",
        "rate": "rate failurerate lambda λ failurerateλ pfh",
        "fit": "fit fits fitrate",
        "mtbf": "mtbf mttf meantimebetweenfailures meantimetofailure",
        "mttr": "mttr meantimetorepair meanrepairtime repairtime",
        "coverage": "coverage faultcoverage",
        "spares": "standbyspares spares",
        "active": "standbyactive activeunits active",
        "dormancy": "dormancy standbydormancy dormancyfactor",
        "switching": "switching standbyswitching",
        "group": "commoncause commoncausegroup ccfgroup",
        "beta": "beta β betafactor βfactor",
        "mgl": "mgl",
        "alpha": "alpha alphafactors",
    }.items()
    for name in names.split()
}
_UNITS = re.compile(
    r"(.*?)(?:units?(?:ofmeasure(?:ment)?)?|uom|einheit|unité|unidad|едизм|одвим|"
    r"единиц[аы](?:измерения)?|одиниц[яі](?:вимір\w*)?)|units?(?:of|for)(.+)"
)
_MEANT = {
    "probability": "it could mean either: q is failing, and p is working",
    "prob": "it could mean either: q is failing, and p is working",
    "spares": "write standby = { spares = 1 }",
    "beta": "a common cause is a table of its own: [common_cause.NAME], with `of` and `beta`",
    **dict.fromkeys(("repair", "repair_rate"), "write mttr, the mean time that a repair takes"),
    "shape": "write weibull = { shape = 1.5, scale = 2e5 }",
}


class Heading(NamedTuple):
    """`unit_text` is as written, and may be no unit that is known."""

    key: str
    unit_text: str = ""

    @property
    def unit(self) -> Unit | None:
        return unit_of(self.unit_text) if self.unit_text else None


def narrowed(text: str) -> str:
    return text if text.isascii() else text.translate(_NARROW)


def heading(cell: str) -> str:
    """A header cell without its case, spacing, punctuation or bracketed unit."""
    return re.sub(r"[\W_]", "", re.split(r"[(\[]", narrowed(cell))[0]).casefold()


def quantity_of(cell: str) -> str | None:
    """Which of `QUANTITIES` a heading names, if any."""
    found = figure_heading(cell)
    return found.key if found and found.key in QUANTITIES else None


@lru_cache(maxsize=4096)
def figure_heading(cell: str) -> Heading | None:
    """The figure and its unit, as in `MTBF (y)`, `MTBF, h`, `rate_per_hour` and `Failures/year`."""
    cell = narrowed(cell).strip()
    if len(cell) > 120:
        return None
    title, *bracketed = re.split(r"(?=[(\[%])", cell, maxsplit=1)
    rest = "".join(bracketed)
    if key := _KEYS.get(heading(title)):
        # `Failure rate (λ)` only says the same thing twice.
        again = re.match(r"[(\[]([^)\]]*)[)\]],?", rest)
        if again and _KEYS.get(heading(again[1])) == key and not unit_of(again[1]):
            rest = rest[again.end() :]
        return Heading(key, rest.strip())
    for gap in re.finditer(r"[\s,_]+|(?=[/×])", title):
        key, text = _KEYS.get(heading(title[: gap.start()])), cell[gap.end() :]
        unit = unit_of(text) if key in DIMENSIONS else None
        # `MTBF min` is likelier the least than in minutes.
        if key and unit and unit.fits(DIMENSIONS[key]) and (key, heading(text)) != ("mtbf", "min"):
            return Heading(key, text)
    if re.match("failures|fpmh", cell, re.I) and (unit := unit_of(cell)) and unit.fits("rate"):
        return Heading("rate", cell)
    return None


def units_heading(cell: str) -> str | None:
    """For a column of units, the figure that they are for, or "" if it doesn't say."""
    match = _UNITS.fullmatch(heading(cell))
    if match is None or heading(cell) in _KEYS:
        return None
    owner = match[1] or match[2] or ""
    if owner in ("", "time", "measurement", "data", "value"):
        return ""
    return _KEYS.get(owner, owner)


def misspelling(word: str, valid: Iterable[str]) -> str | None:
    """The one valid word that this is a slip of the fingers for.

    Likeness is not enough: `mttr` is like `mtbf`, and `PFD` like `p`, but they mean other things.
    So a short word may only have lost, doubled or swapped a letter.
    """
    word = word.casefold()
    if not 3 <= len(word) <= 40:
        return None
    found = [key for key in {*valid, *_KEYS} if len(key) > 2 and _is_slip(word, key)]
    meant = {key if key in valid else _KEYS[key] for key in found}
    return only if len(meant) == 1 and (only := meant.pop()) in valid else None


def _is_slip(word: str, key: str) -> bool:
    places = range(len(key))
    slips = {key + "s", *(key[:i] + key[i + 1 :] for i in places)}
    slips.update(key[: i + 1] + key[i:] for i in places)
    slips.update(key[:i] + key[i + 1 : i + 2] + key[i] + key[i + 2 :] for i in places)
    mistyped = len(word) == len(key) > 6 and sum(map(str.__ne__, word, key)) == 1
    return word in slips or mistyped


def unknown_key(word: str, valid: Collection[str], kind: str = "key") -> str:
    """Like `messages.unknown`, but its hint never changes what a figure means."""
    message = f"unknown {kind} {quoted(word)}"
    known = figure_heading(word)
    if known and known.key in valid:
        if known.unit_text:
            return f'{message}; write {known.key} = "…", with the unit after the number'
        return f"{message}; did you mean {known.key!r}?"
    if guess := misspelling(word, valid):
        return f"{message}; did you mean {guess!r}?"
    if word.casefold() in _MEANT and "standby" in valid:
        return f"{message}; {_MEANT[word.casefold()]}"
    return f"{message}; choose from {listed(valid, 20)}"
