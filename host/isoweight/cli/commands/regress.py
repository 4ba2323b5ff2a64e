"""`isoweight regress`."""

import shlex
from pathlib import Path

import click


@click.command("regress")
@click.option("--seeds", type=click.IntRange(1), default=1, show_default=True, help="Seeds to run.")
@click.option("--first-seed", type=click.IntRange(0), default=0, show_default=True)
@click.option(
    "--core",
    "labels",
    multiple=True,
    metavar="LABEL",
    help="Such as uniform_n5, shift_n31_fast or delay_n64_k4. Repeatable. [default: standard set]",
)
@click.option("--scenario", help="Run only this scenario, such as reload.")
@click.option("--simulator", type=click.Choice(["icarus", "verilator"]))
@click.option("--gate-level", is_flag=True, help="Simulate netlists synthesised for the iCE40.")
@click.option("--junit", metavar="FILE.xml", help="Write the results as JUnit XML.")
@click.option("--waves", type=click.Path(path_type=Path), metavar="FOLDER", help="Keep waveforms.")
def command(
    seeds: int,
    first_seed: int,
    labels: tuple[str, ...],
    scenario: str | None,
    simulator: str | None,
    gate_level: bool,
    junit: str | None,
    waves: Path | None,
) -> None:
    """Bench the cores against their references, seed by seed."""
    from isoweight.core.files import write_text
    from isoweight_boards import toolchain
    from isoweight_sim.junit import junit_xml
    from isoweight_sim.regression import Regression, check_scenario, cores_labelled
    from isoweight_sim.runner import choose_simulator

    check_scenario(scenario)
    simulator = choose_simulator(simulator)
    regression = Regression(cores_labelled(labels), toolchain.find("yosys") if gate_level else None)

    def repeat(seed: int, test: str) -> str:
        label, _, failed_scenario = test.partition("/")
        words = ["isoweight", "regress", "--first-seed", str(seed), "--core", label]
        words += ["--scenario", failed_scenario, "--simulator", simulator]
        return shlex.join(words + ["--gate-level"] * gate_level)

    runs = {}
    for seed in range(first_seed, first_seed + seeds):
        runs[seed] = regression.run(seed, scenario=scenario, simulator=simulator, waves=waves)
        failed = [outcome for outcome in runs[seed] if outcome.failure]
        click.echo(f"seed {seed}: {len(runs[seed]) - len(failed)} passed, {len(failed)} failed")
        for outcome in failed:
            click.echo(f"  FAILED {outcome.name}: {outcome.failure}")
            click.echo(f"  repeat: {repeat(seed, outcome.name)}")
        # After every seed, so that an interrupted run keeps what it found.
        if junit is not None:
            write_text(junit, junit_xml(runs, repeat))
    if any(outcome.failure for outcomes in runs.values() for outcome in outcomes):
        raise click.exceptions.Exit(1)
