import pytest
from amaranth.back import rtlil

from isoweight_hdl.device.link import Inbox
from isoweight_hdl.shift import ShiftGenerator
from isoweight_models.errors import ToolError
from isoweight_sim.rewiring import block_state, rewire, shorten_slices

# As CXXRTL writes it.
CODE = """
\t/*output*/ wire<1> p_valid;
\twire<8> p_count;
\tmemory<9> memory_p_queue { 64u };
\t\tif (p_valid.commit(observer)) changed = true;
\t\tif (p_count.commit(observer)) changed = true;
\t\tif (memory_p_queue.commit(observer)) changed = true;
\tbool converged = true;
\tp_count.next.slice<3,0>() = p_count.curr.slice<7,4>().val();
"""


@pytest.fixture(scope="module")
def design():
    blocks = {"inbox": Inbox(depth=64), "shift": ShiftGenerator(n=9, fast_mixing=True)}
    return "".join(rtlil.convert(block, name, emit_src=False) for name, block in blocks.items())


def test_what_the_tools_write_is_rewritten(design):
    assert "$part0" in rewire(design)
    assert rewire(design).count("$meminit") == design.count("$meminit") - 1
    assert block_state(CODE) == (["p_valid", "p_count"], ["memory_p_queue"], True)
    assert "next.slice<3,0>() = shortcuts::part<7,4>(p_count.curr).val()" in shorten_slices(CODE)


@pytest.mark.parametrize(
    ("old", "new", "what"),
    [
        ("\nend\n", "\nendmodule\n", "a module"),
        ("  wire width 1 ", "  wire ", "a wire"),
        (" output ", " signed output ", "an output"),
        ("$meminit_v2", "$meminit_v3", "a blank memory"),
        (" [1] ", "[1] ", "a concatenation"),
    ],
)
def test_rtlil_of_another_form_is_an_error(design, old, new, what):
    with pytest.raises(ToolError, match=f"can't read {what} in what amaranth"):
        rewire(design.replace(old, new))


@pytest.mark.parametrize(
    ("read", "old", "new"),
    [
        (block_state, "\twire<8>", "\tcxxrtl::wire<8>"),
        (block_state, "\tmemory<9>", "\tram<9>"),
        (block_state, "converged", "settled"),
        (shorten_slices, "\tp_count.next", "\tx = p_count.next"),
    ],
)
def test_code_of_another_form_is_an_error(read, old, new):
    with pytest.raises(ToolError, match="can't read"):
        read(CODE.replace(old, new))
