"""Many cores under one top module, so that one simulator build serves them all."""

from collections.abc import Sequence

from isoweight_hdl.tools.export import Design, ModulePort


def rack(designs: Sequence[Design]) -> Design:
    """Brings out port `p` of the design `d` as `d_p`. Each has its own clock and reset."""
    ports = tuple(
        ModulePort(f"{design.name}_{port.name}", port.width, port.output)
        for design in designs
        for port in design.ports
    )
    declarations = ",\n".join(
        f"  {'output' if port.output else 'input'} wire [{port.width - 1}:0] {port.name}"
        for port in ports
    )
    instances = "".join(
        f"  {d.name} {d.name}({', '.join(f'.{p.name}({d.name}_{p.name})' for p in d.ports)});\n"
        for d in designs
    )
    top = f"module rack(\n{declarations}\n);\n{instances}endmodule\n"
    return Design("rack", "".join(design.verilog for design in designs) + top, ports)
