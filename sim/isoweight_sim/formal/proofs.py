"""Everything that is proved, by block."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from isoweight_hdl.device.top import Contents
from isoweight_hdl.tools.catalogue import CoreSpec
from isoweight_models.protocol import REQUEST_OVERHEAD, Core
from isoweight_sim.formal import generators, link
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


_RANDOM = "uniform shift mixing conditional"
_HANDSHAKEN = "uniform shift mixing delay fixed_delay"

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
        "shift mixing",
        "turns, swaps and deals of {} keep any weight",
        generators.moves_keep_weight,
        31,
        64,
    ),
    *_sized("delay", "the delay generator of {} keeps its weight", generators.delay_weight, 31, 64),
    *_sized(
        "delay fixed_delay",
        "the delay step of {} is one-to-one",
        generators.delay_step_is_one_to_one,
        31,
    ),
    _stream_rules("fixed_delay", CoreSpec("delay", 5, 2)),
    *_sized("conditional", "conditional masks of {} have weight k", conditional_weight, 8, 31, 64),
    *_sized("axis", "AXI4-Stream ports round {} cells keep their rules", _axi_rules, 4),
    *_sized("inbox", "the inbox of {} loses and repeats nothing", link.inbox_loses_nothing, 64),
    *_sized("inbox", "the queue of {} can't overflow within its window", _window, 512, 2048),
    *_sized(
        "framer", "the framer of {} loses and repeats nothing", link.framer_loses_nothing, 4, 9
    ),
    Claim(["uart"], "the UART receives each byte that it sends", link.uart_loses_nothing),
)
