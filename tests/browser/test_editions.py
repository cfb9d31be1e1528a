"""The two editions of the built site, side by side."""

import re
from collections import Counter
from functools import cache
from urllib.parse import urlsplit

import pytest
from bs4 import BeautifulSoup
from sphinx_external_toc.parsing import parse_toc_yaml

from hivlib.language import UNTRANSLATED
from tooling import ROOT, notebooks
from tooling.edition import is_translated

PAGES = list(parse_toc_yaml(ROOT / "_toc.yml"))
CHAPTERS = sorted(path.name for path in ROOT.glob("book/*.ipynb"))
PHONE = {"width": 360, "height": 700}
ENGLISH = re.compile(r"\b(the|of|and|is|are|we|with|when|this|that|from|people|years?)\b")
# Code, formulas, words that are marked as foreign, and the names of English sites and pages.
NOT_PROSE = "script, style, code, pre, .math, .citation, [lang=en], em, a[href^='#claim']"
NOT_PROSE += ", a.external, a[href*='docs/']"
# The glossary's English terms, and the places that the model file on the page names.
ALSO_ENGLISH = {"book/glossary": ", strong", "book/your-model": ", .hivlib-ledger summary strong"}


def read(path):
    return BeautifulSoup(path.read_bytes(), "html.parser").select_one("article.bd-article")


def anchors(article):
    """Sphinx numbers some anchors by itself, and nobody cites those."""
    names = (element["id"] for element in article.select("[id]"))
    return [name for name in names if not re.fullmatch(r"id\d+|codecell\d+", name)]


@cache
def colours(path):
    return Counter(re.findall(r"stroke: (#\w+)", path.read_text(encoding="utf-8"))).keys()


@pytest.mark.parametrize("name", [x for x in PAGES if is_translated(x)])
def test_a_page_has_the_same_anchors_code_and_figures_and_no_english(site_folder, name):
    paths = [site_folder / folder / f"{name}.html" for folder in ("", "id")]
    english, indonesian = pages = [read(path) for path in paths]
    assert anchors(english) == anchors(indonesian)
    first, second = ([x.get_text() for x in page.select(".cell_input pre")] for page in pages)
    assert first == second
    first, second = (
        [colours(path.parent / image["src"]) for image in page.select("figure img")]
        for path, page in zip(paths, pages, strict=True)
    )
    assert first == second

    assert UNTRANSLATED not in str(indonesian)
    for element in indonesian.select(NOT_PROSE + ALSO_ENGLISH.get(name, "")):
        element.extract()
    texts = [*indonesian.stripped_strings, *(image["alt"] for image in indonesian.select("img"))]
    assert not list(filter(ENGLISH.search, texts))


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_downloaded_chapter_has_the_same_code_and_one_line_that_chooses(site_folder, name):
    english, indonesian = (notebooks.read(site_folder / x / "downloads" / name) for x in ("", "id"))
    code = [cell.source for cell in notebooks.code_cells(indonesian)]
    assert code.pop(1) == 'import hivlib\n\nhivlib.set_language("id")'
    assert code == [cell.source for cell in notebooks.code_cells(english)]
    text = "\n".join(cell.source for cell in indonesian.cells if cell.cell_type == "markdown")
    assert "## Yang akan Anda pelajari" in text and "{rubric}" not in text
    assert UNTRANSLATED not in str(indonesian)


def test_the_switch_needs_no_javascript(new_page, site_url):
    page = new_page(java_script_enabled=False, viewport=PHONE)
    for name in ("book/sita.html", "docs/limits.html", "search.html"):
        page.goto(site_url + name)
        page.get_by_role("link", name="Indonesia", exact=True).click()
        assert page.url == f"{site_url}id/{name}" and page.get_attribute("html", "lang") == "id"
        assert page.locator(".english-only").count() == name.startswith("docs")
        switch = page.get_by_role("link", name="English", exact=True)
        bar, box = page.locator(".bd-header-article").bounding_box(), switch.bounding_box()
        assert box["y"] + box["height"] <= bar["y"] + bar["height"], "it fits in the bar"
        switch.click()
        assert page.url == site_url + name


def test_the_switch_keeps_the_reader_s_place(new_page, site_url):
    page = new_page(viewport=PHONE, reduced_motion="reduce")
    page.goto(site_url + "book/sita.html")
    page.wait_for_selector("html[data-ready]:not([data-skips])")
    field = page.locator("#sita-opening input:not([type=range], [type=checkbox])").first
    field.fill("0.53")
    field.press("Enter")
    page.evaluate("document.getElementById('stability').scrollIntoView(); scrollBy(0, 200)")
    box = page.locator(".language-switch").bounding_box()
    page.mouse.click(box["x"] + 9, box["y"] + 9)  # a locator's click would scroll the page first
    page.wait_for_url("**/id/book/sita.html?*#stability")
    page.wait_for_selector("html[data-ready]")
    assert field.input_value() == "0,53"
    heading = page.locator("#stability > h2")
    assert "Kestabilan" in heading.inner_text()
    assert 0 <= heading.bounding_box()["y"] < PHONE["height"] / 2


def test_the_released_indonesian_page_and_summaries_lead_into_the_edition(site_folder):
    assert read(site_folder / "book/indonesia.html").select("a[href='../id/book/intro.html']")
    for name in (x.replace(".ipynb", ".html") for x in CHAPTERS):
        assert f'<a href="../id/book/{name}" hreflang="id" lang="id">Baca' in (
            site_folder / "book" / name
        ).read_text(encoding="utf-8")
    landing = read(site_folder / "id/book/intro.html").get_text()
    assert "(model-written), dan belum ditinjau oleh penutur asli" in landing


def test_the_search_is_indonesian(page, site_url):
    page.goto(site_url + "id/search.html?q=pengobatan")
    assert "Bagian yang ditemukan" in page.locator("#search-results").inner_text()
    page.locator("#search-results a[href*='sita.html']").first.click()
    assert urlsplit(page.url).path.endswith("/id/book/sita.html")
