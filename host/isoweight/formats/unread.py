"""The columns and attributes that were passed over, and which of them their author may miss."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from isoweight.formats.headings import figure_heading, heading, units_heading
from isoweight.formats.text import Place
from isoweight.formats.units import pieces, unit_in_prose, unit_of
from isoweight_models.support.messages import listed

_TELLING = re.compile(
    r"fail|fault|prob|reliab|avail|lambda|λ|mt[bt][fr]|mdt|pfd|repair|downtime|outage|exposure|duty|"
    r"qty|quantity|mission|interval|weibull|coverage|redundan|spare|standby|commoncause|ccf|"
    r"service$|status|enabled|disabled|active$|directed|oneway"
)
_HARMLESS = re.compile(
    r"|[xyzrgbnw]|no|nr|num|number|row|index|item|line|unnamed\d*|key|\w*id|pos(ition)?|"
    r"lat(itude)?|lon(g|gitude)?|lng|len(gth)?(km|m)?|dist(ance)?(km|m)?|km|"
    r"(pen)?width|height|(font)?size|colou?r|capacity|bandwidth|\w*speed\w*|latency|delay|"
    r"(unit)?(cost|price)|mass|(part|serial)(no|number)|rev(ision)?|page|train|zone|floor|№"
)
_BOOLEANS = {"true", "false", "yes", "no", "y", "n", "on", "off"}


@dataclass
class _Column:
    place: Place
    figures: bool = False


class Unread:
    def __init__(self) -> None:
        self.columns: dict[str, _Column] = {}

    def note(self, key: str, value: object, place: Place) -> None:
        column = self.columns.get(key) or self.columns.setdefault(key, _Column(place))
        if isinstance(value, Mapping):  # a drawing's settings have figures too, but not by name
            column.figures = column.figures or any(figure_heading(str(x)) for x in value)
        else:
            column.figures = column.figures or _is_figure(str(value))

    def telling(self) -> list[str]:
        """Those named like failure data, and those with figures that could be."""
        return [
            key
            for key, column in self.columns.items()
            if _TELLING.search(heading(key))
            or figure_heading(key)
            or (column.figures and not _HARMLESS.fullmatch(heading(key)))
        ]

    def notices(self) -> list[str]:
        keys = self.telling()
        if not keys:
            return []
        advice = ""
        if any(heading(key) == "spares" for key in keys):
            advice = "; if they take over from a failed unit, call the column 'standby spares'"
        elif any(units_heading(key) is not None for key in keys):
            advice = "; a figure with no unit is in hours, or per hour"
        place = self.columns[keys[0]].place
        return [f"{place}: no use is made of {listed(keys)}: it changes no figure{advice}"]


def _is_figure(text: str) -> bool:
    if unit_in_prose(text):
        return True
    if len(text) > 60:
        return False
    written = pieces(text)
    if written is None:
        return text.casefold() in _BOOLEANS or (len(text) > 1 and unit_of(text) is not None)
    return not written.unit or unit_of(written.unit) is not None
