"""Writes a document's tables and plots to a folder, one file each."""

import os
from pathlib import Path

from isoweight.core.files import write_text
from isoweight.report.document import Document, Picture
from isoweight.report.sheets import save_csv
from isoweight_models.errors import InputError


def export(document: Document, folder: str | os.PathLike[str]) -> list[Path]:
    """Tables become CSV, plots both SVG and PNG, and pictures SVG. Returns the files written."""
    home = Path(folder)
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make this folder: {error.strerror}", file=str(home)) from None
    written = []
    for section in document.sections:
        for table in section.tables:
            written.append(home / f"{table.name}.csv")
            save_csv(table, written[-1])
        for figure in section.figures:
            if isinstance(figure, Picture):
                written.append(home / f"{figure.name}.svg")
                write_text(written[-1], figure.svg)
                continue
            from isoweight.report.plots import save_plot

            for kind in ("svg", "png"):
                written.append(home / f"{figure.name}.{kind}")
                save_plot(figure, written[-1])
    return written
