"""The bench of the decoder: each request becomes its commands, once and in order."""

from collections import deque
from typing import Any

from isoweight_hdl.device.decoder import Command
from isoweight_models import protocol
from isoweight_models.protocol import Core, Kind, Status, Table
from isoweight_sim.benches.answers import identity_of
from isoweight_sim.benches.harness import Harness, scenarios
from isoweight_sim.benches.requests import Fields, RequestReader

_PATIENCE = 200
_STATUSES = (Status.OK, Status.RESET, Status.REFUSED)


def points(parameters: dict[str, Any]) -> list[str]:
    identity = identity_of(parameters)
    ops = ["EMIT", "STREAM", *["COUNT", "JUDGE"] * (identity.lanes > 0)]
    ops += ["WRITE"] * (Core.CONDITIONAL in identity.cores)
    found = [*ops, *(f"status {status.name}" for status in _STATUSES), "command stalled"]
    return [*found, "stream continued", "stream reloaded", "abort of a command on offer"]


class _Executor:
    def __init__(self, harness: Harness) -> None:
        self.harness, self.random = harness, harness.random
        self.identity = identity_of(harness.parameters)
        self.readiness = 0.7
        self._reader = RequestReader(self.identity)
        self._unsent: deque[int] = deque()
        self._due: deque[Fields] = deque()
        self._after_abort: list[Fields] | None = None

    def post(self, kind: int, body: bytes = b"", length: int | None = None) -> None:
        request = (bytes([kind]) + self.random.randbytes(2) + body)[:length]
        self._unsent += protocol.frame(request)
        if request[:1] == bytes([Kind.ABORT]):
            self._reader = RequestReader(self.identity)  # an abort is a reset of the parser
            self._after_abort = self._reader.commands(request)
        else:
            self._due += self._reader.commands(request)

    async def ask(self, kind: int, body: bytes = b"", length: int | None = None) -> None:
        self.post(kind, body, length)
        await self.drain()

    def run_body(self, core: int, k: int = 1, stream: int = 0, last: int = 0) -> bytes:
        first, seed = self.random.getrandbits(32), self.random.getrandbits(64)
        mask = self.random.randbytes(protocol.mask_bytes(self.identity.n))
        return protocol.RUN.pack(core, stream, first, k, last, seed) + mask

    async def clock(self) -> bool:
        """Returns whether a byte went in or a command came out."""
        harness, ready = self.harness, self.harness.chance(self.readiness)
        sending = bool(self._unsent) and harness.chance(0.9)
        byte = self._unsent.popleft() if sending else harness.noise("rx_payload")
        out = await harness.clock(rx_valid=sending, rx_payload=byte, commands_ready=ready)
        if out["commands_valid"]:
            harness.require(self._due, "a command came that no request holds")
            self._check(out, dict(self._due[0]))
            harness.cover("command stalled", not ready)
            if ready:
                self._due.popleft()
        if out["abort"]:
            harness.require(self._after_abort, "abort rose unasked")
            harness.cover("abort of a command on offer", out["commands_valid"] and not ready)
            self._due, self._after_abort = deque(self._after_abort or ()), None
        return sending or bool(out["commands_valid"] and ready)

    def _check(self, out: dict[str, int], wanted: Fields) -> None:
        harness, op = self.harness, Command(wanted["commands_op"])
        if (word := wanted.pop("commands_word", None)) is not None:
            harness.expect(out, commands_op=op.value)
            found = harness.bits["commands_seed"][:32]
            harness.require(found == f"{word:032b}", f"the word is {found}, not {word:032b}")
        harness.expect(out, **wanted)
        finished = op is Command.FINISH
        harness.cover(f"status {Status(wanted['commands_byte']).name}" if finished else op.name)
        if "commands_reload" in wanted:
            harness.cover("stream reloaded" if wanted["commands_reload"] else "stream continued")

    async def drain(self) -> None:
        waited = 0
        while self._unsent or self._due or self._after_abort:
            waited = 0 if await self.clock() else waited + 1
            self.harness.require(waited < _PATIENCE, "a command never came")

    async def run(self, clocks: int) -> None:
        for _ in range(clocks):
            await self.clock()


async def _connected(harness: Harness) -> _Executor:
    await harness.clock(rst=1)
    await (executor := _Executor(harness)).ask(Kind.ABORT)
    return executor


async def runs(harness: Harness) -> None:
    """Each core at the edge of its weights, and streams that go on, change and are cut off."""
    executor = await _connected(harness)
    identity, core = executor.identity, next(iter(executor.identity.cores))
    for other in (*Core, 0, 3, 16 + core):
        most = identity.delay_weight if other == Core.DELAY else identity.n
        for k in (most, most + 1) if other in list(identity.cores) else (1,):
            await executor.ask(
                Kind.STREAM, executor.run_body(other, k, harness.noise("rx_payload"))
            )
    for kind, stream in zip("SSCSSJS", (7, 7, 7, 0x107, 0, 0, 0), strict=True):
        kinds = {"S": Kind.STREAM, "C": Kind.COUNT, "J": Kind.JUDGE}
        last = harness.random.getrandbits(32)
        executor.post(kinds[kind], executor.run_body(identity.sampler or core, 1, stream, last))
    await executor.drain()


async def judge_limits(harness: Harness) -> None:
    executor = await _connected(harness)
    sampler, mask = executor.identity.sampler, bytes(protocol.mask_bytes(executor.identity.n))
    longest, sampled = 2**protocol.STEP_BITS, 2**protocol.SAMPLED_BITS
    cases = [(sampler, longest, 0), (sampler, longest + 1, 0), (sampler, sampled + 1, 1)]
    cases += [(sampler, sampled, keep) for keep in (2, protocol.MAX_KEEP, protocol.MAX_KEEP + 2)]
    cases += [(sampler, 2**32 + 1, 1), *((core, 1, 0) for core in Core)]
    for core, clocks, keep in cases if executor.identity.lanes else cases[:1]:
        fields = protocol.judge_fields(core, 1, 0, clocks, keep, 0, harness.chance(0.5))
        await executor.ask(Kind.JUDGE, fields + mask)


async def writes(harness: Harness) -> None:
    executor = await _connected(harness)
    words = [harness.random.getrandbits(32) for _ in range(3)]
    for table, address, count in ((0, 0, 0), (0, 2**24 - 2, 3), (0, 0x55AA55, 1), (1, 0, 1)):
        await executor.ask(Kind.WRITE, protocol.write_body(Table(table), address, words[:count]))
    await executor.ask(Kind.WRITE)


async def malformed(harness: Harness) -> None:
    """Requests that are cut short in each of their parts, too long, or of no known kind."""
    executor = await _connected(harness)
    body = executor.run_body(next(iter(executor.identity.cores)))
    for length in (0, 1, 2, 3, 9, 3 + protocol.RUN.size, 2 + len(body)):
        await executor.ask(Kind.STREAM, body, length)
    for length in (5, 8, 14):
        await executor.ask(Kind.WRITE, bytes(12), length)
    for kind in (0, Kind.LANES, 8 + Kind.IDENTIFY, 0x80 + Kind.STREAM, Kind.IDENTIFY, Kind.ABORT):
        await executor.ask(kind, b"\1")
    await executor.ask(Kind.STREAM, body + b"\0")


async def abort(harness: Harness) -> None:
    """Nothing but identify is served before the first. One may come in any part of a request."""
    await harness.clock(rst=1)
    executor = _Executor(harness)
    body = executor.run_body(next(iter(executor.identity.cores)))
    await executor.ask(Kind.STREAM, body)
    await executor.ask(Kind.IDENTIFY)
    await executor.ask(Kind.WRITE)
    for clocks in (0, *harness.random.sample(range(30, 120), 4)):
        await executor.ask(Kind.ABORT)
        executor.post(Kind.STREAM, body)
        executor.post(Kind.IDENTIFY)
        await executor.run(clocks)
        executor.readiness = 0.7 * (clocks % 2)
        executor.post(Kind.ABORT)
        await executor.run(70)
        executor.readiness = 0.7
        await executor.ask(Kind.STREAM, body)
    await executor.run(20)


SCENARIOS = scenarios(runs, judge_limits, writes, malformed, abort)
