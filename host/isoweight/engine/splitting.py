"""Runs the parts of a splitting estimate, and counts each fatal mask in just one of them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from isoweight.core.batch import Batch, KeptMasks, Ladder, Partition, Pulse, Tally, derive_seed
from isoweight.core.classes import Classes
from isoweight.core.problem import Problem
from isoweight.core.strata import Floats
from isoweight.engine.criticality import fatal_columns
from isoweight.engine.kept import gathered, scattered
from isoweight.engine.planes import COLUMNS, Planes
from isoweight.engine.population import MOVES_APART, Population, rung
from isoweight.engine.program import Program, compile_circuit
from isoweight.engine.scoring import Masks
from isoweight.engine.straight_line import StraightLine
from isoweight_models.logic.circuit import Builder, Circuit, failed
from isoweight_models.logic.rewriting import monotone_envelope

_MOST_LOG_SCORE = 200.0

compiled = lru_cache(maxsize=64)(compile_circuit)
envelope_of = lru_cache(maxsize=4)(monotone_envelope)


def conjunction(programs: Sequence[Program], n: int) -> Program:
    """True where all of these are. It runs one after another, so nothing is compiled again."""
    if len(programs) == 1:
        return programs[0]
    result = max(program.rows for program in programs)
    code, so_far = [2 * result], 2 * n + 1
    for program in programs:
        output, *gates = program.code.tolist()
        code += [*gates, 2, result, output, so_far]
        so_far = 2 * result
    return Program(np.array(code, np.int32), result + 1, StraightLine(code, n))


def _bits(columns: Planes) -> NDArray[np.bool_]:
    return np.unpackbits(columns.view(np.uint8), bitorder="little").view(np.bool_)


class Subsystems:
    """A problem's monotone envelope, and the large gates by which its ways to fail differ."""

    def __init__(self, circuit: Circuit, subsystems: Sequence[Circuit]) -> None:
        self._n = circuit.inputs
        self.envelope = compiled(envelope_of(circuit))
        self._programs = [compiled(x) for x in subsystems]
        self._covers: dict[tuple[int, ...], Program] = {}

    def cover(self, down: tuple[int, ...]) -> Program:
        """True where the envelope is down, and these subsystems are too."""
        if down not in self._covers:
            parts = [self.envelope, *(self._programs[i] for i in down)]
            self._covers[down] = conjunction(parts, self._n)
        return self._covers[down]

    def states(self, masks: Planes, columns: Planes) -> NDArray[np.bool_]:
        """[mask, subsystem]: which are down, for the masks in these columns."""
        chosen = _bits(columns)
        rows = [_bits(fatal_columns(x, masks, columns, self._n))[chosen] for x in self._programs]
        return np.array(rows, np.bool_).reshape(len(rows), int(chosen.sum())).T


def log_weights(partition: Partition, counts: Floats, states: NDArray[np.bool_]) -> Floats:
    """Each mask's real probability over the sum of those that the tilted ladders give it."""
    if not partition.tilts:
        return np.full(len(counts), np.inf)
    tilts = np.array([tilt.log_odds for tilt in partition.tilts])
    logs = counts @ tilts.T - [tilt.log_divisor for tilt in partition.tilts]
    for column, tilt in zip(logs.T, partition.tilts, strict=True):
        column[~states[:, tilt.down].all(axis=1)] = -np.inf
    top = np.maximum(logs.max(axis=1), -1e300)
    with np.errstate(divide="ignore"):
        return np.asarray(-top - np.log(np.exp(logs - top[:, None]).sum(axis=1)))


class Parts:
    """One problem and partition, made ready. Safe to call from several threads at once."""

    def __init__(self, problem: Problem, partition: Partition) -> None:
        n = self._n = problem.n
        self._partition, self._q = partition, np.array(problem.q)
        self._classes = Classes(self._q, partition.classes or (0,) * n)
        self._subsystems = Subsystems(problem.circuit, partition.subsystems)
        self._fatal = self._unknown = compiled(problem.circuit)
        if cuts := partition.cuts:
            builder = Builder(n)
            known = builder.any(builder.all(map(failed, cut)) for cut in cuts)
            none = compile_circuit(builder.build(known ^ 1))
            self._unknown = conjunction([self._fatal, none], n)
            self._cuts = np.array([np.resize(cut, max(map(len, cuts))) for cut in cuts])
            members = np.zeros((len(cuts), n), np.bool_)
            np.put_along_axis(members, self._cuts, True, axis=1)
            self._cut_masks = np.packbits(members, axis=1, bitorder="little")
            self._cut_logs = np.array([np.log(self._q[list(cut)]).sum() for cut in cuts])

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        ladder = batch.ladder
        assert ladder is not None
        rungs = self._rungs(ladder)
        tally = Tally()
        for chain in range(batch.chains):
            pulse(0)
            seed = derive_seed(batch.seed, chain)
            if ladder.of_cuts:
                masks, logs, evaluated = self._around_cuts(ladder.blocks, seed)
            else:
                masks, logs, evaluated = self._descend(ladder, rungs, seed, bool(batch.keep), pulse)
            share = np.exp(np.minimum(logs - ladder.log_scale, _MOST_LOG_SCORE))
            parts = np.bincount(np.bitwise_count(masks).sum(axis=1, dtype=np.intp), share)
            score = float(parts.sum())
            sums = score, score**2, score**3
            found = Tally(1, evaluated, len(masks), *sums, by_failures=tuple(parts.tolist()))
            if batch.keep:
                kept = _resampled(masks, share, batch.keep / batch.chains, seed)
                found = replace(found, kept=(kept,))
            tally += found
        return tally

    def _rungs(self, ladder: Ladder) -> list[Floats]:
        if ladder.of_cuts:
            return []
        if ladder.tilts:
            return [self._classes.tilted(np.array(tilt)) for tilt in ladder.tilts]
        start = np.array(ladder.start)
        ways = [*np.cumsum(ladder.steps[:-1]), 1.0] if ladder.steps else []
        return [start, *(rung(start, self._q, way) for way in ways)]

    def _descend(
        self, ladder: Ladder, rungs: list[Floats], seed: int, stir: bool, pulse: Pulse
    ) -> tuple[Masks, Floats, int]:
        """The masks that count for this ladder, and the log of what each stands for."""
        partition = self._partition
        own = partition.tilts[ladder.part] if ladder.tilts else None
        cover = self._subsystems.cover(own.down if own else ())
        population = Population(cover, rungs[0], ladder.blocks, seed)
        for lower in rungs[1:]:
            if population.log_share > -math.inf:
                pulse(0)
                population.refill(ladder.moves, ladder.stride)
                population.lower(lower)
        if stir and ladder.rungs and population.log_share > -math.inf:
            population.refill(MOVES_APART, ladder.stride)
        columns = fatal_columns(self._unknown, population.masks, population.alive, self._n)
        masks = gathered(population.masks, columns, self._n)
        living = max(1, int(np.bitwise_count(population.alive).sum()))
        logs = np.full(len(masks), population.log_share - math.log(living))
        if partition.tilts:
            states = self._subsystems.states(population.masks, columns)
            weights = log_weights(partition, self._classes.counts(masks), states)
            counted = (weights <= partition.log_limit) == (own is not None)
            masks, logs = masks[counted], logs[counted]
            if own:
                logs += weights[counted] - own.log_chance
        return masks, logs, population.evaluated + population.size

    def _around_cuts(self, blocks: int, seed: int) -> tuple[Masks, Floats, int]:
        """Karp and Luby's estimator: fail a cut, draw the rest, and divide by the cuts held."""
        n, size = self._n, blocks * COLUMNS
        total = float(np.logaddexp.reduce(self._cut_logs))
        chances = np.exp(self._cut_logs - total)
        chosen = np.random.default_rng(seed).choice(len(chances), size, p=chances / chances.sum())
        masks = scattered(self._cut_masks[chosen], n)
        masks |= Population(self._fatal, self._q, blocks, seed).masks[:, :n]
        columns = fatal_columns(self._fatal, masks, None, n)
        held = [
            _bits(np.bitwise_and.reduce(block[self._cuts], axis=1))
            .reshape(-1, COLUMNS)
            .sum(axis=0, dtype=np.uint16)
            for block in masks
        ]
        logs = total - np.log(size * np.concatenate(held)[_bits(columns)].astype(float))
        return gathered(masks, columns, n), logs, 2 * size


def _resampled(masks: Masks, share: Floats, rows: float, seed: int) -> KeptMasks:
    """At most about so many rows. A light one is more likely to go, and stands for more if not."""
    least = share.sum() / max(rows, 1.0) if len(share) > rows else 0.0
    stays = np.random.default_rng([seed, 1]).random(len(share)) * least < share
    share = np.maximum(share[stays], least)
    return KeptMasks(1, masks[stays], np.zeros(len(share), np.int64), share)
