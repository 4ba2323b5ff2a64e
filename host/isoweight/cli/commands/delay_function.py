"""`isoweight delay-function`."""

import json

import click

from isoweight.cli import run_options


@click.command("delay-function")
@click.option("-n", type=int, required=True, help="Cells in the register, from 2 to 1024.")
@click.option("-k", type=int, required=True, help="Ones in a mask.")
@click.option("--seed", type=int, help="For the search. [default: 0]")
@click.option("--rounds", type=int, help="How long to search. [default: 2000]")
@click.option("--verilog", "path", metavar="FILE.v", help="Also write a core with this function.")
@click.option("--name", help="That core's module name. [default: isoweight_delay]")
@run_options.as_json
def command(
    n: int, k: int, path: str | None, name: str | None, as_json: bool, **search: int | None
) -> None:
    """Find a simple delay function, and check its period."""
    from isoweight.core.files import write_text
    from isoweight.cores.verilog import verilog
    from isoweight_models.delay_synthesis import delay_function

    if name is not None and path is None:
        raise click.UsageError("--name needs --verilog")
    function = delay_function(n, k, **{key: v for key, v in search.items() if v is not None})
    if path is not None:
        write_text(path, verilog("delay", n=n, k=k, name=name, function=function))
    facts = {"terms": len(function.terms), "literals": function.literals, "period": function.period}
    if as_json:
        click.echo(json.dumps({"format": 1, "n": n, "k": k, "function": str(function), **facts}))
    else:
        click.echo(f"D = {function}")
        click.echo(f"terms: {len(function.terms)}, literals: {function.literals}")
        click.echo(f"period: {function.period} = C({n},{k}), checked step by step")
