"""Writes docs/api/ from the docstrings of the public names."""

import dataclasses
import inspect
import pkgutil
import re
import textwrap
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parents[1] / "api"
FACADES = ("study", "gl", "boards", "hierarchy", "distortion", "diagnosis")
CORES = (
    "isoweight_hdl.uniform.UniformGenerator",
    "isoweight_hdl.shift.ShiftGenerator",
    "isoweight_hdl.delay.DelayGenerator",
    "isoweight_hdl.fixed_delay.FixedDelayGenerator",
    "isoweight_hdl.bounded_delay.BoundedDelayGenerator",
    "isoweight_hdl.conditional.ConditionalGenerator",
    "isoweight_models.uniform.uniform_values",
    "isoweight_models.shift.shift_vectors",
    "isoweight_models.delay.delay_vectors",
    "isoweight_models.conditional.conditional_vectors",
    "isoweight_models.conditional.threshold_table",
    "isoweight_models.conditional.rounding_bias",
)
_INTERNAL = {"confined", "contradicts", "elaborate"}
_NOTE = "<!-- Written from the docstrings by docs/scripts/api_reference.py. -->"
_SECTION = re.compile(r"(Args|Parameters|Members|Attributes|Returns|Yields|Raises):\n(.*)", re.S)


def pages() -> dict[Path, str]:
    texts = {"cores": _page("The cores and their references", [(x, x) for x in CORES])}
    for module in ("isoweight", *(f"isoweight.{name}" for name in FACADES)):
        names = [(x, f"{module}.{x}") for x in pkgutil.resolve_name(module).__all__]
        texts[module.rpartition(".")[2]] = _page(f"`{module}`", names, module)
    return {FOLDER / f"{name}.md": text for name, text in texts.items()}


def _page(title: str, names: list[tuple[str, str]], module: str | None = None) -> str:
    things = {shown: pkgutil.resolve_name(name) for shown, name in names}
    things = {name: x for name, x in things.items() if not inspect.ismodule(x)}
    parts = [f"# {title}", _NOTE]
    if module is not None:
        things = dict(sorted(things.items(), key=lambda item: inspect.isclass(item[1])))
        # The examples and the remark on `__all__` are for `help`.
        paragraphs = (pkgutil.resolve_name(module).__doc__ or "").strip().split("\n\n")
        kept = [re.sub(r"The\s+names\s+in\s+`__all__`.*", "", x, flags=re.S) for x in paragraphs]
        parts += [x.strip() for x in kept if x.strip() and not x.startswith((" ", ">>>"))]
    things |= {base.__name__: base for x in things.values() for base in _documented_bases(x)}
    for name, thing in things.items():
        parts += [f"## `{name}`", *_entry(name.rpartition(".")[2], thing)]
    return "\n\n".join(parts) + "\n"


def _documented_bases(thing: Any) -> list[type]:
    """Those that its docstring sends the reader to."""
    bases = thing.__mro__[1:] if inspect.isclass(thing) else ()
    return [x for x in bases if f"`{x.__name__}`" in (thing.__doc__ or "")]


def _entry(name: str, thing: Any) -> Iterator[str]:
    if not inspect.isclass(thing) or "Parameters:" in (thing.__doc__ or ""):
        yield f"```text\n{textwrap.fill(_call(name, thing), 100, subsequent_indent='    ')}\n```"
    yield from _paragraphs(thing)
    if inspect.isclass(thing) and (members := list(_members(thing))):
        yield "Also:\n\n" + "\n".join(members)


def _call(name: str, function: Any) -> str:
    """The signature without types, which the text gives better."""
    signature = inspect.signature(function)
    plain = [
        x.replace(annotation=x.empty, default=x.default if _literal(x.default) else ...)
        for x in signature.parameters.values()
        if x.name not in ("self", "cls")
    ]
    text = str(signature.replace(parameters=plain, return_annotation=signature.empty))
    return name + text.replace("Ellipsis", "...")


def _literal(value: Any) -> bool:
    return value is inspect.Parameter.empty or " at 0x" not in repr(value)


def _paragraphs(thing: Any) -> Iterator[str]:
    for paragraph in re.split(r"\n\n(?=\S)", inspect.cleandoc(thing.__doc__ or "")):
        section = _SECTION.fullmatch(paragraph)
        if section is None:
            yield paragraph
            continue
        title, body = section[1].replace("Args", "Arguments"), textwrap.dedent(section[2])
        if title in ("Returns", "Yields"):
            yield f"{title}: {body}"
            continue
        items = (item.partition(": ") for item in re.split(r"\n(?=\S)", body))
        rows = (
            _row_fields(thing) if title == "Attributes" and dataclasses.is_dataclass(thing) else {}
        )
        lines = (f"- `{x}`: {' '.join(text.split())}{rows.get(x, '')}" for x, _, text in items)
        yield f"{title}:\n\n" + "\n".join(lines)


def _row_fields(cls: type) -> dict[str, str]:
    """For each attribute that is a table, a sentence that names its columns."""
    found = {}
    for name, hint in typing.get_type_hints(cls).items():
        row, *_ = typing.get_args(hint) or [None]
        if typing.get_origin(hint) is tuple and dataclasses.is_dataclass(row):
            found[name] = f" Each has {', '.join(f'`{x.name}`' for x in dataclasses.fields(row))}."
    return found


def _members(cls: type) -> Iterator[str]:
    """Its documented methods and properties, with those of our own base classes."""
    fields = {x.name for x in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    ours = [base for base in cls.__mro__ if base.__module__.startswith("isoweight")]
    for name in sorted({x for base in ours for x in vars(base)} - fields - _INTERNAL):
        member = getattr(cls, name)
        routine = inspect.isfunction(member) or inspect.ismethod(member)
        if name[0] != "_" and (routine or isinstance(member, property)) and member.__doc__:
            summary = " ".join(inspect.cleandoc(member.__doc__).split("\n\n")[0].split())
            yield f"- `{_call(name, member) if routine else name}`: {summary}"


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, content in pages().items():
        path.write_text(content, encoding="utf-8")
