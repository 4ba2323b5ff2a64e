"""Plausible faults of the gateware. Each is one edit of its source."""

# ruff: noqa: E501

from typing import NamedTuple


class Mutant(NamedTuple):
    """`label` is a standard build that must fail its bench, and `refutes` a claim that must fall."""

    name: str
    label: str
    module: str
    right: str
    wrong: str
    refutes: str | None = None


# fmt: off
MUTANTS = [
    Mutant("wrong tap", "uniform_n8", "parts/prng", "c.shift_right(4)", "c.shift_right(5)"),
    Mutant("seed 0 locks up", "uniform_n8", "parts/prng", "[2], lane_constant(stream)", "[2], 0"),
    Mutant("streams share a seed", "shift_n100_fast", "parts/prng", "LANE_TURN * stream", "0"),
    Mutant("carry lost in the product", "uniform_n5", "parts/scaler", "passes[index] & makes[below]", "C(0)"),
    Mutant("carry lost between limbs", "uniform_n8", "uniform", "limbs[stage - 1][-1]", "C(0)"),
    Mutant("modulus off by one", "uniform_n5", "uniform", "(total - n)", "(total - n - 1)"),
    Mutant("sum cleared too briefly", "uniform_n5", "uniform", "self.latency - 2", "self.latency - 3"),
    Mutant("cut off by one", "shift_n8", "parts/two_ring", "decoded[part]", "decoded[1:][part]", "two rings of 5 keep their weight"),
    Mutant("overwrite not followed", "shift_n31", "parts/two_ring", "stale | overwrite", "stale"),
    Mutant("comparison wraps", "shift_n32", "parts/two_ring", "agree[-2:].all()", "agree[-2]"),
    Mutant("first bit not loaded", "shift_n8", "parts/two_ring", "decoded[0] & ~idle", "decoded[0]"),
    Mutant("strobe held too long", "shift_n3", "parts/handshake", "offered & ~(taken & copy)", "offered"),
    Mutant("mask loaded turned", "shift_n8", "parts/two_ring", "self.latency - 2", "self.latency - 1"),
    Mutant("layers share coins", "shift_n8_fast", "parts/shuffle", "LAYER_TURN * layer", "0", "the shuffle of 31 only swaps and deals"),
    Mutant("missed stall", "shift_n3", "parts/handshake", "~stalled | offered", "C(1)", "the handshake of latency 1 loses nothing"),
    Mutant("missed stall in the shuffle", "shift_n5_fast", "parts/handshake", "1] & ~stalled", "1]"),
    Mutant("load lost in a stall", "delay_n5", "parts/handshake", "~stalled | offered", "~stalled"),
    Mutant("stale mask after a load", "delay_n5", "parts/handshake", "stalled & ~taken", "stalled"),
    Mutant("warm-up not restarted", "uniform_n2", "parts/handshake", "age[-1] & ~loading", "age[-1]"),
    Mutant("valid after reset", "uniform_n2", "parts/handshake", "age[-1] & started &", "age[-1] &"),
    Mutant("delay inverted", "delay_n5", "delay", "Mux(delay,", "Mux(~delay,"),
    Mutant("last a clock late", "delay_n5", "delay", "cells.rotate_right(1)", "cells"),
    Mutant("end bit doubled", "delay_n5", "delay", "Cat(cells[0], cells[-1]), Cat", "Cat(cells[0], cells[0]), Cat", "the delay generator of 31 keeps its weight"),
    Mutant("ties lose", "delay_n8", "parts/rotation_test", " | repeats[gcd(i, n)]", ""),
    Mutant("ties win", "delay_n8", "parts/rotation_test", "word[i:] < word[:-i]", "word[i:] <= word[:-i]"),
    Mutant("repeating necklace not cut", "delay_n16_k4", "parts/necklace_walk", "closing, *early", "closing"),
    Mutant("successor unsettled", "delay_n12_k6", "parts/necklace_walk", "n // common - 1", "n // common"),
    Mutant("literal's sign lost", "delay_n8_k3_function", "fixed_delay", "else ~cells", "else cells"),
    Mutant("tie fails the cell", "conditional_n8", "conditional", "word[1:] < threshold", "word[1:] <= threshold"),
    Mutant("row too short", "conditional_n8", "conditional", "n + 1 - (self", "n - (self", "conditional masks of 8 have weight k"),
    Mutant("stale threshold", "conditional_n8", "conditional", "stride), fetched.eq(0)]", "stride)]"),
    Mutant("walk survives a load", "conditional_n8", "conditional", "[warming.eq(-1), walking.eq(0), ", "[warming.eq(-1), "),
    Mutant("source runs in a stall", "conditional_n2", "conditional", "warming[-1] | deciding", "warming[-1] | deciding | self.out.valid"),
    Mutant("mask withdrawn", "conditional_n2", "conditional", "self.out.valid & self.out.ready |", "self.out.valid |"),
    Mutant("offer lost at a load", "delay_n5_axis", "parts/axi_stream", "holding | loaded & core.out.valid", "holding", "AXI4-Stream ports round 4 cells keep their rules"),
    Mutant("valid in reset", "delay_n6_k2_axis", "parts/axi_stream", " & ~ResetSignal()", ""),
    Mutant("new stream unmarked", "delay_n5_axis", "parts/axi_stream", "first.eq(1)", "first.eq(0)"),
    Mutant("fields not padded", "shift_n9_fast_axis", "parts/axi_stream", "low += _padded(field)", "low += len(field)"),
    Mutant("mask taken behind a held one", "delay_n5_axis", "parts/axi_stream", "master.tready & ~holding", "master.tready"),
    Mutant("escape not undone", "inbox_d64", "device/link", "Mux(escaped, FLIP, 0)", "0", "the inbox of 64 loses and repeats nothing"),
    Mutant("CRC not checked", "inbox_d64", "device/link", "~spoilt & (crc == _CRC.residue())", "~spoilt & begun"),
    Mutant("queue overruns", "inbox_d64", "device/link", "(tail + 1)[: len(tail)] == head", "tail + 1 == head"),
    Mutant("cut frame passed on", "inbox_d64", "device/link", "m.If(~spoilt & (crc", "m.If((crc"),
    Mutant("abort skips itself", "inbox_d64", "device/link", "head.eq(last_start)", "head.eq(start)"),
    Mutant("any byte aborts", "inbox_d64", "device/link", "with m.If(~begun):", "with m.If(1):"),
    Mutant("read meets a write", "inbox_d64", "device/link", "reader.en & (head != start)", "head != start"),
    Mutant("escape not escaped", "framer_w4", "device/link", "(byte == FLAG) | (byte == ESCAPE)", "byte == FLAG"),
    Mutant("CRC not inverted", "framer_w4", "device/link", "eq(~crc)", "eq(crc)", "the framer of 4 loses and repeats nothing"),
    Mutant("CRC runs on", "framer_w4", "device/link", "closing.eq(0), crc.eq(_CRC_START)", "closing.eq(0)"),
    Mutant("stall ignored", "framer_w4", "device/link", "~tx.valid | tx.ready", "C(1)"),
    Mutant("abort leaves the frame open", "framer_w9", "device/link", "[left.eq(0), closing.eq(0b10)]", "[left.eq(0), closing.eq(0)]"),
    Mutant("sample at the bit's edge", "uart_24mhz_3000000baud", "device/uart", "2 ** (self._phase_bits - 1) + self._step", "self._step", "the UART receives each byte that it sends"),
    Mutant("stop bit not checked", "uart_24mhz_3000000baud", "device/uart", "self.received.valid.eq(line)", "self.received.valid.eq(1)"),
    Mutant("glitch starts a byte", "uart_24mhz_3000000baud", "device/uart", "bits[0] | (bits[:-1] == 0) & line", "bits[0]"),
    Mutant("break restarts", "uart_24mhz_3000000baud", "device/uart", "before & ~line", "~line"),
    Mutant("byte taken twice", "uart_24mhz_3000000baud", "device/uart", ", self.sending.ready.eq(0)]", "]"),
    Mutant("rate 2% off", "uart_80mhz_3000000baud", "device/uart", "* baud / clock_hz", "* baud * 1.02 / clock_hz"),
]
# fmt: on
