"""Small models that between them use every feature of the fault-tree reader."""

from dataclasses import dataclass, field
from typing import Any

TIME = "<system-mission-time/>"
XI = 'xmlns:xi="http://www.w3.org/2001/XInclude"'


@dataclass(frozen=True)
class Case:
    """The first `given` of `files` are named to the tools, and the rest are included.

    Where SCRAM lacks a feature, `plain` is the same model spelt out without it.
    """

    name: str
    files: dict[str, str]
    given: int = 1
    plain: str | None = None
    time: float = 8760
    options: dict[str, Any] = field(default_factory=dict)


def x(tag: str, *children: str | float, **attributes: object) -> str:
    """An element. A number among its children is a constant, and a bare word an event."""

    def child(item: str | float) -> str:
        if not isinstance(item, str):
            return f'<{type(item).__name__} value="{item}"/>'
        return item if item.startswith("<") else f'<event name="{item}"/>'

    opening = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{tag}{opening}>{''.join(map(child, children))}</{tag}>"


def gate(name: str, formula: str, **attributes: object) -> str:
    return x("define-gate", formula, name=name, **attributes)


def event(name: str, law: str | float, **attributes: object) -> str:
    return x("define-basic-event", law, name=name, **attributes)


def house(name: str, value: str) -> str:
    return x("define-house-event", x("constant", value=value), name=name)


DATA = event("a", 0.1) + event("b", 0.23) + event("c", 0.37) + event("d", 0.041)


def tree(top: str, *definitions: str, data: str = DATA) -> str:
    return x("opsa-mef", x("define-fault-tree", gate("top", top), *definitions, data, name="t"))


def logic(name: str, top: str, *definitions: str, plain: str | None = None) -> Case:
    return Case(name, {"tree.xml": tree(top, *definitions)}, plain=plain and tree(plain))


def law(name: str, value: str | float, *definitions: str, time: float = 8760) -> Case:
    model = tree(x("and", "a", "e"), event("e", value), *definitions)
    return Case(name, {"tree.xml": model}, time=time)


def group(model: str, factors: dict[int, float], total: str | float = 0.02) -> Case:
    members = x("members", *(x("basic-event", name=name) for name in "pqr"))
    levels = x("factors", *(x("factor", value, level=level) for level, value in factors.items()))
    ccf = x("define-CCF-group", members, x("distribution", total), levels, name="g", model=model)
    top = x("or", x("atleast", "p", "q", "r", min=2), x("and", "p", "a"))
    timed = ", timed" if isinstance(total, str) else ""
    return Case(f"common cause: {model}{timed}", {"tree.xml": tree(top, ccf)})


def _not(formula: str) -> str:
    return x("not", formula)


_RATE = x("parameter", name="rate")
_FULL_TEST = (1e-3, 5e-3, 0.05, 100, 50, 0.1, 10)
_UNARY = "abs acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor neg"
_COMPARED = [
    x("mul", 2.0**-bit, x(tag, *pair))
    for bit, (tag, pair) in enumerate(
        [(tag, pair) for tag in ("eq", "df", "lt", "gt", "leq", "geq") for pair in [(1, 2), (2, 2)]]
        + [("and", (1, 0)), ("or", (1, 0)), ("not", (0,))],
        1,
    )
]
_BOTH = x("and", "a", "b")
_UNIT = gate("out", x("or", "inner", "a")) + event("inner", 0.3)
_INCLUDING = (
    f"<opsa-mef {XI}>" + x("define-fault-tree", gate("top", _BOTH), name="t") + "{}</opsa-mef>"
)

CASES = [
    *(logic(tag, x(tag, "a", "b", "c")) for tag in ("and", "or", "nand", "nor")),
    logic("not", x("and", "a", _not("b"))),
    logic("xor", x("xor", "a", "b")),
    logic("xor of three", x("xor", "a", "b", "c"), plain=x("xor", x("xor", "a", "b"), "c")),
    logic("iff", x("iff", "a", "b"), plain=x("or", _BOTH, x("nor", "a", "b"))),
    logic(
        "iff of three",
        x("iff", "a", "b", "c"),
        plain=_not(x("xor", _not(x("xor", "a", "b")), "c")),
    ),
    logic("imply", x("imply", "a", "b"), plain=x("or", _not("a"), "b")),
    logic("atleast", x("atleast", *"abcd", min=3)),
    logic(
        "cardinality",
        x("cardinality", *"abcd", min=1, max=2),
        plain=x("and", x("or", *"abcd"), _not(x("atleast", *"abcd", min=3))),
    ),
    logic("constants", x("or", x("and", "a", x("constant", value="true")), "b")),
    logic("constant top", x("or", "a", x("constant", value="true"))),
    logic("nested formulas", x("or", x("and", "a", x("xor", "b", x("nor", "c", "d"))), _not("c"))),
    logic("event under several gates", x("and", x("or", "a", "b"), x("or", "a", "c"))),
    logic("repeated argument", x("or", "a", "b", "a"), plain=x("or", "a", "b")),
    logic("one event voting twice", x("atleast", "g", "a", "b", "c", min=2), gate("g", "a")),
    logic(
        "house events",
        x("or", x("and", "on", "a"), x("and", "off", "b"), x("and", "unset", "c")),
        house("on", "true"),
        house("off", "false"),
        x("define-house-event", name="unset"),
    ),
    logic(
        "components and private names",
        x("and", "left.out", "t.right.out", "open"),
        x("define-component", _UNIT, name="left", role="private"),
        x(
            "define-component",
            _UNIT,
            event("open", 0.5, role="public"),
            name="right",
            role="private",
        ),
    ),
    logic("Cyrillic names", x("or", "насос-1", "a"), event("насос-1", 0.2)),
    Case(
        "top among several roots",
        {"tree.xml": tree("c", gate("other", _BOTH))},
        plain=tree(_BOTH),
        options={"top": "other"},
    ),
    Case(
        "several files",
        {"tree.xml": _INCLUDING.format(""), "data.xml": x("opsa-mef", x("model-data", DATA))},
        given=2,
    ),
    Case(
        "XInclude",
        {
            "tree.xml": _INCLUDING.format('<xi:include href="d.xml"/>'),
            "d.xml": x("model-data", DATA),
        },
    ),
    Case(
        "XInclude with a pointer",
        {
            "tree.xml": _INCLUDING.format(
                '<xi:include href="d.xml" xpointer="xpointer(/opsa-mef/*)"/>'
            ),
            "d.xml": x("opsa-mef", x("model-data", DATA)),
        },
    ),
    law("probability 0", 0),
    law("probability 1", 1),
    law("probability 1e-15", 1e-15),
    law(
        "parameters",
        x("mul", _RATE, 3),
        x("define-parameter", x("div", x("parameter", name="base"), 4), name="rate"),
        x("define-parameter", 0.2, name="base"),
    ),
    law("add, sub, mul, div", x("div", x("sub", x("add", 1, 2, 3), x("mul", 2, 0.4), 1), 7, 2)),
    law("min, max, mean", x("mean", x("min", 0.2, 0.1), x("max", 0.3, 0.7), 0.15)),
    law("pow, mod, pi", x("div", x("pow", x("mod", 17, 5), 1.5), x("pi"))),
    *(law(tag, x("div", x("add", 3, x(tag, 0.3)), 10)) for tag in _UNARY.split()),
    law("comparisons and logic", x("add", *_COMPARED)),
    law("ite", x("ite", x("gt", TIME, 100), 0.2, 0.4), time=50),
    law("switch", x("switch", x("case", x("bool", value="false"), 0.1), x("case", 1, 0.2), 0.3)),
    law("exponential", x("exponential", 3e-5, TIME)),
    law("exponential, other time", x("exponential", 3e-5, TIME), time=100),
    law("exponential, spelt out", x("sub", 1, x("exp", x("mul", -3e-5, TIME)))),
    law("Weibull", x("Weibull", 2e4, 1.7, 0, TIME)),
    law("Weibull, shifted", x("Weibull", 2e4, 1.7, 500, TIME)),
    law("GLM", x("GLM", 0.01, 1e-4, 2e-3, TIME), time=300),
    law("periodic test of 4", x("periodic-test", 1e-4, 720, 100, TIME)),
    law("periodic test of 4, when due", x("periodic-test", 1e-4, 730, 0, TIME)),
    law("periodic test of 5", x("periodic-test", 1e-4, 0.01, 720, 100, TIME)),
    *(
        law(f"periodic test of 11, {hours} h", x("periodic-test", *_FULL_TEST, *rest), time=hours)
        for hours, rest in [
            (40, (x("bool", value="true"), 0.7, 0.2, TIME)),
            (150, (x("bool", value="true"), 0.7, 0.2, TIME)),
            (155, (x("bool", value="false"), 0.7, 0.2, TIME)),
            (870, (x("bool", value="true"), 0.7, 0.2, TIME)),
        ]
    ),
    law("uniform deviate", x("uniform-deviate", 0.1, 0.4)),
    law("normal deviate", x("normal-deviate", 0.2, 0.01)),
    law("lognormal deviate", x("exponential", x("lognormal-deviate", 1e-5, 3, 0.95), TIME)),
    law("lognormal deviate of 2", x("lognormal-deviate", -5, 0.5)),
    law("gamma deviate", x("gamma-deviate", 2, 0.001)),
    law("beta deviate", x("beta-deviate", 2, 50)),
    Case(
        "histogram",
        {"tree.xml": tree("e", event("e", x("histogram", 1, x("bin", 2, 0.1), x("bin", 5, 0.3))))},
        plain=tree("e", event("e", x("div", x("add", 0.1, x("mul", 3, 0.3)), 4))),
    ),
    group("beta-factor", {3: 0.1}),
    group("beta-factor", {3: 0.1}, x("exponential", 1e-5, TIME)),
    group("MGL", {2: 0.1, 3: 0.3}),
    group("alpha-factor", {1: 0.9, 2: 0.07, 3: 0.03}),
    group("phi-factor", {1: 0.9, 2: 0.07, 3: 0.03}),
]
