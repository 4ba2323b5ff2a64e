"""The one host driver, for physical and virtual boards alike."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoweight.sources.device.link import Job, Link, Load, Upload
from isoweight.sources.device.ports import Port
from isoweight_models import protocol
from isoweight_models.errors import DeviceError, InputError
from isoweight_models.logic.circuit import Circuit
from isoweight_models.protocol import Core, Kind, Reply, Status
from isoweight_models.support.messages import argument

Masks = NDArray[np.uint8]
Pulse = Callable[[int], None]

_WINDOW_BYTES = 1 << 21


class WrongAnswer(DeviceError):
    """An intact reply that the references say is wrong, so the device can't be trusted."""


class LaneTally(NamedTuple):
    fatal: int
    weight: int


def _quiet(masks: int) -> None:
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
        if identity.n != circuit.inputs:
            raise InputError(
                f"{self.name} was built for {identity.n} components, "
                f"and the model has {circuit.inputs}: {remedy}"
            )
        if on_chip and not identity.lanes:
            raise InputError(
                f"{self.name} has no lanes: drop {argument('on_chip')}, or build it with some"
            )
        digest = circuit.digest[: protocol.DIGEST_BYTES]
        if on_chip and identity.digest != digest:
            raise InputError(
                f"{self.name} holds another model's structure (hash {identity.digest.hex()[:12]}, "
                f"not {digest.hex()[:12]}): {remedy}"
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
        pulse: Pulse = _quiet,
    ) -> Masks:
        """`count` masks of each stream, from position `first`. The loads have one weight.

        Given the delay generator's `period`, its end-of-period flag is checked too.
        """
        step = max(1, self.link.port.reply_bytes // self._width)
        jobs = [
            Job(Kind.STREAM, size * self._width, b"", load, start, size, size * self._clocks(load))
            for load in loads
            for start, size in _pieces(first, count, step)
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
        pulse: Pulse = _quiet,
    ) -> list[int]:
        """The fatal masks in each of `chains` successive stretches of one stream."""
        clocks = self._clocks(load)
        step = max(1, (self.identity.clock_hz // 20 or 1 << 16) // clocks)
        jobs = [
            Job(Kind.COUNT, protocol.COUNT_BYTES, b"", load, start, size, size * clocks)
            for chain in range(chains)
            for start, size in _pieces(chain * length, length, step)
        ]
        fatal = [0] * chains
        for job, reply in zip(jobs, self._perform(jobs, period, upload, pulse), strict=True):
            fatal[job.first // length] += self._counted(reply.body, job.masks)
        return fatal

    def run_lanes(
        self,
        loads: Sequence[Load],
        length: int,
        *,
        upload: Upload | None = None,
        pulse: Pulse = _quiet,
    ) -> list[LaneTally]:
        """The tally of the first `length` masks of each stream. Load i runs on lane i mod lanes."""
        if not 0 < length <= protocol.MAX_CHAIN:
            raise InputError(f"a lane counts 1 to {protocol.MAX_CHAIN} masks, not {length}")
        size = protocol.tally_bytes(self.identity.weights)
        chains = [
            protocol.CHAIN.pack(length - 1, load.seed) + load.mask.to_bytes(self._width, "little")
            for load in loads
        ]
        jobs = [
            Job(
                Kind.LANES,
                used * size,
                b"".join(chains[start : start + used]),
                masks=used * length,
                clocks=length if self.identity.clock_hz else used * length,
            )
            for start, used in _pieces(0, len(chains), self.identity.lanes)
        ]
        data = b"".join(reply.body for reply in self.link.perform(jobs, upload, pulse))
        tallies = (data[start : start + size] for start in range(0, len(data), size))
        return [
            LaneTally(
                self._counted(tally[: protocol.COUNT_BYTES], length),
                int.from_bytes(tally[protocol.COUNT_BYTES :], "little"),
            )
            for tally in tallies
        ]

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
        """For one mask, at most."""
        return self.identity.n + 3 * load.k + 8 if load.core is Core.CONDITIONAL else 2

    def _counted(self, data: bytes, masks: int) -> int:
        fatal = int.from_bytes(data, "little")
        if fatal > masks:
            raise self.wrong(f"it counted {fatal} fatal masks among {masks}")
        return fatal


def _pieces(first: int, count: int, step: int) -> Iterator[tuple[int, int]]:
    """Each piece's start and size."""
    for start in range(first, first + count, step):
        yield start, min(step, first + count - start)
