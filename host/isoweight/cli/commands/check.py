"""`isoweight check`."""

import json
from typing import Any

import click

from isoweight.cli import run_options
from isoweight.cli.options import load_model, model_options, show_notices
from isoweight_models.support.messages import counted, visible


@click.command()
@model_options
@run_options.time
@run_options.as_json
def command(time: float | None, as_json: bool, **options: Any) -> None:
    """Validate a model and summarise it, without estimating."""
    from isoweight.formats import check

    system = load_model(options)
    summary = check(system, time)
    show_notices(x for x in summary.notices if x not in system.notices)
    if as_json:
        click.echo(json.dumps(summary.as_dict(), indent=2))
        return
    timed = f", of which {summary.timed:,} fail over time" if summary.timed else ""
    rows = {"components": f"{summary.components:,}{timed}"}
    if summary.events:
        rows["further events"] = f"{summary.events:,}: uncovered failures and common causes"
    if summary.repaired:
        rows["repair"] = "yes: results are unavailabilities"
    if summary.timed and summary.time is not None:
        rows["mission time"] = f"{summary.time:g} h"
    if summary.q_range is not None:
        rows["q"] = " to ".join(dict.fromkeys(f"{q:.6g}" for q in summary.q_range))
    for label, count in (("blocks", summary.blocks), ("graphs", summary.graphs)):
        if count:
            rows[label] = f"{count:,}"
    rows["circuit gates"] = f"{summary.gates:,}"
    rows["monotone"] = "yes" if summary.monotone else "no: a failure may bring the system back"
    if summary.survives:
        rows["survives"] = f"any {counted(summary.survives, 'failure')}"
    click.echo(f"{visible(summary.name)}: valid")
    for label, value in rows.items():
        click.echo(f"  {label:<15}{value}")
