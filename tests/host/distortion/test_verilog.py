"""Verilog through Yosys."""

import itertools
import re
from pathlib import Path

import pytest

from isoweight.distortion import analyse, load_circuit
from isoweight_models.errors import InputError, ToolError

EXAMPLES = Path(__file__).parents[3] / "examples" / "distortion"


@pytest.mark.parametrize("top", ["m; write_json x", "m\n!ls", "-help", "\\m ", ""])
def test_a_module_name_cannot_become_a_command(top):
    with pytest.raises(InputError, match="not a plain Verilog identifier"):
        load_circuit(EXAMPLES / "adder.v", top=top)


def test_a_missing_yosys_is_the_tools_fault(monkeypatch):
    monkeypatch.setenv("YOSYS", "no-such-yosys")
    with pytest.raises(ToolError, match="not a program"):
        load_circuit(EXAMPLES / "adder.v")


@pytest.mark.verify
def test_the_adder_matches_its_expressions(adder):
    synthesised = analyse(load_circuit(EXAMPLES / "adder.v", p0=0.99))
    written = analyse(load_circuit(expressions=adder(32), p0=0.99))
    assert synthesised.exact
    assert synthesised.joint.wrong == pytest.approx(written.joint.wrong, rel=1e-12, abs=0)
    assert synthesised.product.wrong == pytest.approx(written.product.wrong, rel=1e-12, abs=0)


@pytest.mark.verify
def test_several_files_with_includes_and_awkward_names(tmp_path, outputs_of):
    main, part = tmp_path / '-a; write_json "x" *.sv', tmp_path / "part two.v"
    (tmp_path / "width; x.vh").write_text("`define W 2")
    part.write_text(
        "module less #(parameter W = 1) (input [W-1:0] x, y, output z);\n"
        "assign z = x < y; endmodule",
        encoding="utf-16",
    )
    main.write_text("""`include "width; x.vh"  // not `include "this"
        `ifdef NEVER
        `include "absent.vh"
        `endif
        module top(input [`W-1:0] a, b, output lt, output logic odd);
          less #(`W) compare(a, b, lt);
          always_comb case (a) 0, 3: odd = 0; default: odd = 1; endcase
          always @* if (odd) $display("odd");
        endmodule""")
    circuit = load_circuit(main, part)
    assert [name for name, _ in circuit.inputs] == ["a[0]", "a[1]", "b[0]", "b[1]"]
    assert circuit.notices == ("the top module is taken to be 'top'; `top` chooses another",)
    for a0, a1, b0, b1 in itertools.product((0, 1), repeat=4):
        assert outputs_of(circuit, (a0, a1, b0, b1)) == ((a1, a0) < (b1, b0), a0 ^ a1)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("body", "notice"),
    [
        ("always @(posedge a, posedge b) if (b) y <= 0; else y <= ~y;", "cut at its registers"),
        ("always @* y = a ? b : 1'bx;", "undefined"),
    ],
)
def test_what_is_not_plain_logic_gets_a_notice(body, notice, tmp_path):
    (tmp_path / "m.v").write_text(f"module m(input a, b, output reg y); {body} endmodule")
    (found,) = load_circuit(tmp_path / "m.v").notices
    assert notice in found


@pytest.mark.verify
@pytest.mark.parametrize(
    ("body", "top", "line", "cause"),
    [
        ("assign y = a +;", None, 2, "syntax error"),
        ("assign y = a;", "mian", None, "did you mean 'main'"),
        ("assign y = a ^ y;", None, None, "loop"),
        ("wire w; assign y = a ^ w;", None, None, "nothing drives 'w'"),
        ("assign y = a; assign y = ~a;", None, None, "driven twice"),
        ("other u(a, y);", None, None, "other"),
        ('`include "absent.vh"', None, None, "absent.vh"),
    ],
)
def test_mistakes_name_the_users_file(body, top, line, cause, tmp_path):
    path = tmp_path / "design.v"
    path.write_text(f"module main(input a, output y);\n{body}\nendmodule\n")
    with pytest.raises(InputError, match=re.escape(cause)) as caught:
        load_circuit(path, top=top)
    assert (caught.value.file, caught.value.line) == (str(path), line)


@pytest.mark.verify
def test_a_test_bench_beside_the_top_is_left_alone(tmp_path):
    (tmp_path / "m.v").write_text("""module m(input a, b, output y); assign y = a & b; endmodule
        module bench; reg a, b; wire y; m dut(a, b, y);
        initial begin a = 0; $finish; end endmodule""")
    assert len(load_circuit(tmp_path / "m.v", top="m").inputs) == 2
