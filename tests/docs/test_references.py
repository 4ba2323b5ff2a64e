"""Whatever the manual points to is there."""

import pkgutil
import re
import runpy
from pathlib import Path

import pytest
from manual import PAGES, ROOT, fences, name_of, prose

RELEASED = (Path(__file__).parent / "names-0.1.0.txt").read_text().splitlines()[1:]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_and_dotted_name_leads_somewhere(page):
    text = prose(page)
    for link in re.findall(r'(?:\]\(|src=")([^)":]+)[)"]', re.sub(r"`[^`\n]*`", "", text)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    for name in re.findall(r"`(isoweight(?:_[a-z]+)?(?:\.\w+)+)", text):
        if not name.endswith(".core"):  # FuseSoC's file
            pkgutil.resolve_name(name)
    for path in re.findall(r"`(?:python )?((?:tests|benchmarks|examples|docs)/[\w./-]+)", text):
        assert (ROOT / path).exists(), path


def test_every_page_is_linked_from_the_readme_or_from_a_page_that_is():
    def linked(page):
        links = re.findall(r"\]\(([^)#:]+\.md)", prose(page))
        return {(page.parent / link).resolve() for link in links}

    near = {ROOT / "README.md"} | linked(ROOT / "README.md")
    assert not {x.resolve() for x in PAGES}.difference(near, *map(linked, near))


@pytest.mark.parametrize("name", RELEASED)
def test_a_name_in_the_released_manual_still_imports(name):
    assert pkgutil.resolve_name(name) is not None


def test_the_layout_fits_a_screen_and_has_every_folder():
    layout = fences(ROOT / "docs/development.md")[0].text
    assert len(layout.splitlines()) <= 30
    folders = {x.parent.name for x in ROOT.glob("*/isoweight*/*/__init__.py")}
    assert not {name for name in folders if f"{name}/" not in layout}


def test_nothing_sends_users_to_an_index_that_lacks_the_package():
    sources = (x for root in ("host", "sim", "boards") for x in (ROOT / root).rglob("*.py"))
    bare = re.compile(r"pip install ['\"]?isoweight(?![\w,\[\]]* @)")
    assert not [x for x in (*PAGES, *sources) if bare.search(x.read_text(encoding="utf-8"))]


def test_the_api_reference_is_what_the_docstrings_say():
    script = "docs/scripts/api_reference.py"
    for path, text in runpy.run_path(str(ROOT / script))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, f"run python {script}"
