"""The types of flags that take a unit."""

from typing import Any

import click

from isoweight_models.errors import InputError


class Hours(click.ParamType):
    """A time such as 1000, 10y or "90 min", in hours."""

    name = "TIME"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        from isoweight.formats.units import hours

        try:
            return hours(value)
        except InputError as error:
            self.fail(error.cause, param, ctx)


class Probability(click.ParamType):
    """A probability such as 1e-3, 0.1% or 1×10⁻³. Its range is for the command to check."""

    name = "P"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        from isoweight.formats.units import measured

        try:
            return float(measured(str(value), "probability"))
        except InputError as error:
            self.fail(error.cause, param, ctx)
