"""`analyse`: exact for each output that allows it, and sampled for the rest."""

from collections.abc import Callable

from isoweight.core.goal import (
    DEFAULT_CONFIDENCE,
    DEFAULT_REL_ERROR,
    DIAGRAM_NODES,
    SEARCH_SECONDS,
    Goal,
    check_method,
)
from isoweight.core.result import Finding, Progress, Stop
from isoweight.distortion.exact import (
    ConeSolver,
    DiagramBudget,
    SolvedOutput,
    any_of,
    independent_groups,
    log_none_of,
)
from isoweight.distortion.result import Correctness, Distortion
from isoweight.distortion.sampling import Sampler, relative_error
from isoweight.distortion.tables import characteristic_tables
from isoweight.estimators.run import Halt, RunState
from isoweight_models.errors import InputError, ToolError
from isoweight_models.logic.netlist import Netlist
from isoweight_models.support.messages import argument, listed

_BUDGETS = {
    "auto": DiagramBudget(DIAGRAM_NODES["auto"], 1 << 28),
    "exact": DiagramBudget(DIAGRAM_NODES["exact"], 1 << 33),
}

# None stands for every output at once.
Target = str | None


def analyse(
    circuit: Netlist,
    *,
    method: str = "auto",
    tables: bool = False,
    rel_error: float | None = None,
    confidence: float = DEFAULT_CONFIDENCE,
    samples: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Distortion:
    """The probability that each output is right, and that all are.

    Sampling ends at the first of `rel_error`, `samples` and `max_seconds`. Unless `samples` is
    given, the other two default to 0.01 and 60.

    Args:
        circuit: What `load_circuit` returned.
        method: "auto", or as for `isoweight distortion --method`.
        tables: Whether to add the characteristic tables.
        rel_error: The precision wanted of every probability of being wrong.
        confidence: That of each interval.
        samples: The most samples to draw.
        max_seconds: The time limit.
        seed: The same seed gives the same samples.
        progress: Called now and then while sampling.

    Returns:
        The probabilities, for each output and for all.

    Raises:
        InputError: An argument is wrong, or no input is ever distorted.
        ToolError: `method` is "exact", and the circuit is too large for that.
    """
    check_method(method)
    if not circuit.inputs:
        raise InputError("the circuit has no inputs")
    if not any(signal.distorted for _, signal in circuit.inputs):
        raise InputError(
            f"no input is ever distorted: give {argument('p0')}, or {argument('stuck_at_0')}, "
            f"{argument('stuck_at_1')} or {argument('inverted')}, "
            f"or a table with {argument('probabilities')}"
        )
    goal = Goal(rel_error, samples, max_seconds, confidence, seed).with_defaults(SEARCH_SECONDS)
    run = RunState(goal, progress)
    listing = characteristic_tables(circuit) if tables else ()
    cones = {name: circuit.cone([name]) for name in circuit.outputs}
    whole = circuit.cone(circuit.outputs)
    solved = {} if method == "sampled" else _solve(whole, cones, method, run)
    open_targets = [target for target in (*cones, None) if target not in solved]
    if open_targets and method == "exact":
        what = [x for x in open_targets if x is not None]
        raise ToolError(
            f"no exact answer for {listed(what, 3) or 'all outputs together'} within the limits of "
            f"memory and time. Use {argument('method', 'auto')}, which samples such a circuit"
        )
    sampler = _sample(whole, open_targets, run) if open_targets else None

    def correctness(target: Target, level: float = confidence) -> Correctness:
        inputs = (whole if target is None else cones[target]).inputs
        log_intact = log_none_of(signal.distorted for _, signal in inputs)
        if sampler is None or target in solved:
            wrong, how = solved[target]
            return Correctness(wrong, (wrong, wrong), how, len(inputs), log_intact)
        wrong, _, low, high = sampler.bounds(open_targets.index(target), level)
        return Correctness(wrong, (low, high), "sampled", len(inputs), log_intact)

    joint = correctness(None)
    # The product's interval needs every factor's to hold at once.
    level = 1 - (1 - confidence) / max(1, len(open_targets))
    factors = [correctness(name, level) for name in cones]
    low, high = (any_of(factor.interval[end] for factor in factors) for end in (0, 1))
    how = "product" if all(factor.exact for factor in factors) else "sampled"
    wrong = any_of(factor.wrong for factor in factors)
    return Distortion(
        circuit=circuit.name,
        inputs=tuple(name for name, _ in circuit.inputs),
        gates=len(whole.gates),
        joint=joint,
        product=Correctness(wrong, (low, high), how, joint.inputs, joint.log_intact),
        outputs={name: correctness(name) for name in cones},
        converged=not (sampler and _short(sampler, rel_error or DEFAULT_REL_ERROR, confidence)),
        confidence=confidence,
        samples=run.samples,
        seed=seed,
        seconds=run.seconds,
        tables=listing,
        notices=circuit.notices,
    )


def _solve(
    whole: Netlist, cones: dict[str, Netlist], method: str, run: RunState
) -> dict[Target, SolvedOutput]:
    run.begin("solving exactly")
    allowed = run.exact_seconds(method)
    deadline = run.seconds + allowed

    def tick() -> None:
        if run.seconds >= deadline:
            raise Halt(Stop.MAX_SECONDS)
        run.tick()

    solver = ConeSolver(_BUDGETS[method], tick)

    def attempt(cone: Netlist) -> SolvedOutput | None:
        try:
            return solver.solve(cone)
        except Halt:
            return None

    solved: dict[Target, SolvedOutput] = {}
    for name in sorted(cones, key=lambda name: len(cones[name].inputs)):
        if found := attempt(cones[name]):
            solved[name] = found
        elif method == "exact":
            break
    if len(solved) == len(cones):
        attempts = [attempt(whole.cone(group)) for group in independent_groups(cones)]
        if len(parts := [part for part in attempts if part]) == len(attempts):
            how = "diagram" if any(part.method == "diagram" for part in parts) else "transform"
            solved[None] = SolvedOutput(any_of(part.wrong for part in parts), how)
    return solved


def _sample(whole: Netlist, targets: list[Target], run: RunState) -> Sampler:
    number = {name: i for i, name in enumerate(whole.outputs)}
    numbers = [list(number.values()) if x is None else [number[x]] for x in targets]
    goal = run.goal
    sampler = Sampler(whole, numbers, goal.seed)

    def finding() -> Finding:
        wrong, error, low, high = sampler.bounds(len(targets) - 1, goal.confidence)
        return Finding("sampled", wrong, error, (low, high))

    run.begin("sampling", finding)
    while run.samples_left and not sampler.certain:
        short = _short(sampler, goal.rel_error or 0.0, goal.confidence)
        if not short:
            break
        sampler.advance(short, run.samples_left)
        run.samples = sampler.samples
        try:
            run.tick()
        except Halt:
            break
    return sampler


def _short(sampler: Sampler, rel_error: float, confidence: float) -> list[int]:
    """The targets whose intervals are still too wide."""
    numbers = range(len(sampler.targets))
    return [i for i in numbers if relative_error(sampler.bounds(i, confidence)) > rel_error]
