"""A document as one HTML page, which fetches nothing and runs no script."""

import base64
import os
import re

import jinja2

from isoweight.core.files import write_text
from isoweight.report.document import Document, Picture, Plot, Table, worded
from isoweight.report.sheets import csv_text
from isoweight_models.support.messages import visible

_LEAST_SCALE = 0.85


def page(document: Document) -> str:
    """Images and each table's CSV file are embedded as data."""
    return rendered("page.html", document)


def rendered(template: str, document: Document) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("isoweight.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(visible=visible, worded=worded, image=_image, sheet=_sheet)
    environment.filters.update(svg=_svg, least_width=_least_width)
    environment.tests["picture"] = lambda figure: isinstance(figure, Picture)
    return environment.get_template(template).render(document=document)


def save_page(document: Document, path: str | os.PathLike[str]) -> None:
    write_text(path, page(document))


def _image(figure: Plot | Picture) -> str:
    if isinstance(figure, Picture):
        return _svg(figure.svg)
    from isoweight.report.plots import image

    return _address("image/svg+xml", image(figure))


def _svg(svg: str) -> str:
    return _address("image/svg+xml", svg.encode())


def _least_width(svg: str) -> int:
    """In pixels. Any narrower, and its lettering would be too small to read."""
    stated = re.search(r'<svg[^>]* width="(\d+)', svg)
    return int(_LEAST_SCALE * int(stated[1])) if stated else 0


def _sheet(table: Table) -> str:
    return _address("text/csv", csv_text(table).encode("utf-8-sig"))


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
