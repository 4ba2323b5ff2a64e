"""Everything that is proved, by block."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from isoweight_hdl.device.lanes import Pipelining
from isoweight_hdl.device.top import Contents
from isoweight_hdl.tools.catalogue import CoreSpec
from isoweight_models.protocol import BAUD, MAX_LANES, REQUEST_OVERHEAD, STEP_BITS, Core
from isoweight_sim.builds import device_contents
from isoweight_sim.circuits import tangled_circuit
from isoweight_sim.formal import device, generators, judging, link
from isoweight_sim.formal.conditional import conditional_weight
from isoweight_sim.formal.sby import Proof


@dataclass(frozen=True)
class Claim:
    """A statement about some blocks, and how to build its proof."""

    blocks: Sequence[str]
    name: str
    proof: Callable[[], Proof]


def _sized(blocks: str, text: str, proof: Callable[[int], Proof], *sizes: int) -> list[Claim]:
    """A claim for each size. `blocks` are separated by spaces."""
    return [Claim(blocks.split(), text.format(size), partial(proof, size)) for size in sizes]


def _stream_rules(block: str, spec: CoreSpec) -> Claim:
    name = f"{spec.label} keeps the stream rules"
    return Claim([block], name, partial(generators.stream_rules, spec))


def _window(depth: int) -> Proof:
    contents = Contents(n=2, cores=Core.MIXING, least_queue=depth)
    # Beyond what it was told, a host may send an empty write, an abort and an identify.
    window = contents.identity.queue_bytes + 3 * REQUEST_OVERHEAD
    return link.inbox_loses_nothing(contents.queue_depth, window)


def _axi_rules(n: int) -> Proof:
    return generators.axi_rules(CoreSpec("delay", n, axi_stream=True))


def _evaluator(n: int) -> Proof:
    return judging.evaluator_equals_circuit(tangled_circuit(n))


def _lanes(count: int) -> Proof:
    return judging.lanes_count_hits(tangled_circuit(7), count, Pipelining(2, 2))


def _array() -> Proof:
    return judging.array_judges_its_steps(device_contents(4, 1, 2).identity, tangled_circuit(4))


def _decoder(n: int) -> Proof:
    return device.decoder_loses_nothing(device_contents(n, 1).identity)


def _executor(n: int) -> Proof:
    return device.executor_streams_each_mask(device_contents(n, 1))


def _abort() -> Proof:
    return device.abort_returns_to_idle(device_contents(2, 1))


def _hold() -> Proof:
    contents = device_contents(2, 1, None, "plain", clock_hz=8 * BAUD, baud=BAUD)
    return device.hold_resets_both_domains(contents)


_RANDOM = "uniform shift mixing conditional"
_HANDSHAKEN = "uniform shift mixing delay bounded_delay fixed_delay"

CLAIMS = (
    *_sized(_HANDSHAKEN, "the handshake of latency {} loses nothing", generators.no_loss, 1, 4),
    Claim(_RANDOM.split(), "the pseudorandom source is never zero", generators.prng_never_zero),
    *_sized("uniform", "the front end stays below {}", generators.front_end_range, 5),
    *_sized("uniform", "increments stay below {}", generators.increment_range, 100),
    *_sized("uniform", "values stay below {}", generators.value_range, 100),
    _stream_rules("shift", CoreSpec("shift", 4)),
    *_sized("shift", "two rings of {} keep their weight", generators.two_ring_weight, 5),
    *_sized("shift", "two rings of {} only turn", generators.two_ring_steps, 31, 64),
    _stream_rules("mixing", CoreSpec("shift", 4, fast_mixing=True)),
    *_sized("mixing", "the shuffle of {} keeps its weight", generators.shuffle_weight, 5),
    *_sized("mixing", "the shuffle of {} only swaps and deals", generators.shuffle_steps, 31, 64),
    *_sized(
        "shift mixing delay",
        "turns, swaps and deals of {} keep any weight",
        generators.moves_keep_weight,
        31,
        64,
    ),
    *_sized("delay", "the delay generator of {} keeps its weight", generators.delay_weight, 31),
    *_sized("delay", "the delay generator of {} only turns", generators.delay_steps, 64),
    *_sized(
        "delay fixed_delay",
        "the delay step of {} is one-to-one",
        generators.delay_step_is_one_to_one,
        31,
    ),
    _stream_rules("bounded_delay", CoreSpec("delay", 5, max_k=2)),
    _stream_rules("fixed_delay", CoreSpec("delay", 5, 2)),
    *_sized("conditional", "conditional masks of {} have weight k", conditional_weight, 8, 31, 64),
    *_sized("axis", "AXI4-Stream ports round {} cells keep their rules", _axi_rules, 4),
    *_sized("evaluator", "the evaluator of {} inputs equals its circuit", _evaluator, 7, 64),
    *_sized("lanes", "{} lanes count their circuits' verdicts", _lanes, 5),
    *_sized("counters", "counters of {} bits lose no step", judging.counters_count, STEP_BITS),
    *_sized("tally", "the tally of {} lanes counts each hit once", judging.tally_counts, MAX_LANES),
    Claim(["array"], "the array judges just the masks asked for", _array),
    Claim(["crossing"], "the crossing loses and repeats nothing", device.crossing_loses_nothing),
    *_sized("inbox", "the inbox of {} loses and repeats nothing", link.inbox_loses_nothing, 64),
    *_sized("inbox", "the queue of {} can't overflow within its window", _window, 512, 2048),
    *_sized("decoder", "the decoder of {} loses and repeats nothing", _decoder, 9),
    *_sized("executor", "the executor of {} streams each mask once", _executor, 9),
    Claim(["decoder", "executor", "device"], "an abort always returns to idle", _abort),
    Claim(["board_top"], "a hold resets both clock domains", _hold),
    *_sized(
        "framer", "the framer of {} loses and repeats nothing", link.framer_loses_nothing, 4, 9
    ),
    Claim(["uart"], "the UART receives each byte that it sends", link.uart_loses_nothing),
)
