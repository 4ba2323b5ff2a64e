"""The one host driver, for physical and virtual boards alike."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.sources.device.jobs import Job, Load, Upload
from isoweight.sources.device.link import Link
from isoweight.sources.device.ports import Port
from isoweight_models import protocol
from isoweight_models.errors import DeviceError, InputError
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import Core, Kind, Reply, Status
from isoweight_models.support.messages import argument

Masks = NDArray[np.uint8]
Pulse = Callable[[int], None]

_WINDOW_BYTES = 1 << 21
_CROSSING = 16


class WrongAnswer(DeviceError):
    """An intact reply that the references say is wrong, so the device can't be trusted."""


class OtherModel(InputError):
    """The source was made for `n` components, and for the circuit with this key if it has one."""

    def __init__(self, cause: str, n: int, key: bytes = b"", file: str | None = None) -> None:
        super().__init__(cause, file=file)
        self.n, self.key = n, key


class Chain(NamedTuple):
    """A run of the array: the start of the `load`'s stream, through every lane.

    `keep` and `offset` choose the sample. With `partial`, only the lanes below n mod lanes count.
    """

    load: Load
    clocks: int
    keep: int = 0
    offset: int = 0
    partial: bool = False


class ChainTally(NamedTuple):
    """`hit_clocks` counts the source masks with a hit, and `sample` holds some of them."""

    hits: int
    hit_clocks: int
    sample: bytes
    period_end: bool


def quiet(masks: int) -> None:
    pass


def window_masks(n: int) -> int:
    """How many masks to hold in memory at a time."""
    return _WINDOW_BYTES // max(8, protocol.mask_bytes(n))


def as_integers(masks: Masks) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in masks]


def has_weight(masks: Masks, n: int, k: int) -> bool:
    """Whether every mask has just k ones, all within its n cells."""
    words = masks.view("<u8") if masks.shape[1] % 8 == 0 else masks
    ones = np.bitwise_count(words).sum(axis=1, dtype=np.uint16)
    return bool((ones == k).all()) and not (n % 8 and (masks[:, -1] >> n % 8).any())


class Driver:
    """Owns `port`, and closes it if no device answers there. Use from one thread at a time."""

    def __init__(self, port: Port) -> None:
        try:
            self.link = Link(port)
        except BaseException:
            port.close()
            raise
        self.name = port.name
        self.identity = self.link.identity
        self._width = protocol.mask_bytes(self.identity.n)

    def close(self) -> None:
        self.link.close()

    def require(self, circuit: Circuit, *, on_chip: bool) -> None:
        """Refuse a device that was built for another model. Streams suit any of the same size."""
        identity, remedy = self.identity, "`isoweight board build` makes a bitstream for this one"
        key = identity.digest if on_chip else b""
        if identity.n != circuit.inputs:
            raise OtherModel(
                f"{self.name} was built for {identity.n} components, "
                f"and the model has {circuit.inputs}: {remedy}",
                identity.n,
                key,
            )
        if on_chip and not identity.lanes:
            raise InputError(
                f"{self.name} has no lanes: drop {argument('on_chip')}, or build it with some"
            )
        wanted = protocol.circuit_key(circuit.digest)
        if on_chip and key != wanted:
            raise OtherModel(
                f"{self.name} holds another model's structure (hash {key.hex()[:12]}, "
                f"not {wanted.hex()[:12]}): {remedy}",
                identity.n,
                key,
            )

    def wrong(self, what: str) -> WrongAnswer:
        return WrongAnswer(
            f"{self.name}: {what}. The board is faulty, or its bitstream is from another release"
        )

    def stream(
        self,
        loads: Sequence[Load],
        count: int,
        *,
        first: int = 0,
        period: int | None = None,
        upload: Upload | None = None,
        pulse: Pulse = quiet,
    ) -> Masks:
        """`count` masks of each stream, from position `first`. The loads have one weight.

        Given the delay generator's `period`, its end-of-period flag is checked too.
        """
        step = max(1, self.link.port.reply_bytes // self._width)
        jobs = [
            Job(Kind.STREAM, size * self._width, b"", load, start, size, size * self._clocks(load))
            for load in loads
            for start, size in pieces(first, count, step)
        ]
        replies = self._perform(jobs, period, upload, pulse)
        data = b"".join([reply.body for reply in replies])
        masks = np.frombuffer(data, np.uint8).reshape(-1, self._width)
        if loads and not has_weight(masks, self.identity.n, loads[0].k):
            raise self.wrong(f"the {loads[0].core.label} generator gave a mask of the wrong weight")
        return masks

    def count(
        self,
        load: Load,
        chains: int,
        length: int,
        *,
        period: int | None = None,
        upload: Upload | None = None,
        pulse: Pulse = quiet,
    ) -> list[int]:
        """The fatal masks in each of `chains` successive stretches of one stream."""
        clocks = self._clocks(load)
        step = max(1, (self.identity.clock_hz // 20 or 1 << 16) // clocks)
        jobs = [
            Job(Kind.COUNT, protocol.COUNT_BYTES, b"", load, start, size, size * clocks)
            for chain in range(chains)
            for start, size in pieces(chain * length, length, step)
        ]
        fatal = [0] * chains
        for job, reply in zip(jobs, self._perform(jobs, period, upload, pulse), strict=True):
            fatal[job.first // length] += self.counted(reply.body, job.masks)
        return fatal

    def judge(self, chains: Sequence[Chain], pulse: Pulse = quiet) -> list[ChainTally]:
        """Run the array once for each chain."""
        identity, jobs = self.identity, []
        # What one of the array's clocks takes, in the link's. A virtual board's lanes take turns.
        pace = identity.clock_hz / identity.lane_hz if identity.lane_hz else identity.lanes
        for load, clocks, keep, offset, partial in chains:
            most = 2 ** (protocol.SAMPLED_BITS if keep else protocol.STEP_BITS)
            if not 0 < clocks <= most:
                raise InputError(f"the array runs for 1 to {most:,} clocks, not {clocks:,}")
            body = protocol.judge_fields(
                load.core, load.k, load.seed, clocks, keep, offset, partial
            )
            body += load.mask.to_bytes(self._width, "little")
            masks = 0 if load.core is Core.DELAY else clocks * identity.lanes
            jobs.append(Job(Kind.JUDGE, None, body, masks=masks, clocks=int(clocks * pace)))
        replies = self.link.perform(jobs, None, pulse)
        return [self._chain_tally(*pair) for pair in zip(chains, replies, strict=True)]

    def _chain_tally(self, chain: Chain, reply: Reply) -> ChainTally:
        size, body = protocol.TALLY_BYTES, reply.body
        hits, hit_clocks = (int.from_bytes(body[i : i + size], "little") for i in (0, size))
        possible = (
            hit_clocks <= min(hits, chain.clocks) and hits <= hit_clocks * self.identity.lanes
        )
        if not possible or len(body) != 2 * size + min(chain.keep, hit_clocks) * self._width:
            raise self.wrong(
                f"its array counted {hits} fatal masks in {hit_clocks} of {chain.clocks} clocks, "
                f"with a sample of {len(body) - 2 * size} bytes"
            )
        return ChainTally(hits, hit_clocks, body[2 * size :], reply.status == Status.PERIOD_END)

    def _perform(
        self, jobs: Sequence[Job], period: int | None, upload: Upload | None, pulse: Pulse
    ) -> list[Reply]:
        if jobs and jobs[-1].first + jobs[-1].masks > protocol.MAX_POSITION + 1:
            raise InputError(f"a device's stream ends after {protocol.MAX_POSITION + 1:,} masks")
        replies = self.link.perform(jobs, upload, pulse)
        for job, reply in zip(jobs, replies, strict=True):
            flagged = reply.status == Status.PERIOD_END
            if period and flagged != ((job.first + job.masks) % period == 0):
                raise self.wrong(f"the delay generator's period is not {period}")
        return replies

    def _clocks(self, load: Load) -> int:
        """About the most for one mask, with the clock crossing or the evaluator."""
        return _CROSSING + (self.identity.n + 3 * load.k) * (load.core is Core.CONDITIONAL)

    def counted(self, data: bytes, masks: int) -> int:
        fatal = int.from_bytes(data, "little")
        if fatal > masks:
            raise self.wrong(f"it counted {fatal} fatal masks among {masks}")
        return fatal


def pieces(first: int, count: int, step: int) -> Iterator[tuple[int, int]]:
    """Each piece's start and size."""
    for start in range(first, first + count, step):
        yield start, min(step, first + count - start)
