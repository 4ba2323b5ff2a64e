"""Properties of the blocks that judge masks and count the verdicts."""

from collections.abc import Sequence

from amaranth import C, Cat, ResetSignal, Signal, Value

from isoweight_hdl.device.array import LaneArray
from isoweight_hdl.device.evaluator import Evaluator
from isoweight_hdl.device.lanes import Lanes, Pipelining
from isoweight_hdl.device.tally import HitTally
from isoweight_hdl.parts.counters import LIMB
from isoweight_models.array import wirings
from isoweight_models.logic.circuit import Circuit, Op
from isoweight_models.protocol import STEP_BITS, Identity, circuit_key
from isoweight_sim.counter_ports import Counters
from isoweight_sim.formal.monitor import Inside, Monitor
from isoweight_sim.formal.sby import Proof


def _fails(monitor: Monitor, circuit: Circuit, faults: Sequence[Value]) -> Value:
    """The model's own gates, before they are split, mapped or given stages."""
    nodes: list[Value] = [C(0), *faults]

    def value(literal: int) -> Value:
        return ~nodes[literal >> 1] if literal & 1 else nodes[literal >> 1]

    for op, operands, least in circuit.gates:
        bits = Cat(map(value, operands))
        if op is Op.ATLEAST:
            nodes.append(monitor.wire(monitor.weight(bits) >= least, "vote"))
        else:
            nodes.append(monitor.wire(bits.all() if op is Op.AND else bits.xor(), "gate"))
    return value(circuit.output)


def evaluator_equals_circuit(circuit: Circuit) -> Proof:
    """For every mask that stands for the latency, whatever came before it."""
    evaluator = Evaluator(circuit)
    monitor = Monitor(evaluator.mask)
    monitor.m.submodules.evaluator = evaluator
    mask = monitor.past(evaluator.mask)
    settled = monitor.held(1, evaluator.latency)
    settled &= monitor.held(monitor.unchanged(evaluator.mask), evaluator.latency - 1)
    monitor.check(evaluator.fatal == _fails(monitor, circuit, list(mask)), when=settled)
    monitor.cover(settled & evaluator.fatal, settled & ~evaluator.fatal)
    return monitor.proof(evaluator.latency + 2)


def lanes_count_hits(circuit: Circuit, count: int, pipelining: Pipelining) -> Proof:
    """In every clock, for any stream of masks."""
    lanes, n = Lanes(circuit, count=count, pipelining=pipelining), circuit.inputs
    monitor = Monitor(lanes.mask, lanes.partial)
    monitor.m.submodules.lanes = lanes
    mask = monitor.past(lanes.mask, lanes.latency)
    fatal = [
        _fails(monitor, circuit, [mask[cell] for cell in wiring])
        & ((lane < (n % count or count)) | ~lanes.partial)
        for lane, wiring in enumerate(wirings(n, count, circuit_key(circuit.digest)))
    ]
    steady = monitor.unchanged(lanes.partial)
    settled = steady & monitor.held(steady, lanes.latency + 3)
    monitor.check(lanes.judged == mask, lanes.hits == monitor.weight(Cat(fatal)), when=settled)
    monitor.cover(settled & (lanes.hits == count), settled & lanes.partial & lanes.hits.any())
    return monitor.proof(lanes.latency + 5)


def _limbs(inside: Inside, name: str, width: int, limb: int) -> tuple[Value, Value]:
    """A counter's limbs, and the carries or borrows that are on their way up, each in its place."""
    parts = [inside[f"{name}_{low}"] for low in range(0, width, limb)]
    pending = Cat(C(0, limb), *(Cat(part[-1], C(0, limb - 1)) for part in parts[:-1]))
    return Cat(part[:-1] for part in parts), pending[:width]


def _counts_down(monitor: Monitor, inside: Inside, left: Value, live: Value, limb: int) -> None:
    """A `countdown` stands at `left`. Its borrows settle before its lowest limb has gone far."""
    limbs, borrows = _limbs(inside, "left", len(left), limb)
    monitor.check((limbs - borrows)[: len(left)] == left, when=live)
    for index, borrow in enumerate(borrows[limb::limb]):
        monitor.check(limbs[:limb] >= 2**limb - 1 - index, when=live & borrow)


def counters_count(width: int) -> Proof:
    """The sum is right once its carries have settled, and the pulse follows just the last step."""
    ports = Counters(width=width, limb=LIMB)
    clear, start, step = ports.clear, ports.start, ports.step
    monitor = Monitor(clear, ports.amount, step, start)
    m, inside = monitor.m, Inside(monitor, ports)
    monitor.assume(~ResetSignal())

    total, left, live = Signal(width), Signal(width), Signal()
    last = live & ~clear & step & (left == 0)
    m.d.sync += [total.eq(total + ports.amount), left.eq(left - step), live.eq(live & ~last)]
    with m.If(clear):
        loaded = monitor.held(clear, 2) & (start == monitor.past(start, 2))
        m.d.sync += [total.eq(0), left.eq(start), live.eq(loaded & monitor.unchanged(start))]
    limbs, carries = _limbs(inside, "total", width, LIMB)
    monitor.check((limbs + carries)[:width] == total)
    monitor.check(ports.total == total, when=monitor.held(ports.amount == 0, width // LIMB))
    monitor.check(ports.over == monitor.past(last), when=live | monitor.past(last))
    _counts_down(monitor, inside, left, live, LIMB)
    monitor.cover(ports.over & monitor.past(last) & monitor.past(live, 2), carries.any())
    return monitor.proof(max(6, width // LIMB + 2), cover_depth=8)


def tally_counts(lanes: int) -> Proof:
    """Once they have settled, the counts are the hits and the hit clocks since the last clear."""
    tally = HitTally(n=2, lanes=lanes, sampling=True)
    monitor = Monitor(tally.clear, tally.valid, tally.hits, tally.keep, tally.offset)
    m, inside = monitor.m, Inside(monitor, tally)
    monitor.assume(~ResetSignal())
    settled = monitor.held(~tally.valid, HitTally.SETTLING)
    for name, step in (("total", tally.hits), ("hit_clocks", tally.hits.any())):
        output = getattr(tally, name)
        count = Signal(len(output), name=f"{name}_due")
        m.d.sync += count.eq(count + monitor.past(step & tally.valid.replicate(len(step))))
        with m.If(monitor.past(tally.clear)):
            m.d.sync += count.eq(0)
        limbs, carries = _limbs(inside, name, len(output), LIMB)
        monitor.check((limbs + carries)[: len(output)] == count)
        monitor.check(output == count, when=settled)
    monitor.cover(settled & (tally.total == 2 * lanes) & (tally.hit_clocks == 2))
    return monitor.proof(8, cover_depth=HitTally.SETTLING + 4)


def array_judges_its_steps(identity: Identity, circuit: Circuit) -> Proof:
    """When a tally is let out, the lanes have been given just `steps` + 1 masks since its load.

    That holds whenever the load came, and whatever was demanded of the array meanwhile.
    """
    array = LaneArray(identity, circuit, Pipelining(1 << 10, 1 << 10))
    load, order = array.load, array.load.payload
    monitor = Monitor(load.valid, order, array.out.ready)
    m, inside = monitor.m, Inside(monitor, array)
    monitor.assume(~ResetSignal(), monitor.holds_offer(load.valid, load.ready, order))
    restart, flushing, starting, running = inside.all("restart flushing starting running")
    finished, streaming, judging = inside.all("finished streaming judging")
    counting, timer, spent, given = inside.all("counting timer spent wanted_1")

    owed, age = Signal(STEP_BITS + 1), Signal(8)
    left = monitor.wire((owed - given)[: len(owed)], "still_owed")
    m.d.sync += [owed.eq(left), age.eq(0)]
    with m.If(flushing):
        m.d.sync += [owed.eq(order.steps + 1), age.eq(age + 1)]
    monitor.check(left == 0, when=finished)
    monitor.cover(
        finished
        & (monitor.weight(Cat(monitor.past(given, array.draining + x) for x in range(6))) == 2)
    )

    phases = Cat(flushing, starting, running, finished, streaming)
    monitor.check(phases & phases - 1 == 0, ~(restart & (flushing | starting)))
    monitor.check(load.valid, ~load.ready, when=restart | flushing | starting)
    monitor.check(~judging, counting == (age != 0), age <= array.draining + 2, when=flushing)
    monitor.check(timer + age == array.draining + 1, when=flushing & counting)
    monitor.check(judging, when=running | finished)
    monitor.check(starting | running | finished, when=judging)
    monitor.check(running | streaming, when=inside["pulling"])
    monitor.check(flushing | running & spent, when=counting)
    monitor.check(spent, when=finished)
    live = monitor.wire(judging & (left != 0), "live")
    monitor.check(left <= 2**STEP_BITS, when=judging)
    monitor.check(live, when=starting & judging)
    monitor.check(~spent, when=live & ~starting)
    monitor.check(spent | given, when=judging & ~live)
    _counts_down(monitor, inside, (left - 1)[:STEP_BITS], live, LIMB)
    return monitor.proof(7, cover_depth=2 * array.draining + 40)
