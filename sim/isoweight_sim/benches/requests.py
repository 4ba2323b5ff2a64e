"""Golden reference of the decoder: the commands that each request should become."""

from collections.abc import Generator, Iterator
from typing import Any

from isoweight_hdl.device.decoder import Command
from isoweight_models import protocol
from isoweight_models.protocol import Core, Identity, Kind, Status, Table

Fields = dict[str, int]
"""A command, by port name. Those left out may have any value."""


def _command(op: Any, **fields: int) -> Fields:
    return {f"commands_{name}": int(value) for name, value in {"op": op.value, **fields}.items()}


class RequestReader:
    def __init__(self, identity: Identity) -> None:
        self._identity = identity
        self._fresh = True
        self._stream: int | None = None

    def commands(self, request: bytes) -> list[Fields]:
        header, body = request[: protocol.HEADER.size], request[protocol.HEADER.size :]
        commands = [_command(Command.EMIT, byte=byte) for byte in header]
        status = Status.REFUSED
        if len(header) == protocol.HEADER.size and header[0] <= max(Kind):
            if self._fresh and header[0] not in (Kind.IDENTIFY, Kind.ABORT):
                status = Status.RESET
            else:
                found = list(self._read(header[0], body))
                commands += filter(None, found)
                status = Status.OK if all(found) else Status.REFUSED
        return [*commands, _command(Command.FINISH, byte=status)] if request else []

    def _read(self, kind: int, body: bytes) -> Iterator[Fields | None]:
        """None stands for a fault in the request."""
        runs = (Kind.STREAM, Kind.COUNT, Kind.JUDGE) if self._identity.lanes else (Kind.STREAM,)
        length = protocol.RUN.size + protocol.mask_bytes(self._identity.n)
        if kind == Kind.IDENTIFY:
            yield from (_command(Command.EMIT, byte=byte) for byte in self._identity.pack())
        elif kind == Kind.ABORT:
            self._fresh = False
        elif kind == Kind.WRITE:
            body = yield from self._writes(body)
        elif kind in runs and len(body) >= length:
            yield self._run(kind, body[:length])
            body = body[length:]
        else:
            yield None
        if body:
            yield None

    def _writes(self, body: bytes) -> Generator[Fields, None, bytes]:
        """Returns the bytes that are left over."""
        words = [int.from_bytes(body[i : i + 4], "little") for i in range(0, len(body) - 3, 4)]
        if not words or words[0] >> 24 != Table.THRESHOLDS:
            return body
        if Core.CONDITIONAL not in self._identity.cores:
            return body
        for index, word in enumerate(words[1:]):
            yield _command(Command.WRITE, address=(words[0] + index) % 2**24, word=word)
        return body[4 * len(words) :]

    def _run(self, kind: int, body: bytes) -> Fields | None:
        identity, before, self._stream = self._identity, self._stream, None
        core, stream, first, k, last, seed = protocol.RUN.unpack_from(body)
        if core not in [x.value for x in identity.cores]:
            return None
        if k > (identity.delay_weight if core == Core.DELAY else identity.n):
            return None
        fields = {"core": core, "stream": stream, "first": first, "k": k, "last": last}
        fields |= {"seed": seed, "mask": int.from_bytes(body[protocol.RUN.size :], "little")}
        if kind != Kind.JUDGE:
            self._stream = stream
            op = Command.STREAM if kind == Kind.STREAM else Command.COUNT
            return _command(op, **fields, reload=stream != before)
        _, keep, flags, *_ = protocol.JUDGE.unpack_from(body)
        clocks = (flags & ~protocol.PARTIAL) * 2**32 + last + 1
        if core not in (identity.sampler, Core.DELAY) or clocks > 2**protocol.STEP_BITS:
            return None
        sizes = range(1, protocol.MAX_KEEP + 1, 2) if identity.weights else ()
        if keep and (keep not in sizes or clocks > 2**protocol.SAMPLED_BITS):
            return None
        return _command(Command.JUDGE, **fields)
