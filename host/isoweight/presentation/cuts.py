"""Sets out a list of minimal cuts as a document, and as a sheet."""

from isoweight.inspection.cuts import Cuts
from isoweight.inspection.text import completeness
from isoweight.report.document import Cell, Column, Document, Section, Table, scientific
from isoweight_models.support.messages import counted


def document(found: Cuts) -> Document:
    when = "" if found.time is None else f"probabilities at {found.time:g} h"
    table = _table(found, [Column("Failures")], [[", ".join(cut)] for cut in found.cuts])
    section = Section("Minimal cuts", completeness(found), tables=[table])
    return Document(counted(len(found.cuts), "minimal cut"), when, [], [section])


def sheet(found: Cuts) -> Table:
    """Each failure has a cell to itself, since a name may hold a comma."""
    width = max(map(len, found.cuts), default=0)
    columns = [Column(f"Failure {i}") for i in range(1, width + 1)]
    return _table(found, columns, [[*cut, *[None] * (width - len(cut))] for cut in found.cuts])


def _table(found: Cuts, columns: list[Column], names: list[list[Cell]]) -> Table:
    rows: list[list[Cell]] = [[len(cut), *row] for cut, row in zip(found.cuts, names, strict=True)]
    if found.probabilities is not None:
        columns = [Column("Probability", scientific), *columns]
        for row, chance in zip(rows, found.probabilities, strict=True):
            row.insert(1, chance)
    return Table("cuts", [Column("Size"), *columns], rows)
