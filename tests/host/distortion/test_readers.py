"""Each format gives the function that it says, and each mistake an error with its place."""

import itertools
import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mutation import mutations

from isoweight.distortion import analyse, load_circuit
from isoweight_models.errors import InputError
from isoweight_models.logic.netlist import Signal

EXAMPLES = Path(__file__).parents[3] / "examples" / "distortion"
BUS = ".inputs a[0] a[1] b[0] b[1] b[2] c\n.outputs c\n"


@pytest.fixture
def read(tmp_path):
    def read(name, content, table=None, **options):
        (tmp_path / name).write_text(content)
        if table is not None:
            options["probabilities"] = tmp_path / "table.csv"
            options["probabilities"].write_text(table)
        return load_circuit(tmp_path / name, **options)

    return read


@pytest.fixture
def computes(outputs_of):
    def computes(circuit, function):
        vectors = itertools.product((0, 1), repeat=len(circuit.inputs))
        return all(outputs_of(circuit, x) == tuple(function(*x)) for x in vectors)

    return computes


@pytest.mark.parametrize("name", ["full-adder.bench", "full-adder.blif"])
def test_the_full_adders_add(name, computes):
    circuit = load_circuit(EXAMPLES / name)
    assert list(circuit.outputs) == ["sum", "cout"]
    assert computes(circuit, lambda *bits: divmod(sum(bits), 2)[::-1])


def test_the_circuit_file(computes):
    circuit = load_circuit(EXAMPLES / "voter.toml")
    assert computes(circuit, lambda a, b, c, armed: (armed and a + b + c > 1, 0 < a + b + c < 3))
    assert circuit.inputs[3] == ("armed", Signal(one=0.99, stuck_at_0=1e-6))


def test_expressions_may_read_each_other(computes):
    circuit = load_circuit(expressions=["z = y | !c", "y = a & b"])
    assert [name for name, _ in circuit.inputs] == ["c", "a", "b"]
    assert computes(circuit, lambda c, a, b: (a & b or not c, a & b))


def test_every_bench_gate(read, computes):
    gates = ["and(1,2,3)", "NAND(1,2)", "OR(1,3)", "NOR(1,2)", "XOR(1,2,3)", "XNOR(2,3)"]
    gates += ["NOT(1)", "BUFF( 2 )", "vdd", "GND()"]
    lines = [f"OUTPUT(y{i})\ny{i} = {gate} # note" for i, gate in enumerate(gates)]
    circuit = read("c.txt", "\n".join(["INPUT(1)", "INPUT(2)", "input (3)", *lines]))
    assert computes(
        circuit,
        lambda a, b, c: (
            a & b & c,
            1 - a * b,
            a | c,
            1 - (a | b),
            a ^ b ^ c,
            b == c,
            1 - a,
            b,
            1,
            0,
        ),
    )


def test_every_lut_of_three_operands(read, computes):
    lines = [f"OUTPUT(y{table})\ny{table} = LUT {table:#x} ( a, b, c )" for table in range(256)]
    circuit = read("c.bench", "\n".join(["INPUT(a)", "INPUT(b)", "INPUT(c)", *lines]))
    assert computes(circuit, lambda a, b, c: [x >> (a + 2 * b + 4 * c) & 1 for x in range(256)])
    assert [name for name, _ in circuit.cone(["y170"]).inputs] == ["a"]


def test_blif_tables(read, computes):
    text = """.model first\n.end\n.model m\n.inputs a b \\\n c\n.outputs y n one zero
        .default_input_arrival 0 0
        .names a b c y\n1-0 1\n-11 1\n.names a b n\n11 0\n.names one\n1\n.names zero
        .exdc\n.names a y\n1 1\n.end"""
    circuit = read("m.blif", text, top="m")
    assert computes(circuit, lambda a, b, c: (b if c else a, 1 - a * b, 1, 0))
    assert "don't-care conditions are ignored" in circuit.notices[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("s.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(a, q)"),
        ("s.blif", ".inputs a\n.outputs q\n.latch d q re clk 0\n.names a q d\n01 1\n10 1"),
    ],
)
def test_registers_are_cut(name, text, read, computes):
    circuit = read(name, text)
    assert list(circuit.outputs) == ["q", "next q"]
    assert computes(circuit, lambda a, q: (q, a ^ q))
    assert "cut at its registers" in circuit.notices[0]


def test_a_deep_chain_needs_no_recursion(read):
    gates = (f"n{i + 1} = NAND(n{i}, {'ab'[i % 2]})" for i in reversed(range(3000)))
    text = "\n".join(["INPUT(n0)", "INPUT(a)", "INPUT(b)", "OUTPUT(n3000)", *gates])
    assert analyse(read("deep.bench", text, inverted=0.1)).gates == 3000


def test_the_table_overrides_the_file_and_the_file_the_flags(read):
    text = (
        "[inputs]\na = { inverted = 0.1 }\nb = { one = 0.2 }\nc = { inverted = 0.1, one = 0.9 }\n"
    )
    table = "input;Stuck-at-1 (%);one\nc;2,5;\n"
    circuit = read("c.toml", text + '[outputs]\ny = "a & b & c"', table, stuck_at_0=0.3, one=0.6)
    assert [signal for _, signal in circuit.inputs] == [
        Signal(one=0.6, inverted=0.1),
        Signal(one=0.2, stuck_at_0=0.3),
        Signal(one=0.9, stuck_at_1=0.025),
    ]


def test_a_table_names_buses_and_their_bits(read):
    circuit = read("b.blif", BUS, "name,inverted\na,0.1\nb[0..1],0.2\nb[2],0.3\n")
    assert [signal.inverted for _, signal in circuit.inputs] == [0.1, 0.1, 0.2, 0.2, 0.3, 0]


def test_a_table_takes_a_verilog_range(read):
    circuit = read("b.blif", BUS, "name,inverted\nb[2:1],0.2\n")
    assert [signal.inverted for _, signal in circuit.inputs] == [0, 0, 0, 0.2, 0.2, 0]


def test_a_decimal_comma_is_not_two_probabilities(read):
    with pytest.raises(InputError, match="looks like one number"):
        read("b.blif", BUS, "name,stuck_at_0,stuck_at_1\nc,0,001\n")


BOMB = "".join(f".model m{i}\n.subckt m{i + 1}\n.subckt m{i + 1}\n" for i in range(40))


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        ("c.bench", "INPUT(a)\nOUTPUT(y)\ny = NAMD(a, a)", 3, "did you mean 'NAND'"),
        ("c.bench", "INPUT(alpha)\nOUTPUT(y)\ny = NOT(alpah)", 3, "nothing drives 'alpah'; did"),
        ("c.bench", "INPUT(a)\nOUTPUT(y)", 2, "nothing drives 'y'"),
        ("c.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a, a)", 3, "NOT takes one operand, not 2"),
        ("c.bench", "INPUT(a)\nOUTPUT(y)\ny = OR(a a)", 3, "one comma"),
        ("c.bench", "INPUT(a)\nOUTPUT(a)\na = NOT(a)", 3, "driven twice: first on line 1"),
        ("c.bench", "OUTPUT(y)\ny = NOT(z)\nz = NOT(y)", 2, "loop: 'y' -> 'z' -> 'y'"),
        ("c.bench", "INPUT(a)\nOUTPUT(y)\ny = LUT 0x8 (a)", 3, "too long"),
        ("c.bench", "INPUT(a)", None, "no outputs"),
        ("c.bench", "INPUT a", 1, "expected INPUT(a)"),
        ("c.blif", ".inputs a\n.outputs y\n.names a y\n11 1", 4, "has 1 of 0, 1 and -"),
        ("c.blif", ".inputs a\n.outputs y\n.names a y\n1 1\n0 0", 5, "must all give 1"),
        ("c.blif", ".inputs a\n.gate inv A=a O=y", 2, ".gate is not supported"),
        ("c.blif", ".inputs a\n.output y", 2, "did you mean '.outputs'"),
        ("c.blif", ".model m\n.subckt other a=b", 2, "unknown model 'other'"),
        ("c.blif", ".model m\n.subckt m", None, "contains itself"),
        ("c.blif", ".model m\n.subckt n b=c\n.model n\n.inputs a", 2, "unknown port 'b'"),
        ("c.blif", BOMB + ".model m40", None, "than the limit"),
        ("c.toml", 'format = 2\n[outputs]\ny = "a"', 1, "reads format 1"),
        ("c.toml", '[inputs]\na = {}\n[outputs]\ny = "b"', 4, "unknown name 'b'"),
        ("c.toml", '[inputs]\na = { stuck_at = 1 }\n[outputs]\ny = "a"', 2, "did you mean"),
        ("c.toml", '[inputs]\na = { one = 2 }\n[outputs]\ny = "a"', 2, "from 0 to 1"),
        ("c.toml", '[inputs]\na = {}\n[outputs]\ny = "a & y"', 4, "depends on itself"),
        ("c.toml", "[components]\na = {}", None, "not a circuit file"),
        ("c.dat", "hello", None, "not a circuit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mistakes(name, text, line, cause, read):
    with pytest.raises(InputError, match=re.escape(cause)) as caught:
        read(name, text)
    assert (Path(caught.value.file).name, caught.value.line) == (name, line)


@pytest.mark.parametrize(
    ("table", "line", "cause"),
    [
        ("a,0.1\n", 1, "needs a header"),
        ("input,inverted\n", 1, "no rows"),
        ("input,one,invertd\na,0.5,0.1\n", 1, "meant to be 'inverted'"),
        ("input,inverted\nb[0..3],0.1\n", 2, "unknown input 'b3'"),
        ("input,inverted\na,0.1\na[1],0.2\n", 3, "already on line 2"),
        ("input,inverted\nc,often\n", 2, "under 'inverted': it must be a number"),
        ("input,inverted,sa0\nc,0.6,0.5\n", 2, "add up to 1.1"),
    ],
)
def test_mistakes_in_a_table(table, line, cause, read):
    with pytest.raises(InputError, match=re.escape(cause)) as caught:
        read("b.blif", BUS, table)
    assert (Path(caught.value.file).name, caught.value.line) == ("table.csv", line)


@pytest.mark.parametrize("name", ["full-adder.bench", "full-adder.blif", "voter.toml", "t.csv"])
@given(data=st.data())
def test_any_input_gives_a_result_or_our_error(name, data, tmp_path_factory):
    table = name == "t.csv"
    text = "input,one,sa0\nchannel[1..2],0.1,1e-3\n" if table else (EXAMPLES / name).read_text()
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(data.draw(mutations(text)))
    with suppress(InputError):
        files = (EXAMPLES / "voter.toml", path) if table else (path, None)
        circuit = load_circuit(files[0], probabilities=files[1], p0=0.9)
        assert 0 <= analyse(circuit).joint.wrong <= 1


@pytest.mark.parametrize(
    ("text", "inputs", "wrong"),
    [
        (".model t\n.inputs d\n.outputs y\n.clock c\n.names d c y\n11 1\n.end", ["d", "c"], 0.095),
        (".names p q \\\nr\n10 1\n01 1", ["p", "q"], 0.18),
        (".model t\n.subckt n a=x y=z\n.end\n.model n\n.names a y\n0 1\n.end", ["x"], 0.1),
        (".inputs d\n.outputs q\n.clock c\n.latch d q re c 0", ["d", "q"], 0.19),
    ],
)
def test_blif_clocks_are_inputs_and_missing_ports_are_inferred(tmp_path, text, inputs, wrong):
    (tmp_path / "c.blif").write_text(text)
    circuit = load_circuit(tmp_path / "c.blif", inverted=0.1)
    assert [name for name, _ in circuit.inputs] == inputs
    assert analyse(circuit).joint.wrong == pytest.approx(wrong)
