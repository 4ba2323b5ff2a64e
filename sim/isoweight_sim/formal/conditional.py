"""The conditional generator's weight."""

from amaranth import C, Cat, Mux, Signal

from isoweight_hdl.conditional import ConditionalGenerator
from isoweight_models.conditional import CERTAIN
from isoweight_sim.formal.monitor import Inside, Monitor
from isoweight_sim.formal.sby import Proof

_SHORT = 8


def conditional_weight(n: int) -> Proof:
    """Every mask has the loaded weight, for any k up to n and under any loads and stalls.

    The table is not written meanwhile. It may hold anything, but for the entries that
    `threshold_table` makes the same for all probabilities: 0 once k cells have failed, and
    certainty once n − k have survived.
    """
    core = ConditionalGenerator(n=n)
    load, out = core.load, core.out
    monitor = Monitor(load.valid, load.payload, out.ready)
    m, inside = monitor.m, Inside(monitor, core)
    walking, warming, decided, fails = inside.all("walking warming decided fails")
    fetched, entry, address, left = inside.all("fetched entry reader__addr left")
    monitor.assume(load.payload.k <= n)

    k, failures, survivors = (Signal(range(n + 1), name=x) for x in ("k", "failures", "survivors"))
    placed = Signal(n)
    """The part of the mask that this walk has made."""
    filled = Signal(n)
    # The ones in `placed` up to each cell. A solver checks each against its neighbour far more
    # quickly than it would compare two sums of n bits.
    ones = [Signal(range(n + 1), name="ones") for _ in range(n)]
    with m.If(load.valid):
        m.d.sync += k.eq(load.payload.k)
    with m.If(~walking & (~out.valid | out.ready | load.valid)):
        m.d.sync += Cat(failures, survivors, placed, filled, *ones).eq(0)
    with m.Elif(walking & decided):
        m.d.sync += Cat(ones).eq(Cat(*ones[1:], ones[-1] + fails))
        m.d.sync += [failures.eq(failures + fails), survivors.eq(survivors + ~fails)]
        m.d.sync += [placed.eq(Cat(placed[1:], fails)), filled.eq(Cat(filled[1:], 1))]
    stride, done = monitor.wire((n + 1 - k)[: len(k) + 1], "stride"), failures + survivors
    # `row` is failures × stride, by repeated addition. Only a short product is quick to check.
    row = Signal(len(entry))
    with m.If(~walking | decided & fails):
        m.d.sync += row.eq(Mux(walking, row + stride, 0))
    if n <= _SHORT:
        monitor.check(entry == failures * stride + survivors, when=walking)

    # One instance of what is assumed of the table: the entry that the next decision needs.
    column, fetched_from = survivors + decided, monitor.past(address, 2)
    for edge, wanted in ((failures == k, 0), (column == n - k, CERTAIN)):
        needed = (fetched_from == (row + column)[: len(row)]) & (failures + column < n) & edge
        monitor.assume(inside["threshold"] == wanted, when=needed)

    sums = zip(ones, [0, *ones], placed, strict=False)
    monitor.check(Cat(count == below + bit for count, below, bit in sums).all())
    monitor.check(out.payload == placed, ones[-1] == k, when=out.valid)
    monitor.check(monitor.holds_offer(out.valid, out.ready, out.payload, unless=load.valid))
    # The search takes a step for each cell, so only a short mask is followed to its end.
    followed = n if n <= _SHORT else 2
    whole = out.valid & (k == n // 2) & out.payload[0] & ~out.payload[-1]
    monitor.cover(whole if followed == n else walking & (failures == 1) & (survivors == 1))

    monitor.check(k <= n, decided | ~fails, (~warming + 1)[: len(warming)] & ~warming == 0)
    monitor.check(~walking, when=out.valid | warming.any())
    monitor.check(~out.valid, when=warming.any())
    monitor.check(inside["stride"] == stride, when=walking | out.valid | warming.any())
    monitor.check(fetched == 0, ~decided, when=~walking)
    monitor.check(
        failures + fails <= k,
        survivors + (decided & ~fails) <= n - k,
        done < n,
        entry == (row + survivors)[: len(row)],
        left == n - 1 - done - decided,
        filled == ~(C(2**n - 1, n) >> done),
        placed == out.payload & filled,
        ones[-1] == failures,
        fetched != 0b10,
        fetched.all() | ~decided,
        address == (entry + decided + fetched[0] + fetched[1])[: len(entry)],
        when=walking,
    )
    return monitor.proof(
        3, cover_depth=len(warming) + 3 * followed + 8, free_memories=["thresholds"]
    )
