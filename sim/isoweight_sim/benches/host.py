"""The host's side of the protocol for benches, with the golden references' answers."""

from collections.abc import Awaitable, Callable, Iterator
from itertools import count, cycle, islice
from math import comb
from random import Random
from typing import Any

from isoweight_hdl.device.top import Contents
from isoweight_models import protocol
from isoweight_models.array import array_tally, wirings
from isoweight_models.conditional import conditional_vectors, threshold_table
from isoweight_models.delay import delay_vectors
from isoweight_models.logic.circuit import Circuit, Gate, Op
from isoweight_models.protocol import Core, Identity, Kind, Reply, Status, Table
from isoweight_models.shift import shift_vectors


def describe(contents: Contents) -> dict[str, Any]:
    """The bench parameters that `Host` needs."""
    circuit = contents.circuit or Circuit(contents.n, (), 0)
    identity = contents.identity.pack().hex()
    return {"identity": identity, "gates": circuit.gates, "output": circuit.output}


class Host:
    """`send` queues bytes for the device. `receive` waits for some from it."""

    def __init__(
        self,
        parameters: dict[str, Any],
        send: Callable[[bytes], Any],
        receive: Callable[[], Awaitable[bytes]],
        random: Random,
    ) -> None:
        self.identity = Identity.unpack(bytes.fromhex(parameters["identity"]))
        self.n, self.random, self.send = self.identity.n, random, send
        gates = (
            Gate(Op(op), tuple(operands), least) for op, operands, least in parameters["gates"]
        )
        self._circuit = Circuit(self.n, tuple(gates), parameters["output"])
        self._receive = receive
        self._reader = protocol.ReplyReader()
        self._replies: list[Reply] = []
        self._tags = count(0x7D7C)  # the first few need escaping
        self._q = [random.uniform(0.02, 0.6) for _ in range(self.n)]
        self._width = protocol.mask_bytes(self.n)

    def post(self, kind: int, body: bytes = b"") -> int:
        tag = next(self._tags)
        self.send(protocol.request(kind, tag, body))
        return tag

    async def reply(self) -> Reply:
        while not self._replies:
            self._replies += self._reader.feed(await self._receive())
        return self._replies.pop(0)

    async def expect(self, kind: int, body: bytes, answer: bytes, status: int = Status.OK) -> None:
        wanted = Reply(kind, self.post(kind, body), answer, status)
        got = await self.reply()
        assert got == wanted, f"got {got}, wanted {wanted}"

    async def connect(self) -> None:
        await self.expect(Kind.IDENTIFY, b"", self.identity.pack())
        await self.expect(Kind.ABORT, b"", b"")

    def run_body(
        self, core: int, k: int, first: int, last: int, seed: int = 0, mask: int = 0
    ) -> bytes:
        """The seed's low bits serve as the stream number."""
        fields = protocol.RUN.pack(core, seed & 0xFFFF, first, k, last, seed)
        return fields + mask.to_bytes(self._width, "little")

    async def check_core(self, core: Core, k: int, length: int) -> None:
        """Stream some masks, skip some, stream more, and have the next ones counted."""
        k = min(k, self.identity.delay_weight) if core is Core.DELAY else k
        seed, mask = self.random.getrandbits(64), self._mask(k)
        ends = [False] * (4 * length)
        source: Iterator[int]
        if core is Core.DELAY:
            period = list(islice(delay_vectors(self.n, k), 4 * length + 1))
            source = cycle(period)
            ends = [i % len(period) == len(period) - 1 for i in range(4 * length)]
        elif core is Core.CONDITIONAL:
            table = threshold_table(self._q, k)
            await self._write(Table.THRESHOLDS, table)
            source = conditional_vectors(self.n, k, table, seed)
        else:
            source = shift_vectors(self.n, mask, seed, fast_mixing=core is Core.MIXING)
        masks = list(islice(source, 4 * length))

        steps = [(Kind.STREAM, 0), (Kind.STREAM, 2 * length)]
        steps += [(Kind.COUNT, 3 * length)] if self.identity.lanes else []
        for kind, first in steps:
            part, last = masks[first : first + length], first + length - 1
            answer = b"".join(x.to_bytes(self._width, "little") for x in part)
            if kind is Kind.COUNT:
                answer = sum(map(self._circuit.fails, part)).to_bytes(4, "little")
            body = self.run_body(core, k, first, last, seed, mask)
            await self.expect(kind, body, answer, Status.PERIOD_END if ends[last] else Status.OK)

    def judge_body(
        self,
        core: int,
        clocks: int,
        k: int = 0,
        mask: int = 0,
        seed: int = 0,
        keep: int = 0,
        offset: int = 0,
        partial: bool = False,
    ) -> bytes:
        fields = protocol.judge_fields(core, k, seed, clocks, keep, offset, partial)
        return fields + mask.to_bytes(self._width, "little")

    async def check_array(
        self, core: Core, k: int, clocks: int, keep: int = 0, partial: bool = False
    ) -> int:
        """Have the lanes judge a stream's start. Returns how many masks were fatal."""
        identity, status = self.identity, Status.OK
        seed, offset = self.random.getrandbits(64), self.random.getrandbits(32)
        mask = self._mask(1 if core is Core.DELAY else k)
        if core is Core.DELAY:
            taken = islice(cycle(delay_vectors(self.n, k)), clocks)
            masks = [x | mask for x in taken if not x & mask]
            status = Status.OK if clocks % comb(self.n, k) else Status.PERIOD_END
        else:
            stream = shift_vectors(self.n, mask, seed, fast_mixing=core is Core.MIXING)
            masks = list(islice(stream, clocks))
        lanes = wirings(self.n, identity.lanes, identity.digest)
        lanes = lanes[: self.n % len(lanes)] if partial and self.n % len(lanes) else lanes
        tally = array_tally(self._circuit.fails, lanes, masks, keep, offset)
        answer = b"".join(x.to_bytes(protocol.TALLY_BYTES, "little") for x in tally[:2])
        answer += b"".join(x.to_bytes(self._width, "little") for x in tally.sample)
        body = self.judge_body(core, clocks, k, mask, seed, keep, offset, partial)
        await self.expect(Kind.JUDGE, body, answer, status)
        return tally.hits

    def _mask(self, k: int) -> int:
        return sum(1 << cell for cell in self.random.sample(range(self.n), k))

    async def _write(self, table: Table, words: list[int]) -> None:
        for first in range(0, len(words), 64):
            body = protocol.write_body(table, first, words[first : first + 64])
            await self.expect(Kind.WRITE, body, b"")
