"""One small system and its virtual board, shared by the tests because compiling it is slow."""

import math
import threading
from contextlib import contextmanager
from itertools import combinations
from random import Random

from isoweight.core.problem import Problem
from isoweight.sources.device.driver import Driver
from isoweight.sources.device.ports import SerialPort, VirtualPort
from isoweight.sources.device.source import DeviceSource
from isoweight_models import protocol
from isoweight_models.laws.basic import Fixed
from isoweight_models.logic.circuit import Builder, failed
from isoweight_models.systems.system import Component, System
from isoweight_sim.server import Server
from isoweight_sim.virtual_board import VirtualBoard, virtual_contents

N = 26


def neighbours_circuit(n, reach=1):
    """Down if two cells `reach` apart on a ring fail, or the outer thirds lose two each."""
    builder, third = Builder(n), n // 3
    pairs = [builder.all((failed(i), failed((i + reach) % n))) for i in range(0, n, 3)]
    ends = [builder.at_least(2, map(failed, part)) for part in (range(third), range(n)[-third:])]
    return builder.build(builder.any([*pairs, builder.all(ends)]))


CIRCUIT = neighbours_circuit(N)
EQUAL = Problem(CIRCUIT, (0.1,) * N)
UNEQUAL = Problem(CIRCUIT, tuple(0.04 + 0.03 * (i % 5) for i in range(N)))
LANES = 4
CONTENTS = virtual_contents(N, circuit=CIRCUIT, lanes=LANES)


def system_of(problem):
    components = tuple(Component(f"c{i}", Fixed(q)) for i, q in enumerate(problem.q))
    return System("ring", components, problem.circuit)


def no_pulse(masks):
    pass


class Wire:
    """The virtual board's port, with `outward` and `inward` applied to the bytes that cross it."""

    name = "wire"
    patience = VirtualPort.patience
    reply_bytes = SerialPort.reply_bytes

    def __init__(self, outward=bytes, inward=bytes, contents=CONTENTS):
        self._port = VirtualPort(contents)
        self.board = self._port.board
        self.outward, self.inward = outward, inward
        self.closed = False

    def write(self, data):
        self._port.write(self.outward(data))

    def read(self, expected):
        data = self._port.read(expected)
        return data and self.inward(data)

    def close(self):
        self.closed = True


class Damage:
    """Flips, drops or repeats one byte in `rarity`, at random."""

    def __init__(self, rarity, seed, kinds=("flip", "drop", "repeat")):
        self._random, self._rarity, self._kinds = Random(seed), rarity, kinds
        self._gap = self._draw()
        self.count = 0

    def _draw(self):
        return int(self._random.expovariate(1 / self._rarity))

    def __call__(self, data):
        pieces = []
        while self._gap < len(data):
            byte = data[self._gap]
            flipped = byte ^ 1 << self._random.randrange(8)
            changes = {"flip": [flipped], "drop": [], "repeat": [byte, byte]}
            pieces += [data[: self._gap], bytes(changes[self._random.choice(self._kinds)])]
            data, self._gap = data[self._gap + 1 :], self._draw()
            self.count += 1
        self._gap -= len(data)
        return b"".join([*pieces, data])


def source_on(port, problem=UNEQUAL, **options):
    return DeviceSource(Driver(port), problem, conditional=True, **options)


class TamperedBoard(VirtualBoard):
    """For a server: the shared board, with `outward` and `inward` as in `Wire`."""

    def __init__(self, outward=bytes, inward=bytes):
        super().__init__(CONTENTS)
        self.outward, self.inward = outward, inward

    def exchange(self, data=b""):
        return self.inward(super().exchange(self.outward(data)))


@contextmanager
def running(server):
    def serve():
        with server:
            server.serve()

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()


def served(board=None, listen="127.0.0.1:0"):
    return running(Server(board or VirtualBoard(CONTENTS), listen))


def lying(kind, change):
    """A device that is wrong in one kind of reply, behind a sound link."""
    reader = protocol.ReplyReader()

    def inward(data):
        replies = (change(x) if x.kind == kind else x for x in reader.feed(data))
        return b"".join(
            protocol.request(x.kind, x.tag, x.body + bytes([x.status])) for x in replies
        )

    return Wire(inward=inward)


def flip(place):
    def change(reply):
        body = bytearray(reply.body)
        body[place] ^= 1
        return reply._replace(body=bytes(body))

    return change


def stratum(problem, k):
    """Each mask's odds, and whether it is fatal."""
    odds = [q / (1 - q) for q in problem.q]
    return [
        (math.prod(odds[i] for i in ones), problem.circuit.fails(sum(1 << i for i in ones)))
        for ones in combinations(range(problem.n), k)
    ]


def fatal_share(problem, k):
    masks = stratum(problem, k)
    return sum(odds for odds, fatal in masks if fatal) / sum(odds for odds, _ in masks)
