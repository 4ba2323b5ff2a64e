import itertools
import math
import random
from dataclasses import replace

import pytest

from isoweight_models.logic.circuit import Circuit
from isoweight_models.logic.netlist import Input, NetlistBuilder, Signal


@pytest.fixture(scope="session")
def outputs_of():
    """A netlist's outputs on one vector, by the definition of a circuit."""

    def outputs_of(netlist, bits):
        mask = sum(bit << i for i, bit in enumerate(bits))
        circuits = (Circuit(len(bits), netlist.gates, x) for x in netlist.outputs.values())
        return tuple(int(circuit.fails(mask)) for circuit in circuits)

    return outputs_of


@pytest.fixture(scope="session")
def brute_force(outputs_of):
    """Each output's probability of being wrong, then that of any: over all 2^n · 4^n cases."""

    def brute_force(netlist):
        n = len(netlist.inputs)
        table = {x: outputs_of(netlist, x) for x in itertools.product((0, 1), repeat=n)}
        cases = [
            [
                (x, seen, (s.one if x else 1 - s.one) * chance)
                for x in (0, 1)
                for seen, chance in (
                    (x, 1 - s.stuck_at_0 - s.stuck_at_1 - s.inverted),
                    (0, s.stuck_at_0),
                    (1, s.stuck_at_1),
                    (1 - x, s.inverted),
                )
            ]
            for _, s in netlist.inputs
        ]
        wrong = [0.0] * (len(netlist.outputs) + 1)
        for case in itertools.product(*cases):
            true, seen, chances = zip(*case, strict=True)
            differs = [a != b for a, b in zip(table[true], table[seen], strict=True)]
            for j, differ in enumerate([*differs, any(differs)]):
                wrong[j] += differ * math.prod(chances)
        return wrong

    return brute_force


@pytest.fixture(scope="session")
def random_circuit():
    def random_circuit(seed, inputs, outputs=3, scale=0.3):
        rng = random.Random(seed)
        builder = NetlistBuilder([f"x{i}" for i in range(inputs)])
        nets = list(builder.literals.values())
        for _ in range(3 * inputs):
            operands = [x ^ rng.getrandbits(1) for x in rng.sample(nets, min(3, len(nets)))]
            gates = [builder.all, builder.any, builder.parity, lambda x: builder.at_least(2, x)]
            nets.append(rng.choice(gates)(operands))
        chosen = {f"y{j}": rng.choice(nets[inputs:]) for j in range(outputs)}

        def signal():
            a, b, c = (rng.choice([0, 0.5, rng.random(), rng.random()]) * scale for _ in range(3))
            one = rng.choice([0.5, 0.5, rng.random(), rng.random(), rng.random(), 0, 1])
            return Signal(one=one, stuck_at_0=a, stuck_at_1=b, inverted=c or scale / 2)

        netlist = builder.netlist("random", chosen)
        return replace(netlist, inputs=tuple(Input(x, signal()) for x, _ in netlist.inputs))

    return random_circuit


@pytest.fixture(scope="session")
def adder():
    def adder(width):
        equations, carry = [], "cin"
        for i in range(width):
            equations.append(f"s{i} = a{i} ^ b{i} ^ ({carry})")
            carry = f"atleast(2, a{i}, b{i}, {carry})"
        return [*equations, f"cout = {carry}"]

    return adder
