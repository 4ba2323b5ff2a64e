"""Reads the Berkeley Logic Interchange Format, with its models flattened."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from isoweight.distortion.netlists.wiring import Wiring, wire
from isoweight.formats.text import Place, Text
from isoweight_models.logic.circuit import Builder
from isoweight_models.logic.netlist import Netlist
from isoweight_models.support.messages import argument, listed, quoted, unknown
from isoweight_models.support.walk import CycleError, postorder, show_cycle

MOST_CELLS = 2_000_000

_CELLS = (".names", ".latch", ".subckt", ".conn", ".barbuf")
_KNOWN = (".model", ".inputs", ".outputs", ".clock", ".exdc", ".end", *_CELLS)
# Annotations and timing, which leave the logic as it is.
_IGNORED = re.compile(
    r"\.(attr|param|cname|clock_event|cycle|area|delay|wire|wire_load_slope|"
    r"(default_)?(input_arrival|output_required|input_drive|output_load|max_input_load))"
)


@dataclass
class _Cover:
    """A sum of products, or its complement if the rows give 0."""

    cubes: list[str] = field(default_factory=list)
    value: str | None = None

    def __call__(self, builder: Builder, operands: list[int]) -> int:
        products = [
            builder.all(x ^ (c == "0") for x, c in zip(operands, cube, strict=True) if c != "-")
            for cube in self.cubes
        ]
        return builder.any(products) ^ (self.value == "0")

    def add(self, words: list[str], width: int, place: Place) -> None:
        cube, value = "".join(words[:-1]), words[-1]
        if len(cube) != width or cube.strip("01-") or value not in ("0", "1"):
            raise place.error(
                f"a row of this table has {width} of 0, 1 and -, then a space and 0 or 1, "
                f"not {quoted(' '.join(words))}"
            )
        if self.value not in (None, value):
            raise place.error("the rows of one table must all give 1, or all give 0")
        self.cubes.append(cube)
        self.value = value


class _Cell(NamedTuple):
    command: str
    words: list[str]
    place: Place
    cover: _Cover


@dataclass
class _Model:
    inputs: list[tuple[str, Place]] = field(default_factory=list)
    outputs: list[tuple[str, Place]] = field(default_factory=list)
    cells: list[_Cell] = field(default_factory=list)
    clocks: list[tuple[str, Place]] = field(default_factory=list)
    declared: set[str] = field(default_factory=set)


def read_blif(text: Text, top: str | None, notices: list[str]) -> Netlist:
    """`top` is the model to read; by default, the first."""
    models = _models(text, notices)
    top = next(iter(models)) if top is None else top
    if top not in models:
        raise text.place().error(f"{argument('top')}: {unknown('model', top, models)}")
    for name in _check_size(models, top, text):
        _complete_ports(models[name], models, notices, inner=name != top)
    wiring = Wiring(text.place())
    for name, place in models[top].inputs:
        wiring.input(name, place)
    for name, place in models[top].outputs:
        wiring.output(name, place)
    pending, instances = [("", models[top])], 0
    while pending:
        suffix, model = pending.pop()
        for command, words, place, cover in model.cells:
            nets = [word + suffix for word in words]
            if command == ".names":
                wiring.define(nets[-1], cover, nets[:-1], place)
            elif command == ".latch":
                wiring.register(nets[1], nets[0], place)
            elif command == ".subckt":
                instances += 1
                inner = f"#{instances}"  # no net of the file has a # in its name
                _connect(wiring, words, models[words[0]], suffix, inner, place)
                pending.append((inner, models[words[0]]))
            else:
                wiring.define(nets[1], wire, nets[:1], place)
    return wiring.netlist(top, notices)


def _connect(
    wiring: Wiring, words: list[str], model: _Model, outer: str, inner: str, place: Place
) -> None:
    inputs, outputs = dict(model.inputs), dict(model.outputs)
    for word in words[1:]:
        port, _, net = word.partition("=")
        if not net:
            raise place.error(f"write a connection as port=net, not {quoted(word)}")
        if port in inputs:
            wiring.define(port + inner, wire, [net + outer], place)
        elif port in outputs:
            wiring.define(net + outer, wire, [port + inner], place)
        else:
            raise place.error(unknown("port", port, [*inputs, *outputs]))


def _complete_ports(
    model: _Model, models: Mapping[str, _Model], notices: list[str], inner: bool
) -> None:
    """A clock is an input. With no list, inputs are what nothing drives, and outputs the unread."""
    read: dict[str, Place] = {}
    driven: dict[str, Place] = {}
    controls: set[str] = set()
    for command, words, place, _ in model.cells:
        if command == ".subckt":
            outputs = dict(models[words[0]].outputs)
            for port, _, net in (word.partition("=") for word in words[1:]):
                (driven if port in outputs else read).setdefault(net, place)
            continue
        *sources, target = words if command == ".names" else words[:2]
        controls.update(words[3:4] if command == ".latch" else ())
        driven.setdefault(target, place)
        for net in sources:
            read.setdefault(net, place)
    known = {*driven, *dict(model.inputs)}
    for name, place in dict(model.clocks).items():
        # One that only clocks latches is no part of the logic between them.
        if name not in known and (inner or name in read or name in dict(model.outputs)):
            model.inputs.append((name, place))
            known.add(name)
    inferred = {
        ".inputs": [item for item in read.items() if item[0] not in known],
        ".outputs": [x for x in driven.items() if x[0] not in read and x[0] not in controls],
    }
    for (command, found), ports in zip(
        inferred.items(), (model.inputs, model.outputs), strict=True
    ):
        if found and command not in model.declared:
            ports += found
            notices.append(
                f"{found[0][1]}: the model has no {command}, so they are taken to be "
                f"{listed(dict(found))}"
            )


def _check_size(models: Mapping[str, _Model], top: str, text: Text) -> list[str]:
    """The models in use, each after those that it contains."""

    def used(name: str) -> Iterator[str]:
        for cell in models[name].cells:
            if cell.command == ".subckt":
                if cell.words[0] not in models:
                    raise cell.place.error(unknown("model", cell.words[0], models))
                yield cell.words[0]

    sizes: dict[str, int] = {}
    try:
        for name in postorder([top], used):
            own = sum(len(cell.words) + len(cell.cover.cubes) for cell in models[name].cells)
            sizes[name] = own + sum(sizes[inner] for inner in used(name))
    except CycleError as cycle:
        raise text.place().error(f"a model contains itself: {show_cycle(cycle.nodes)}") from None
    if sizes[top] > MOST_CELLS:
        raise text.place().error(f"more pins and table rows than the limit of {MOST_CELLS:,}")
    return list(sizes)


def _statements(text: Text) -> Iterator[tuple[list[str], Place]]:
    words: list[str] = []
    first = 1
    for number, raw in enumerate([*text.content.split("\n"), ""], 1):
        line = raw.partition("#")[0].rstrip()
        first = first if words else number
        words += line.removesuffix("\\").split()
        if words and not line.endswith("\\"):
            yield words, Place(text.file, first)
            words = []


def _models(text: Text, notices: list[str]) -> dict[str, _Model]:
    models: dict[str, _Model] = {}
    model: _Model | None = None
    table: _Cell | None = None
    for (command, *words), place in _statements(text):
        if not command.startswith("."):
            if table is None:
                raise place.error(f"expected a command such as .names, not {quoted(command)}")
            table.cover.add([command, *words], len(table.words) - 1, place)
            continue
        table = None
        if command == ".end" or _IGNORED.fullmatch(command):
            model = None if command == ".end" else model
            continue
        if command in (".gate", ".mlatch", ".blackbox", ".search", ".start_kiss"):
            raise place.error(f"{command} is not supported: write the logic out as .names tables")
        if command not in _KNOWN:
            raise place.error(unknown("command", command, _KNOWN))
        if command == ".model" or not models:
            name = words[0] if command == ".model" and words else text.stem
            if name in models:
                raise place.error(f"there are two models called {quoted(name)}")
            model = models[name] = _Model()
        if model is None:
            raise place.error(f"{command} comes after .end, outside any .model")
        if command in (".inputs", ".outputs"):
            ports = model.inputs if command == ".inputs" else model.outputs
            ports += ((word, place) for word in words)
            model.declared.add(command)
        elif command == ".clock":
            model.clocks += ((word, place) for word in words)
        elif command == ".exdc":
            notices.append(f"{place}: don't-care conditions are ignored")
            model = _Model()
        elif command in _CELLS:
            if len(words) < (1 if command in (".names", ".subckt") else 2):
                raise place.error(f"{command} has too few names after it")
            model.cells.append(_Cell(command, words, place, _Cover()))
            table = model.cells[-1] if command == ".names" else None
    if not models:
        raise text.place().error("there is no .model in this file")
    return models
