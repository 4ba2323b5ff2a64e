"""AXI4-Stream ports around a generator."""

from typing import Any

from amaranth import Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

_SLAVES = ("load", "table")


class AxiStreamPorts(wiring.Component):
    """A generator whose streams keep the rules of AXI4-Stream. It adds no latency.

    A generator's own streams break two of those rules. A load discards a stalled mask, where AXI
    never withdraws a transfer, and `valid` falls only a clock into a reset. So a mask that is on
    offer at a load is kept here until it is taken, and `tuser` marks where the new stream begins.

    `tdata` is a whole number of bytes. A payload's fields lie in it in order from bit 0, each
    from the start of a byte. Spare bits are ignored on the way in, and 0 on the way out.

    Parameters:
        core: A generator, with the streams `out` and perhaps `load` and `table`.

    Members:
        s_axis_load: `tdata`, `tvalid` and `tready` of the core's `load`, if it has one.
        s_axis_table: The same of its `table`.
        m_axis: The same of its `out`, with `tuser` high on the first transfer of each stream.
            A core that marks the ends of its periods also has `tlast`.
    """

    m_axis: wiring.PureInterface

    def __init__(self, core: wiring.Component) -> None:
        self.core = core
        members = {
            f"s_axis_{name}": In(_signature(list(_fields(getattr(core, name)).values())))
            for name in _SLAVES
            if name in core.signature.members
        }
        fields = _fields(core.out)
        self._last = fields.pop("last", None)
        (self._data,) = fields.values()
        flags = ("tuser",) if self._last is None else ("tlast", "tuser")
        super().__init__(members | {"m_axis": Out(_signature([self._data], flags))})

    def elaborate(self, platform: Any) -> Module:
        m, core, master = Module(), self.core, self.m_axis
        m.submodules.core = core
        for name in _SLAVES:
            if name in core.signature.members:
                slave, inner, low = getattr(self, f"s_axis_{name}"), getattr(core, name), 0
                m.d.comb += [inner.valid.eq(slave.tvalid), slave.tready.eq(inner.ready)]
                for field in _fields(inner).values():
                    m.d.comb += field.eq(slave.tdata[low : low + len(field)])
                    low += _padded(field)

        first = Signal(init=1)
        holding = Signal()
        with m.If(core.out.valid & core.out.ready):
            m.d.sync += first.eq(0)
        if loadable := "load" in core.signature.members:
            loaded = core.load.valid & core.load.ready
            m.d.sync += holding.eq((holding | loaded & core.out.valid) & ~master.tready)
            with m.If(loaded):
                m.d.sync += first.eq(1)
        m.d.comb += [
            core.out.ready.eq(master.tready & ~holding),
            master.tvalid.eq((core.out.valid | holding) & ~ResetSignal()),
        ]

        for name, value in (("tdata", self._data), ("tlast", self._last), ("tuser", first)):
            if value is not None and loadable:
                held = Signal(len(value), name=f"held_{name}", reset_less=True)
                with m.If(~holding):
                    m.d.sync += held.eq(value)
                m.d.comb += getattr(master, name).eq(Mux(holding, held, value))
            elif value is not None:
                m.d.comb += getattr(master, name).eq(value)
        return m


def _fields(port: stream.Interface) -> dict[str, Value]:
    if isinstance(layout := port.payload.shape(), data.StructLayout):
        return {name: port.payload[name] for name in layout.members}
    return {"payload": port.payload}


def _padded(field: Value) -> int:
    return -(-len(field) // 8) * 8


def _signature(fields: list[Value], flags: tuple[str, ...] = ()) -> wiring.Signature:
    members = {"tdata": Out(sum(map(_padded, fields))), **dict.fromkeys(flags, Out(1))}
    return wiring.Signature(members | {"tvalid": Out(1), "tready": In(1)})
