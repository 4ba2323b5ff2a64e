"""Properties of the decoder, the executor, the clock crossing and the whole device."""

from amaranth import Cat, DomainRenamer, EnableInserter, Mux, ResetSignal, Signal
from amaranth.lib import stream

from isoweight_hdl.device.board_top import BoardTop
from isoweight_hdl.device.crossing import ARRAY_DOMAIN
from isoweight_hdl.device.decoder import Command, Parser, command_signature, table_word
from isoweight_hdl.device.executor import ARRAY, unit_cores
from isoweight_hdl.device.link import REQUEST
from isoweight_hdl.device.top import Contents, Device
from isoweight_models import protocol
from isoweight_models.protocol import Core, Identity, Kind, Status
from isoweight_sim.builds import byte_crossing, one_part
from isoweight_sim.formal.monitor import Inside, Monitor
from isoweight_sim.formal.sby import Proof

_RESET_CLOCKS = 16


def decoder_loses_nothing(identity: Identity) -> Proof:
    """Of the parser, given whatever the inbox may pass on.

    Each byte of a header is echoed once, and each request is finished once. A run or a table's word
    is issued at most once, made of just its bytes in their order. If a request finishes as OK,
    all that it held was issued.
    """
    requests, commands = stream.Signature(REQUEST).create(), command_signature(identity.n).create()
    entry, header = requests.payload, protocol.HEADER.size
    monitor = Monitor(requests.valid, entry, commands.ready)
    m, inside = monitor.m, Inside(monitor, Parser(identity, requests, commands).module())
    kind, left, status, begun = inside.all("kind left status begun")
    fields, mask = inside.all("fields mask")
    monitor.assume(monitor.holds_offer(requests.valid, requests.ready, entry))
    ports = [
        getattr(commands, x) for x in commands.signature.members if x not in ("valid", "ready")
    ]
    monitor.check(monitor.holds_offer(commands.valid, commands.ready, Cat(ports)))

    def state(*names: str) -> Signal:
        return monitor.wire(inside.state("parser", *names), "in_state")

    # `recent` has the last byte at its top. `phase` counts a table's bytes modulo 4.
    run_bytes, mask_bytes = (len(fields) + len(mask)) // 8, len(mask) // 8
    whole = header + run_bytes
    recent, count = Signal(8 * run_bytes), Signal(range(whole + 2))
    first, phase, address, unissued = Signal(8), Signal(2, init=1), Signal(24), Signal()
    took, ended = (requests.valid & requests.ready & x for x in (~entry.end, entry.end))
    writing, running = first == Kind.WRITE, first.matches(Kind.STREAM, Kind.COUNT, Kind.JUDGE)
    new, op = monitor.wire(commands.valid & ~monitor.past(commands.valid), "new"), commands.op
    writes = op == Command.WRITE
    runs = op.as_value().matches(Command.STREAM, Command.COUNT, Command.JUDGE)
    pending = monitor.wire(unissued & ~(new & (writes | runs)), "pending")
    m.d.sync += unissued.eq(pending)
    with m.If(commands.valid & commands.ready & writes):
        m.d.sync += address.eq(address + 1)
    with m.If(took):
        m.d.sync += [recent.eq(Cat(recent[8:], entry.data)), phase.eq(phase + 1)]
        m.d.sync += [count.eq(count + (count <= whole)), first.eq(Mux(count, first, entry.data))]
        with m.If(count == header + 3):
            m.d.sync += address.eq(recent[-24:])
        with m.If(running & (count == whole - 1) | writing & (count > header + 3) & (phase == 3)):
            m.d.sync += unissued.eq(1)
    with m.If(ended):
        m.d.sync += [count.eq(0), phase.eq(1), unissued.eq(0)]

    echoed, closed = monitor.past(took & (count < header)), monitor.past(ended & (count != 0))
    monitor.check(new, op == Command.EMIT, commands.byte == recent[-8:], when=echoed)
    monitor.check(echoed | monitor.past(state("identify")), when=new & (op == Command.EMIT))
    monitor.check(closed == new & (op == Command.FINISH))
    monitor.check(unissued, running, Cat(fields, mask) == recent, when=new & runs)
    monitor.check(unissued, writing, table_word(commands) == recent[-32:], when=new & writes)
    monitor.check(commands.address == address, when=commands.valid & writes)
    complete = ~pending & (~running | (count == whole)) & (~writing | (phase == 0))
    monitor.check(monitor.past(complete), when=closed & (commands.byte == Status.OK))
    monitor.check(state("drain"), when=took & pending)
    monitor.cover(new & writes, new & runs)

    def ends_with(register: Signal, source: Signal, when: Signal, size: int) -> None:
        """It has been shifted by `size` − 1 − `left` bytes."""
        for byte in range(1, size):
            same = register[-8 * byte :][:8] == source[-8 * byte :][:8]
            monitor.check(same, when=when & (left + byte < size))

    checking = state("check", "check_judge", "run")
    monitor.check(count <= whole + 1, (count > whole) | (phase == (count + 1)[:2]))
    monitor.check(
        state("idle", "header", "dispatch", "identify", "fields", "mask", "drain")
        | checking
        | state("word", "step", "more")
    )
    monitor.check(count == 0, when=state("idle"))
    monitor.check(count + left == header - 1, ~begun, when=state("header"))
    monitor.check(requests.valid, ~entry.end, when=state("header") & (count == 0))
    named = Mux(count, first, entry.data)
    monitor.check(kind == named[:3], inside["known"] == (named < 8), when=~state("idle"))
    monitor.check(count == header, ~begun, when=state("dispatch", "identify"))
    monitor.check(first == Kind.IDENTIFY, when=state("identify"))
    monitor.check(status == Status.OK, when=~state("idle", "drain"))
    monitor.check(pending == (checking | state("word") & begun), when=~state("drain"))
    monitor.check(running | writing, count >= header, when=state("fields"))
    monitor.check(count + left + mask_bytes == whole - 1, when=state("fields") & running)
    monitor.check(running, count + left == whole - 1, left < mask_bytes, when=state("mask"))
    monitor.check(running, count == whole, Cat(fields, mask) == recent, when=checking)
    monitor.check(phase + left == 3, when=state("fields") & writing)
    monitor.check(begun == (count > header + 3), when=state("fields", "more") & writing)
    monitor.check(writing, phase == 0, count >= header, when=state("word", "step", "more"))
    monitor.check(begun == (count > header + 4), count > header, when=state("word"))
    monitor.check(fields[-32:] == recent[-32:], when=state("word"))
    monitor.check(address == recent[-32:-8], when=state("word") & ~begun)
    monitor.check(begun, count > header + 3, when=state("step"))
    monitor.check(state("step"), when=commands.valid & writes)
    stepped = (inside["address"] + (state("step") & ~commands.valid))[:24]
    monitor.check(
        stepped == address, when=writing & begun & state("fields", "word", "step", "more")
    )
    monitor.check(writes, when=state("step"))
    monitor.check(count != 0, when=state("drain"))
    monitor.check(requests.valid, entry.end, when=state("drain") & (count < header))
    monitor.check(complete, when=state("drain") & (status == Status.OK))
    monitor.check(requests.valid, entry.end, when=state("drain") & (status == Status.OK) & writing)
    ends_with(fields, recent, state("fields") & running, len(fields) // 8)
    ends_with(fields, recent, state("fields") & writing, 4)
    ends_with(mask, recent, state("mask"), mask_bytes)
    for behind in range(mask_bytes):
        earlier = recent[8 * (behind + 1) :][: len(fields)]
        monitor.check(fields == earlier, when=state("mask") & (left == behind))
    return monitor.proof(3, cover_depth=whole + 26)


def executor_streams_each_mask(contents: Contents) -> Proof:
    """A stream command sends the masks from `first` to `last`, each once and in order.

    That holds for any unit, under any stalls, and whether it starts a stream or goes on with one.
    """
    executor, units = one_part(contents, "executor"), unit_cores(contents.identity)
    command, replies, abort = executor.commands, executor.replies, executor.abort
    ports = {name: getattr(executor, name) for name in units}
    members = [
        getattr(command, x) for x in command.signature.members if x not in ("valid", "ready")
    ]
    inputs = [
        x for _, member, x in executor.signature.flatten(executor) if member.flow.value == "In"
    ]
    monitor = Monitor(*inputs)
    m, inside = monitor.m, Inside(monitor, executor)
    position, chosen, wanted, final = inside.all("position chosen wanted final")

    def state(*names: str) -> Signal:
        return monitor.wire(inside.state("executor", *names), "in_state")

    monitor.assume(monitor.holds_offer(command.valid, command.ready, Cat(members), unless=abort))
    monitor.assume(~command.valid, when=monitor.past(command.valid & command.ready | abort))
    op, first, last = command.op.as_value(), command.first, command.last
    streaming = monitor.wire(command.valid & (op == Command.STREAM), "streaming")
    monitor.assume(op.matches(Command.STREAM, Command.EMIT, Command.FINISH, Command.WRITE))
    monitor.assume(command.core.matches(*(x.value for x in contents.cores)), first <= last)

    # `number` is that of the next mask to be taken, and is `known` until an abort.
    number, known, owed, mask = Signal(32), Signal(), Signal(), Signal(contents.n)
    opening = streaming & state("idle") & ~command.ready
    monitor.assume(command.reload | known & (number <= first), when=opening)
    with m.If(streaming & state("begin") & command.reload):
        m.d.sync += [number.eq(0), known.eq(1)]
    sent, took = replies.valid & replies.ready, Signal()
    with m.If(sent):
        m.d.sync += owed.eq(0)
    for (name, unit), cores, used in zip(ports.items(), units.values(), chosen, strict=True):
        payload = unit.out.payload
        payload = (
            payload.data if name == ARRAY else payload.mask if cores is Core.DELAY else payload
        )
        named = (command.core & cores.value).any()
        monitor.check(unit.out.ready == state("take") & named)
        monitor.check(used == named, when=~state("idle"))
        monitor.check(named, state("load"), when=unit.load.valid)
        monitor.check(monitor.holds_offer(unit.load.valid, unit.load.ready, 0, unless=abort))
        with m.If(unit.out.valid & unit.out.ready):
            m.d.comb += took.eq(1)
            m.d.sync += [number.eq(number + 1), owed.eq(number >= first), mask.eq(payload)]
    with m.If(abort):
        m.d.sync += [known.eq(0), owed.eq(0)]

    monitor.check(monitor.holds_offer(replies.valid, replies.ready, replies.payload, unless=abort))
    monitor.check(~owed, number <= last, when=took)
    monitor.check(replies.valid == owed, when=streaming)
    monitor.check(replies.payload.data[: len(mask)] == mask, ~replies.payload.last, when=owed)
    monitor.check(replies.payload.count == protocol.mask_bytes(contents.n), when=owed)
    done = streaming & (command.ready | state("finish"))
    monitor.check(~owed, number == (last + 1)[:32], when=done)
    monitor.cover(done & command.ready & (first == 1) & (last == 2))

    busy = state("load", "take", "pass")
    monitor.check(
        busy | state("idle", "begin", "finish"), ~inside["judging"], inside["judged"] == 0
    )
    monitor.check(command.valid, ~command.ready, ~inside["counting"], when=~state("idle"))
    monitor.check(command.valid, when=command.ready)
    monitor.check(~replies.valid, when=~state("pass", "finish"))
    monitor.check(~replies.payload.last, when=state("begin") | busy)
    monitor.check(streaming, known, when=busy)
    monitor.check(state("pass"), when=owed)
    monitor.check(number == (position + state("pass"))[:32], when=known)
    monitor.check(~wanted, when=state("begin", "load"))
    monitor.check(command.reload | known & (number <= first), when=streaming & state("begin"))
    monitor.check(position <= last, Mux(wanted, position >= first, position <= first), when=busy)
    monitor.check(final == (position == last), wanted == (position >= first), when=state("pass"))
    return monitor.proof(2, cover_depth=14)


def crossing_loses_nothing() -> Proof:
    """For any two clocks, and though the executor gives up at any time.

    A load or a demand is granted only after the array has served it, and the array serves none
    twice. Each domain's edges are an enable that the solver chooses.
    """
    crossing = byte_crossing()
    near, far = crossing.near, crossing.far
    monitor = Monitor(near.load.valid, near.out.ready, far.load.ready, far.out.valid)
    m, near_edge, far_edge = monitor.m, monitor.free(), monitor.free()
    clocked = EnableInserter({"sync": near_edge, ARRAY_DOMAIN: far_edge})(crossing)
    inside = Inside(monitor, DomainRenamer({ARRAY_DOMAIN: "sync"})(clocked))
    monitor.assume(~ResetSignal())
    wishes = Cat(near.load.valid, near.out.ready)
    monitor.assume(monitor.past(near_edge) | monitor.unchanged(wishes), ~wishes.all())

    # As in the executor: after a load is offered, nothing is demanded until one has been granted.
    unsettled = Signal()
    with m.If(near_edge & near.load.valid):
        m.d.sync += unsettled.eq(~near.load.ready)
    monitor.assume(~(unsettled & near.out.ready))

    for name, wanted, granted, asking, served in (
        ("load", near.load.valid, near.load.ready, far.load.valid, far.load.ready),
        ("out", near.out.ready, near.out.valid, far.out.ready, far.out.valid),
    ):
        request, answer, waiting = inside.all(f"{name}_request {name}_answer {name}_waiting")
        there = inside.all(f"{name}_there.stage0 {name}_there.stage1")
        ring = Cat(request, *there, answer, *inside.all(f"{name}_back.stage0 {name}_back.stage1"))
        # `fresh`: the executor hasn't let go since this request rose.
        done, fresh = Signal(name=f"{name}_done"), Signal(name=f"{name}_fresh")
        moved, rising = far_edge & asking & served, near_edge & wanted & ~granted & (ring == 0)
        with m.If(moved):
            m.d.sync += done.eq(1)
        with m.If(near_edge):
            m.d.sync += fresh.eq(fresh & wanted & ~granted)
        with m.If(rising):
            m.d.sync += [done.eq(0), fresh.eq(1)]
        monitor.check(~done, when=moved)
        monitor.check(done, fresh, when=granted)
        monitor.cover(granted, ring.all() & ~fresh)

        changes = ring[1:] ^ ring[:-1]
        monitor.check(changes & changes - 1 == 0, asking <= (ring == 0b000111))
        monitor.check(~done, when=request & ~answer)
        monitor.check(request, fresh, when=waiting)
        monitor.check(done, when=answer & request & (waiting | (name == "load")))
        monitor.check(~request, when=granted)
    loading = inside["load_request"]
    monitor.check(unsettled, ~inside["out_waiting"], when=loading)
    monitor.check(~inside["out_waiting"], when=unsettled)
    return monitor.proof(2, cover_depth=12)


def abort_returns_to_idle(contents: Contents) -> Proof:
    """From any state at all, one clock after an abort request has arrived.

    The parser and the executor are idle, nothing is on offer between any blocks, and the framer
    owes only the flag that cuts off its frame.
    """
    device = Device(contents)
    monitor = Monitor(device.rx.valid, device.rx.payload, device.tx.ready)
    inside = Inside(monitor, device)
    abort, names = inside["inbox.abort"], unit_cores(contents.identity)
    offers = ["parser.commands__valid", "executor.commands__ready", "executor.replies__valid"]
    offers += [f"executor.{x}__{port}" for x in names for port in ("load__valid", "out__ready")]
    monitor.check(
        inside.state("parser", "idle"),
        inside.state("executor", "idle"),
        Cat(inside[name] for name in offers) == 0,
        ~inside["inbox.requests__valid"],
        inside["framer.left"] == 0,
        inside["framer.closing"] == 0b10,
        when=monitor.past(abort),
    )
    monitor.cover(monitor.past(abort))
    return monitor.proof(2, cover_depth=9)


def hold_resets_both_domains(contents: Contents) -> Proof:
    """However short it is. They come out of reset only after `reset_clocks` without it."""
    top = BoardTop(contents, reset_clocks=_RESET_CLOCKS)
    monitor = Monitor(top.hold)
    m, inside = monitor.m, Inside(monitor, top)
    monitor.assume(~ResetSignal())
    link, lanes, quiet = inside["link_rst"], inside["lanes_rst"], Signal(range(_RESET_CLOCKS + 1))
    m.d.sync += quiet.eq(Mux(monitor.past(top.hold, 2), 0, quiet + (quiet < _RESET_CLOCKS)))
    monitor.check(link, lanes, when=monitor.past(top.hold, 7))
    monitor.check(monitor.past(quiet) == _RESET_CLOCKS, when=~link)
    monitor.check(inside["waited"] == quiet, quiet <= _RESET_CLOCKS)
    monitor.cover(~link & ~lanes)
    return monitor.proof(9, cover_depth=_RESET_CLOCKS + 6)
