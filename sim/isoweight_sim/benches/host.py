"""The host's side of the protocol for benches, with the golden references' answers."""

from collections.abc import Awaitable, Callable
from itertools import count, islice
from typing import Any

from isoweight_models import protocol
from isoweight_models.conditional import conditional_vectors, threshold_table
from isoweight_models.protocol import Core, Kind, Reply, Status, Table
from isoweight_sim.benches.answers import Order, any_order, identity_of
from isoweight_sim.benches.harness import Harness
from isoweight_sim.circuits import tangled_circuit


class Host:
    """`send` queues bytes for the device. `receive` waits for some from it."""

    def __init__(
        self,
        harness: Harness,
        send: Callable[[bytes], Any],
        receive: Callable[[], Awaitable[bytes]],
    ) -> None:
        self.harness, self.random, self.send = harness, harness.random, send
        self.identity = identity_of(harness.parameters)
        self.n = self.identity.n
        self._receive = receive
        self._reader = protocol.ReplyReader()
        self._replies: list[Reply] = []
        self._tags = count(0x7D7C)  # the first few need escaping
        self._q = [self.random.uniform(0.02, 0.6) for _ in range(self.n)]
        self._width = protocol.mask_bytes(self.n)

    def order(self, core: Core, k: int, clocks: int = 1, keep: int = 0) -> Order:
        return any_order(self.random, self.identity, core, k, clocks, keep)

    def post(self, kind: int, body: bytes = b"") -> int:
        tag = next(self._tags)
        self.send(protocol.request(kind, tag, body))
        return tag

    async def expect(self, kind: int, body: bytes, answer: bytes, status: int = Status.OK) -> None:
        wanted = Reply(kind, self.post(kind, body), answer, status)
        while not self._replies:
            self._replies += self._reader.feed(await self._receive())
            self.harness.require(self._reader.pending < 4096, "a reply never ends")
        found = self._replies.pop(0)
        self.harness.require(found == wanted, f"the reply is {found}, not {wanted}")

    async def connect(self) -> None:
        await self.expect(Kind.IDENTIFY, b"", self.identity.pack())
        await self.expect(Kind.ABORT, b"", b"")

    def run_body(self, order: Order, first: int = 0, last: int = 0) -> bytes:
        """The seed's low bits serve as the stream number."""
        fields = protocol.RUN.pack(
            order.core, order.seed & 0xFFFF, first, order.k, last, order.seed
        )
        return fields + self._bytes(order.mask)

    def judge_body(self, order: Order) -> bytes:
        core, k, mask, seed, *judging = order
        return protocol.judge_fields(core, k, seed, *judging) + self._bytes(mask)  # type: ignore[arg-type]

    async def check_core(self, core: Core, k: int, length: int) -> None:
        """Stream some masks, skip some, stream more, and have the next ones counted."""
        order = self.order(core, k)
        source = order.masks(self.n)
        if core is Core.CONDITIONAL:
            table = threshold_table(self._q, k)
            await self._write(Table.THRESHOLDS, table)
            source = conditional_vectors(self.n, k, table, order.seed)
        masks = list(islice(source, 4 * length))

        steps = [(Kind.STREAM, 0), (Kind.STREAM, 2 * length)]
        steps += [(Kind.COUNT, 3 * length)] if self.identity.lanes else []
        for kind, first in steps:
            part, end = masks[first : first + length], first + length
            answer = self._bytes(*part)
            if kind is Kind.COUNT:
                answer = sum(map(tangled_circuit(self.n).fails, part)).to_bytes(4, "little")
            await self.expect(
                kind, self.run_body(order, first, end - 1), answer, self._status(order, end)
            )
        self.harness.cover(f"{core.label} streamed")

    async def check_array(self, order: Order) -> None:
        """Have the lanes judge a stream's start."""
        tally = order.tally(self.identity)
        answer = b"".join(x.to_bytes(protocol.TALLY_BYTES, "little") for x in tally[:2])
        answer += self._bytes(*tally.sample)
        status = self._status(order, order.clocks)
        await self.expect(Kind.JUDGE, self.judge_body(order), answer, status)
        self.harness.cover("fatal masks judged", tally.hits)

    def _status(self, order: Order, count: int) -> Status:
        return Status.PERIOD_END if order.ends_period(self.n, count) else Status.OK

    def _bytes(self, *masks: int) -> bytes:
        return b"".join(mask.to_bytes(self._width, "little") for mask in masks)

    async def _write(self, table: Table, words: list[int]) -> None:
        for first in range(0, len(words), 32):
            body = protocol.write_body(table, first, words[first : first + 32])
            await self.expect(Kind.WRITE, body, b"")
