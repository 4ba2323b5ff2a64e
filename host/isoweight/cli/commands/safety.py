"""isoweight safety"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from isoweight.cli import analysis_options
from isoweight.cli.options import show_notices

if TYPE_CHECKING:
    from isoweight.analyses.safety import Safety
    from isoweight_models.systems.system import System


@click.command("safety")
@click.option(
    "--dangerous", multiple=True, metavar="NAMES", help="One dangerous set of failures. Repeat it."
)
@click.option(
    "--vectors", metavar="FILE", help="More such sets, one a line: names, or a fault mask."
)
@click.option("--exactly", is_flag=True, help="A set counts only while all the others work.")
@analysis_options.performance
@analysis_options.minimum
@click.option("--save", metavar="FILE", help="Write a model that is down in the dangerous states.")
@analysis_options.rows
@analysis_options.shared
def command(vectors: str | None, save: str | None, **options: Any) -> None:
    """Find the probability of a dangerous state.

    Say what is dangerous by listing sets of failures, or by the components' performance and a safe
    minimum, or both.
    """
    from isoweight import formats
    from isoweight.analyses.safety import dangerous_system, read_vectors, safety

    encoding = options["encoding"]

    def analysis(system: System, **flags: Any) -> Safety:
        if vectors is not None:
            flags["dangerous"] = [*flags["dangerous"], *read_vectors(system, vectors, encoding)]
        if save is not None:
            danger = {x: flags[x] for x in ("dangerous", "exactly", "performance", "minimum")}
            show_notices(formats.save(dangerous_system(system, **danger), save, time=flags["time"]))
        return safety(system, **flags)

    analysis_options.carry_out(analysis, options)
