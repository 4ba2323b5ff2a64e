"""Sets out a comparison of the estimators as a document."""

from isoweight.estimators.compare import Comparison
from isoweight.presentation.estimate import percent
from isoweight.report.document import Cell, Column, Document, Fact, Section, Table
from isoweight_models.support.messages import counted, level


def document(comparison: Comparison) -> Document:
    known = comparison.reference is not None
    columns = [
        Column("Method"),
        Column("Estimate", lambda value: f"{value:.4e}"),
        Column("Std error"),
        Column("Interval ±"),
        *([Column("True error"), Column("Covered")] if known else []),
        Column("Masks"),
        Column("Seconds", lambda seconds: f"{seconds:.2f}"),
    ]
    rows: list[list[Cell]] = []
    for entry in comparison.entries:
        scale = comparison.reference or entry.unreliability
        errors = (entry.std_error if entry.unreliability else None, entry.half_width, entry.error)
        cells = ["" if e is None else percent(e / scale) if scale else f"{e:.1e}" for e in errors]
        cells[2:] = [cells[2], f"{entry.covered}/{comparison.repeats}"] if known else []
        rows.append(
            [entry.method, entry.unreliability, *cells, round(entry.samples), entry.seconds]
        )
    exact = f"{comparison.reference:.6e}" if known else "not within reach"
    runs = f"{counted(comparison.repeats, 'run')} of each method"
    return Document(
        comparison.model,
        f"{runs}, {level(comparison.confidence)} intervals",
        [Fact("Exact unreliability", exact)],
        [Section("Estimators", tables=[Table("estimators", columns, rows)])],
    )
