"""The fast-mixing register of the controlled-shift generator."""

from amaranth import Cat, Module, Mux, Signal, Value

from isoweight_hdl.parts.handshake import Handshake
from isoweight_hdl.parts.pipeline import register
from isoweight_hdl.parts.prng import PRNG_LATENCY, random_word
from isoweight_models.shift import LAYER_TURN, SHUFFLE_LAYERS, shuffle_streams

SHUFFLE_LATENCY = PRNG_LATENCY + SHUFFLE_LAYERS


def shuffle_register(handshake: Handshake, mask: Value, seed: Value) -> Value:
    streams = range(shuffle_streams(len(mask)))
    coins = Cat(
        random_word(handshake.datapath, seed, handshake.loading, stream) for stream in streams
    )
    return shuffle_loop(handshake, mask, coins, SHUFFLE_LATENCY - 1)


def shuffle_loop(handshake: Handshake, mask: Value, coins: Value, wait: int) -> Value:
    """A loop of an output register and three Thorp-shuffle layers, each with its own register.

    The loop holds four masks, so it gives one a clock through one multiplexer a stage. The layers
    work on different masks in any clock, which lets them share that clock's random bits.
    """
    m, n, loading = handshake.datapath, len(mask), handshake.loading
    cells = Signal(n, reset_less=True)
    stage: Value = cells
    for layer in range(SHUFFLE_LAYERS):
        stage = _layer(m, stage, coins.rotate_left(LAYER_TURN * layer), f"layer_{layer}")

    # The mask waits in the output register until copies shuffled by good coins fill the loop.
    handshake.waiting_datapath(wait).d.sync += cells.eq(Mux(loading, mask, stage))
    return cells


def _layer(m: Module, cells: Value, coins: Value, name: str) -> Value:
    pairs = len(cells) // 2
    low, middle, high = cells[:pairs], cells[pairs:-pairs], cells[-pairs:]
    swap = (low ^ high) & coins[:pairs]
    even, odd = register(m, low ^ swap, f"{name}_even"), register(m, high ^ swap, f"{name}_odd")
    dealt = [Cat(even[i], odd[i]) for i in range(pairs)]
    return Cat(*dealt, register(m, middle, f"{name}_middle"))
