"""The bench of the executor, between models of the decoder, the framer and the units."""

from typing import Any

from isoweight_hdl.device.decoder import Command
from isoweight_hdl.device.executor import ARRAY, unit_cores
from isoweight_models.protocol import COUNT_BYTES, Core, Status, mask_bytes
from isoweight_sim.benches.answers import identity_of
from isoweight_sim.benches.harness import Harness, scenarios
from isoweight_sim.circuits import tangled_circuit

Fields = dict[str, int]
_PATIENCE = 2000
_COMMAND = ("core", "stream", "first", "k", "last", "seed", "mask", "address", "byte", "reload")


def points(parameters: dict[str, Any]) -> list[str]:
    identity = identity_of(parameters)
    found = ["masks skipped", "stream continued", "reply stalled", "load stalled", "period's end"]
    found += ["abort of a reply", "abort of a load", *(f"unit {x}" for x in unit_cores(identity))]
    return found + ["fatal masks counted", "tally passed on"] * (identity.lanes > 0)


class _Surroundings:
    """Each unit gives random payloads, when it pleases. What passes on each stream is logged."""

    def __init__(self, harness: Harness) -> None:
        self.harness, self.random = harness, harness.random
        self.identity = identity_of(harness.parameters)
        self.units = unit_cores(self.identity)
        self.readiness = 0.6
        self.passed: list[tuple[str, Fields]] = []
        self._sinks = [x.removesuffix("_ready") for x in harness.inputs if x.endswith("_ready")]
        self._offers = {f"{name}_out": self._any_payload(f"{name}_out") for name in self.units}
        self._offering = dict.fromkeys(self._offers, False)
        self._stalled: dict[str, Fields] = {}
        self._command: Fields = {}

    def _fields(self, port: str) -> list[str]:
        names = (x for x in self.harness.widths if x.startswith(f"{port}_"))
        return [x for x in names if x not in (f"{port}_valid", f"{port}_ready")]

    def _any_payload(self, port: str) -> Fields:
        payload = {name: self.harness.noise(name) for name in self._fields(port)}
        if port == f"{ARRAY}_out":
            payload[f"{port}_last"] = self.harness.chance(0.3)
            payload[f"{port}_data"] %= 2 ** (32 if payload[f"{port}_word"] else self.identity.n)
        return payload

    async def clock(self, *, valid: bool = False, abort: bool = False) -> Fields:
        harness = self.harness
        inputs = {f"{port}_ready": int(harness.chance(self.readiness)) for port in self._sinks}
        for port, payload in self._offers.items():
            self._offering[port] |= harness.chance(0.4)
            inputs |= payload | {f"{port}_valid": self._offering[port]}
        out = await harness.clock(**inputs, **self._command, commands_valid=valid, abort=abort)
        for port in self._sinks:
            payload = {name: out[name] for name in self._fields(port)}
            if port in self._stalled:
                harness.expect(out, **{f"{port}_valid": 1}, **self._stalled.pop(port))
            if out[f"{port}_valid"] and inputs[f"{port}_ready"]:
                self.passed.append((port, payload | self._reply_bytes(port, payload)))
            elif out[f"{port}_valid"]:
                what = "reply" if port == "replies" else "load"
                harness.cover(f"abort of a {what}" if abort else f"{what} stalled")
                self._stalled |= {} if abort else {port: payload}
        for port, payload in self._offers.items():
            if self._offering[port] and out[f"{port}_ready"]:
                self.passed.append((port, payload))
                self._offers[port], self._offering[port] = self._any_payload(port), False
        return out

    def _reply_bytes(self, port: str, payload: Fields) -> Fields:
        """A part's data without the bytes beyond its count, which may be undefined."""
        if port != "replies":
            return {}
        bits = self.harness.bits["replies_data"][-8 * payload["replies_count"] :]
        return {"replies_data": int(bits, 2) if bits.isdigit() else -1}

    def offer(self, op: Any, **fields: int) -> Fields:
        fields = {x: self.harness.noise(f"commands_{x}") for x in _COMMAND} | fields
        self._command = {f"commands_{x}": value for x, value in (fields | {"op": op.value}).items()}
        self.passed = []
        return fields

    async def perform(self, op: Any, **fields: int) -> Fields:
        fields = self.offer(op, **fields)
        for _ in range(_PATIENCE):
            if (await self.clock(valid=True))["commands_ready"]:
                return fields
        raise self.harness.failure(f"{op.name} never finished")

    def on(self, port: str) -> list[Fields]:
        """Takes a stream's transfers out of the log, without the port's name."""
        found = [x for name, x in self.passed if name == port]
        self.passed = [entry for entry in self.passed if entry[0] != port]
        return [{name.removeprefix(f"{port}_"): x for name, x in each.items()} for each in found]

    def expect_reply(self, parts: list[tuple[int, int]], *, last: bool = False) -> None:
        """`parts` are the data and the counts of bytes. Nothing else may be left in the log."""
        found = [(x["data"], x["count"], x["last"]) for x in self.on("replies")]
        wanted = [(*part, last) for part in parts]
        self.harness.require(found == wanted, f"the reply's parts are {found}, not {wanted}")
        self.harness.require(not self.passed, f"these passed unasked: {self.passed}")

    def expect_load(self, name: str, command: Fields, *, judge: bool = False) -> None:
        values = command | {"payload": command["k"], "judge": judge, "offset": command["first"]}
        values |= {"keep": command["stream"], "partial": command["stream"] >> 15}
        values |= {"steps": command["stream"] >> 8 << 32 | command["last"]}
        values |= {"delay": command["core"] == Core.DELAY}
        ports = (x.removeprefix(f"{name}_load_") for x in self._fields(f"{name}_load"))
        wanted = {x: values[x] % 2 ** self.harness.widths[f"{name}_load_{x}"] for x in ports}
        found = self.on(f"{name}_load")
        self.harness.require(found == [wanted], f"{name} was loaded with {found}, not {wanted}")

    async def finish(self, period_end: int) -> None:
        await self.perform(Command.FINISH, byte=Status.OK)
        self.expect_reply([(Status.PERIOD_END if period_end else Status.OK, 1)], last=True)
        self.harness.cover("period's end", period_end)

    async def run(self, op: Any, core: Core, position: int, skip: int, count: int) -> int:
        """A stream is loaded at position 0. Returns the position after the run."""
        (name,) = (name for name, cores in self.units.items() if core in cores)
        first, last, n = position + skip, position + skip + count - 1, self.identity.n
        command = await self.perform(op, core=core, first=first, last=last, reload=not position)
        if not position:
            self.expect_load(name, command)
        taken = self.on(f"{name}_out")
        self.harness.require(len(taken) == skip + count, f"it took {len(taken)} masks")
        masks = [x.get("mask", x.get("data", x.get("payload", 0))) for x in taken[skip:]]
        if op is Command.COUNT:
            fatal = sum(tangled_circuit(n).fails(mask % 2**n) for mask in masks)
            self.expect_reply([(fatal, COUNT_BYTES)])
            self.harness.cover("fatal masks counted", fatal)
        else:
            self.expect_reply([(mask % 256 ** mask_bytes(n), mask_bytes(n)) for mask in masks])
        await self.finish(taken[-1].get("period_end", taken[-1].get("last", 0)))
        self.harness.cover("masks skipped", skip)
        self.harness.cover("stream continued", position)
        self.harness.cover(f"unit {name}")
        return last + 1


async def _after_reset(harness: Harness) -> _Surroundings:
    await harness.clock(rst=1)
    return _Surroundings(harness)


async def streams(harness: Harness) -> None:
    around = await _after_reset(harness)
    ops = [Command.STREAM, *[Command.COUNT] * (around.identity.lanes > 0)]
    for core in around.identity.cores:
        for around.readiness, op in zip((0.4, 1.0), (ops[0], ops[-1]), strict=True):
            position = await around.run(op, core, 0, harness.random.choice([0, 2]), 1)
            position = await around.run(ops[-1], core, position, 0, 5)
            await around.run(ops[0], core, position, 3, 2)


async def single_commands(harness: Harness) -> None:
    around = await _after_reset(harness)
    for _ in range(6):
        around.expect_reply([((await around.perform(Command.EMIT))["byte"], 1)])
        if Core.CONDITIONAL in around.identity.cores:
            command = await around.perform(Command.WRITE)
            address, word = (
                2 ** harness.widths[f"conditional_table_{x}"] for x in ("address", "word")
            )
            wanted = {
                "address": command["address"] % address,
                "word": (command["seed"] >> 32) % word,
            }
            harness.require(around.on("conditional_table") == [wanted], "a wrong word was written")
        if around.identity.lanes:
            core = harness.random.choice(list(around.units[ARRAY]))
            around.expect_load(ARRAY, await around.perform(Command.JUDGE, core=core), judge=True)
            parts, width = around.on(f"{ARRAY}_out"), mask_bytes(around.identity.n)
            lasts = [part["last"] for part in parts]
            harness.require(lasts == [*[0] * (len(parts) - 1), 1], "it missed the tally's end")
            around.expect_reply([(x["data"], COUNT_BYTES if x["word"] else width) for x in parts])
            await around.finish(parts[-1]["period_end"])
            harness.cover("tally passed on")
        await around.finish(0)


async def abort(harness: Harness) -> None:
    """In any clock of an endless run, it leaves nothing on offer, and nothing in the next reply."""
    around = await _after_reset(harness)
    ops = [Command.STREAM, *[Command.COUNT, Command.JUDGE] * (around.identity.lanes > 0)]
    for clocks in range(1, 22):
        core = harness.random.choice(list(around.identity.cores))
        around.offer(ops[clocks % len(ops)], core=core, first=0, last=2**32 - 1, reload=1)
        for clock in range(clocks):
            around.readiness = 0.0 if clock >= clocks - 2 - 2 * (clocks > 8) else 1.0
            if (await around.clock(valid=True))["commands_ready"]:
                break
        await around.clock(abort=True)
        around.readiness, around.passed = 0.7, []
        for _ in range(2):
            harness.expect(await around.clock(), commands_ready=0)
        around.expect_reply([])
        await around.finish(0)
        await around.run(ops[min(1, len(ops) - 1)], core, 0, 0, 2)


SCENARIOS = scenarios(streams, single_commands, abort)
