"""`isoweight regress`."""

import re
import shlex
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from isoweight_models.errors import InputError


@click.command("regress")
@click.option("--seeds", type=click.IntRange(1), default=1, show_default=True, help="Seeds to run.")
@click.option("--first-seed", type=click.IntRange(0), default=0, show_default=True)
@click.option(
    "--core",
    "--block",
    "labels",
    multiple=True,
    metavar="LABEL",
    help="A block, such as inbox, or a build, such as shift_n31_fast. Repeatable. [default: all]",
)
@click.option("--scenario", help="Run only this scenario, such as reload.")
@click.option("--simulator", type=click.Choice(["icarus", "verilator"]))
@click.option("--gate-level", is_flag=True, help="Simulate netlists synthesised for the iCE40.")
@click.option(
    "--coverage",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="FOLDER",
    help="Count lines and toggles under Verilator, and list every hole in FOLDER.",
)
@click.option(
    "--prove", is_flag=True, help="Run the blocks' formal proofs in place of the benches."
)
@click.option("--junit", metavar="FILE.xml", help="Write the results as JUnit XML.")
@click.option("--waves", type=click.Path(path_type=Path), metavar="FOLDER", help="Keep waveforms.")
def command(
    seeds: int,
    first_seed: int,
    labels: tuple[str, ...],
    scenario: str | None,
    simulator: str | None,
    gate_level: bool,
    coverage: Path | None,
    prove: bool,
    junit: str | None,
    waves: Path | None,
) -> None:
    """Bench the gateware against its references, or prove it."""
    from isoweight.core.files import write_text
    from isoweight_boards import toolchain
    from isoweight_sim.blocks import units_labelled
    from isoweight_sim.junit import junit_xml
    from isoweight_sim.regression import Regression
    from isoweight_sim.runner import choose_simulator

    if prove:
        if (
            scenario
            or simulator
            or gate_level
            or coverage
            or junit
            or (seeds, first_seed) != (1, 0)
        ):
            raise InputError("--prove goes only with --block and --waves")
        _prove(labels, waves)
        return
    if coverage is not None and (gate_level or simulator == "icarus"):
        raise InputError("--coverage runs the source under Verilator: not Icarus, nor a netlist")
    simulator = choose_simulator(simulator if coverage is None else "verilator")
    regression = Regression(
        units_labelled(labels),
        scenario=scenario,
        yosys=toolchain.find("yosys") if gate_level else None,
        code_coverage=coverage is not None,
    )
    if coverage is not None:
        _make_folder(coverage)
        write_text(coverage / "design.sv", regression.design.verilog)

    def repeat(seed: int, test: str) -> str:
        label, _, failed_scenario = test.partition("/")
        words = ["isoweight", "regress", "--first-seed", str(seed), "--core", label]
        words += ["--scenario", failed_scenario, "--simulator", simulator]
        return shlex.join(words + ["--gate-level"] * gate_level)

    runs = {}
    for seed in range(first_seed, first_seed + seeds):
        runs[seed] = regression.run(seed, simulator=simulator, waves=waves)
        failed = [outcome for outcome in runs[seed] if outcome.failure]
        click.echo(f"seed {seed}: {len(runs[seed]) - len(failed)} passed, {len(failed)} failed")
        for outcome in failed:
            click.echo(f"  FAILED {outcome.name}: {outcome.failure}")
            click.echo(f"  repeat: {repeat(seed, outcome.name)}")
        # After every seed, so that an interrupted run keeps what it found.
        if junit is not None:
            write_text(junit, junit_xml(runs, repeat))
        if coverage is not None:
            holes = regression.coverage.holes()
            write_text(coverage / "holes.txt", "".join(f"{hole}\n" for hole in holes))
    click.echo("\n".join(["", *regression.coverage.table()]))
    for hole in regression.coverage.holes(["functional"]):
        click.echo(f"not reached in {hole}")
    if coverage is not None:
        click.echo(f"every hole is listed in {coverage / 'holes.txt'}, by its place in design.sv")
    if any(outcome.failure for outcomes in runs.values() for outcome in outcomes):
        raise click.exceptions.Exit(1)


def _prove(labels: tuple[str, ...], waves: Path | None) -> None:
    from isoweight.core.files import replacing
    from isoweight_sim.blocks import blocks_labelled
    from isoweight_sim.formal.proofs import CLAIMS
    from isoweight_sim.formal.sby import check, traces

    blocks, failed = {block.name for block in blocks_labelled(labels)}, False
    if waves is not None:
        _make_folder(waves)
    for claim in (claim for claim in CLAIMS if blocks.intersection(claim.blocks)):
        with TemporaryDirectory(prefix="isoweight-proof-") as scratch:
            verdict = check(claim.proof(), Path(scratch))
            stem = re.sub(r"\W+", "_", claim.name)
            for name, path in traces(Path(scratch)).items():
                if waves is not None:
                    with replacing(waves / f"{stem}_{name}") as file:
                        file.write(path.read_bytes())
        failure = f"FAILED (proof {verdict.proved}, covers {verdict.covered})"
        click.echo(f"{'proved' if verdict.holds else failure}: {claim.name}")
        failed |= not verdict.holds
    if failed:
        raise click.exceptions.Exit(1)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", file=str(folder)) from error
