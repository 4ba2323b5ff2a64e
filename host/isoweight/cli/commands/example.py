"""isoweight example"""

from pathlib import Path

import click


@click.command("example")
@click.argument("name", required=False)
@click.option("--force", is_flag=True, help="Replace a file of the same name that differs.")
def command(name: str | None, force: bool) -> None:
    """List the examples, or write one into the current folder.

    `isoweight example all` writes the folder examples/, which the manual's commands use.
    """
    from isoweight.formats.examples import CATALOGUE, EVERYTHING, write_example

    if name is None:
        listed = {key: x.description for key, x in CATALOGUE.items()}
        listed[EVERYTHING] = "Every one of these, in a folder called examples"
        for key, description in listed.items():
            click.echo(f"{key:<{max(map(len, listed))}}  {description}")
        click.echo("\nWrite one here with: isoweight example NAME")
        return
    written = write_example(name, Path(), force)
    if name == EVERYTHING:
        click.echo(f"Wrote {len(written)} files into examples/")
    else:
        click.echo(f"Wrote {', '.join(map(str, written))}")
        click.echo(f"Try: {CATALOGUE[Path(name).stem].command}")
