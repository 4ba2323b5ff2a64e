"""The names that a model file defines, and the values that refer to them."""

from isoweight.formats.expressions import ExpressionError, parse_expression
from isoweight.formats.names import Ranges
from isoweight.formats.toml.document import Value
from isoweight_models.errors import InputError
from isoweight_models.logic.expression import Expr
from isoweight_models.support.messages import quoted, unknown


class Scope:
    """The names that a file defines, each with the value that defines it."""

    def __init__(self) -> None:
        self.names: dict[str, Value] = {}
        self.ranges = Ranges()

    def define(self, name: str, value: Value) -> None:
        if name in self.names:
            first = self.names[name].error("").line
            where = "twice" if first is None else f"on line {first}"
            raise value.error(f"{quoted(name)} is {'already ' * bool(first)}defined {where}")
        self.names[name] = value

    def expression(self, value: Value) -> Expr:
        source = value.string()
        try:
            return parse_expression(source, self.names, self.ranges)
        except ExpressionError as error:
            earlier = source.count(error.word, 0, error.offset)
            raise value.error(error.cause, error.word, earlier) from None
        except InputError as error:
            raise value.error(error.cause) from None

    def listed(self, value: Value) -> list[str]:
        """A name or a pattern, or an array of them."""
        names = []
        for item in value.array() if isinstance(value.raw, list) else [value]:
            with item.blamed():
                for name in self.ranges.expand(item.string()):
                    if name not in self.names:
                        raise InputError(unknown("name", name, self.names))
                    names.append(name)
        return names
