"""A timing model of a board behind an FTDI USB bridge, for the real host driver to talk to.

The bridge hands bytes to the host only when it has a packetful, or when its latency timer runs
out. The array's long chains are not simulated: they take their time, and reply with the largest
sample that the host asked for. Short ones, the host's spot checks, get their true answers.
"""

import math
from collections import deque
from collections.abc import Callable
from itertools import islice

import numpy as np

from isoweight.engine.array_hits import HostLanes
from isoweight.sources.device import chains
from isoweight.sources.device.ports import SerialPort
from isoweight_hdl.device.lanes import Lanes
from isoweight_hdl.device.top import Contents
from isoweight_models import protocol
from isoweight_models.array import wirings
from isoweight_models.protocol import Kind
from isoweight_models.shift import shift_vectors

FT2232H, FT231X = 510, 62
"""Bytes in a packet: on the iCE40 boards, and on the ULX3S."""
_USB_FRAME = 0.001
_READ_TIMEOUT = 0.02
_SHORT = 1024
# The link's clocks to parse one byte of a request, and to fetch one part of a reply.
_PARSE, _FETCH = 2, 24


class BridgedBoard:
    """A port. `now` is the model's time in seconds, and `busy` how long the lanes have judged.

    `host_clock` gives the time that the host has spent, which passes in the model too.
    """

    name = "bridge"
    patience = math.inf
    reply_bytes = SerialPort.reply_bytes

    def __init__(
        self,
        contents: Contents,
        packet: int,
        latency: float = 0.016,
        host_clock: Callable[[], float] = lambda: 0.0,
    ) -> None:
        assert contents.circuit is not None
        self.now = self.busy = 0.0
        self._identity = identity = contents.identity
        self._packet, self._latency, self._host_clock = packet, latency, host_clock
        self._lanes = HostLanes(
            contents.circuit, wirings(identity.n, identity.lanes, identity.digest)
        )
        lanes = Lanes(contents.circuit, count=contents.lanes, pipelining=contents.pipelining)
        lanes._MustUse__silence = True  # type: ignore[attr-defined]
        self._flush = 2 * (lanes.latency + 32)
        self._byte = 10 / identity.baud
        self._received = self._free = self._sent = self._flushed = 0.0
        self._outgoing: deque[tuple[float, int]] = deque()
        self._with_hits: dict[int, bytes] = {}
        self._left = host_clock()

    def write(self, data: bytes) -> None:
        self.now += self._host_clock() - self._left
        for piece in filter(None, data.split(b"\x7e")):
            self._received = max(self._received, self.now + _USB_FRAME)
            self._received += (len(piece) + 2) * self._byte
            self._carry_out(piece.replace(b"\x7d\x5e", b"\x7e").replace(b"\x7d\x5d", b"\x7d")[:-4])
        self._left = self._host_clock()

    def read(self, expected: int) -> bytes:
        self.now += self._host_clock() - self._left
        data, timeout = bytearray(), self.now + _READ_TIMEOUT
        while (arrival := self._next_packet() + _USB_FRAME) <= (
            timeout if len(data) < expected else self.now
        ):
            self.now, self._flushed = max(self.now, arrival), arrival - _USB_FRAME
            for _ in range(self._packet):
                if self._outgoing and self._outgoing[0][0] <= self._flushed + 1e-12:
                    data.append(self._outgoing.popleft()[1])
        if len(data) < expected:
            self.now = timeout
        self._left = self._host_clock()
        return bytes(data)

    def close(self) -> None:
        pass

    def _next_packet(self) -> float:
        full = self._outgoing[self._packet - 1][0] if len(self._outgoing) >= self._packet else 1e9
        return min(full, self._flushed + self._latency)

    def _carry_out(self, request: bytes) -> None:
        identity, (kind, tag) = self._identity, protocol.HEADER.unpack_from(request)
        body, done = (
            b"",
            max(self._free, self._received) + _PARSE * len(request) / identity.clock_hz,
        )
        if kind == Kind.IDENTIFY:
            body = identity.pack()
        elif kind == Kind.JUDGE:
            body, clocks = self._judge(request[protocol.HEADER.size :])
            self.busy += clocks / identity.lane_hz
            parts = 3 + len(body) // protocol.mask_bytes(identity.n)
            done += (clocks + self._flush) / identity.lane_hz + _FETCH * parts / identity.clock_hz
        self._sent = max(self._sent, done)
        for byte in protocol.request(kind, tag, body + b"\0")[1:]:
            self._sent += self._byte
            self._outgoing.append((self._sent, byte))
        self._free = max(done, self._sent - protocol.send_queue_bytes(identity.n) * self._byte)

    def _judge(self, body: bytes) -> tuple[bytes, int]:
        _, keep, _, _, k, last, seed = protocol.JUDGE.unpack_from(body)
        n, width = self._identity.n, protocol.mask_bytes(self._identity.n)
        if last < _SHORT:
            mask = int.from_bytes(body[protocol.JUDGE.size :], "little")
            data = chains.as_bytes(
                islice(shift_vectors(n, mask, seed, fast_mixing=True), last + 1), n
            )
            verdicts = self._lanes.verdicts(np.frombuffer(data, np.uint8).reshape(-1, width))
            counts, sample = (int(verdicts.sum()), int(verdicts.any(axis=0).sum())), b""
        else:
            counts, sample = (_SHORT, _SHORT), self._sample(k)[: keep * width]
        return b"".join(
            x.to_bytes(protocol.TALLY_BYTES, "little") for x in counts
        ) + sample, last + 1

    def _sample(self, k: int) -> bytes:
        random = np.random.default_rng(k)
        while k not in self._with_hits:
            masks = chains.uniform_masks(random, self._identity.n, k, 1 << 14)
            if len(hit := masks[self._lanes.verdicts(masks).any(axis=0)]):
                self._with_hits[k] = np.resize(hit, (protocol.MAX_KEEP, hit.shape[1])).tobytes()
        return self._with_hits[k]
