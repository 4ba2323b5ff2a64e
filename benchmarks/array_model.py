"""A board's true tallies for chains of full length, which the virtual board is too slow to give.

The source masks come from the simulated generator. The lanes' verdicts come from the CPU, and the
sample from the rule of `isoweight_models.array.array_tally`.
"""

import numpy as np
from usb_bridge import FT2232H, BridgedBoard

from isoweight.sources.device.driver import Driver
from isoweight.sources.device.jobs import Load
from isoweight.sources.device.ports import VirtualPort
from isoweight_hdl.device.top import Contents
from isoweight_models import protocol
from isoweight_models.protocol import Core
from isoweight_sim.virtual_board import virtual_contents

_PIECE = 1 << 14


class TruthfulBoard(BridgedBoard):
    def __init__(self, contents: Contents) -> None:
        super().__init__(contents, FT2232H)
        self._generator = Driver(VirtualPort(virtual_contents(contents.n, Core.MIXING)))

    def close(self) -> None:
        self._generator.close()

    def _judge(self, body: bytes) -> tuple[bytes, int]:
        _, keep, _, offset, k, last, seed = protocol.JUDGE.unpack_from(body)
        mask = int.from_bytes(body[protocol.JUDGE.size :], "little")
        sources = self._generator.stream([Load(Core.MIXING, k, seed, mask)], last + 1)
        pieces = (sources[i : i + _PIECE] for i in range(0, len(sources), _PIECE))
        hits = np.concatenate([self._lanes.verdicts(x).sum(0, np.uint16) for x in pieces])
        with_hit, sample = sources[hits > 0], b""
        if keep:
            number = np.arange(len(with_hit))
            stride = 1 << np.frexp(number // keep)[1].astype(np.int64)
            slots = {j % keep: with_hit[j] for j in number[(number - offset) % stride == 0]}
            sample = b"".join(slots[slot].tobytes() for slot in range(len(slots)))
        counts = (int(hits.sum(dtype=np.int64)), len(with_hit))
        reply = b"".join(x.to_bytes(protocol.TALLY_BYTES, "little") for x in counts)
        return reply + sample, last + 1
