"""The cores by name, with the port names that their Verilog promises."""

from dataclasses import dataclass

from amaranth.lib import wiring

from isoweight_hdl.bounded_delay import BoundedDelayGenerator, check_bounds
from isoweight_hdl.conditional import ConditionalGenerator
from isoweight_hdl.delay import DelayGenerator
from isoweight_hdl.fixed_delay import FixedDelayGenerator
from isoweight_hdl.parts.axi_stream import AxiStreamPorts
from isoweight_hdl.shift import ShiftGenerator
from isoweight_hdl.tools.export import Design, FlatModule, export_all
from isoweight_hdl.uniform import UniformGenerator
from isoweight_models.core_limits import check_size
from isoweight_models.delay_function import DelayFunction
from isoweight_models.errors import InputError

_PORT_NAMES = {
    "uniform": {"load_payload": "load_seed", "out_payload": "out_value"},
    "shift": {"out_payload": "out_mask"},
    "delay": {"load_payload": "load_weight"},
    "conditional": {"load_k": "load_weight", "out_payload": "out_mask"},
}


@dataclass(frozen=True)
class CoreSpec:
    """One core with all its build-time choices."""

    kind: str
    n: int
    k: int | None = None
    fast_mixing: bool = False
    function: DelayFunction | None = None
    axi_stream: bool = False
    max_k: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in _PORT_NAMES:
            raise InputError(f"no core is called {self.kind!r}; there are {', '.join(_PORT_NAMES)}")
        check_size(self.n, self.k)
        if self.k is not None and self.kind == "uniform":
            raise InputError("k does not apply to the uniform core, which emits numbers, not masks")
        if self.fast_mixing and self.kind != "shift":
            raise InputError("fast mixing applies only to the shift generator")
        if self.max_k is not None and (self.kind != "delay" or self.k is not None):
            raise InputError("a greatest weight applies only to a delay generator with no fixed k")
        if self.max_k is not None:
            check_bounds(self.n, self.max_k)
        if self.function is not None:
            if self.kind != "delay":
                raise InputError("a delay function applies only to the delay generator")
            self.function.check_made_for(self.n, self.k)

    @property
    def label(self) -> str:
        """Such as `shift_n31_fast`. It is a Verilog identifier."""
        weight = "" if self.k is None else f"_k{self.k}"
        weight += "" if self.max_k is None else f"_max{self.max_k}"
        option = "_fast" if self.fast_mixing else "_function" if self.function else ""
        return f"{self.kind}_n{self.n}{weight}{option}{'_axis' * self.axi_stream}"

    def component(self) -> wiring.Component:
        return AxiStreamPorts(self._generator()) if self.axi_stream else self._generator()

    def _generator(self) -> wiring.Component:
        if self.kind == "uniform":
            return UniformGenerator(n=self.n)
        if self.kind == "shift":
            return ShiftGenerator(n=self.n, k=self.k, fast_mixing=self.fast_mixing)
        if self.kind == "conditional":
            return ConditionalGenerator(n=self.n, k=self.k)
        if self.max_k is not None:
            return BoundedDelayGenerator(n=self.n, max_k=self.max_k)
        if self.k is None:
            return DelayGenerator(n=self.n)
        return FixedDelayGenerator(n=self.n, k=self.k, function=self.function)

    def netlist(self, name: str | None = None) -> FlatModule:
        names = _PORT_NAMES[self.kind]
        return FlatModule(self.component(), name or self.label, names, amba=self.axi_stream)

    def design(self, name: str | None = None) -> Design:
        return export_all([self.netlist(name)])[0]
