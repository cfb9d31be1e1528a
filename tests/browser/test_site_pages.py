"""Every page of the built site, as readers meet it. The fixtures serve it under a sub-path."""

import gzip
import io
import os
import re
import shutil
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup
from PIL import Image
from sphinx_external_toc.parsing import parse_toc_yaml

from tooling import ROOT, maths
from tooling.edition import is_translated

if preview := os.environ.get("HIVLIB_SITE"):
    found = Path(preview).glob("[!_]*/*.html")
    PAGES = sorted(path.relative_to(preview).as_posix() for path in found)
else:
    names = parse_toc_yaml(ROOT / "_toc.yml")
    PAGES = [Path(name).with_suffix(".html").as_posix() for name in names]
    PAGES += [f"id/{page}" for page in PAGES if is_translated(page.removesuffix(".html"))]
    PAGES += ["id/docs/names.html"]  # one of those that stay English

FIRST_LOAD = 600_000  # bytes, as a host sends them with gzip
PHONE = {"width": 390, "height": 800}
UNFOLD = """() => {
    document.querySelectorAll("article details").forEach((folded) => (folded.open = true));
    document.querySelectorAll("article .toggle-hidden").forEach((folded) =>
        folded.classList.remove("toggle-hidden"));
}"""
SETTLE = "() => new Promise((done) => setTimeout(() => requestAnimationFrame(done), 400))"
# The theme clips the article, so look at each element instead of at the page's width.
STICKING_OUT = """() => {
    const article = document.querySelector("article");
    const scrolls = (box) => box !== article &&
        (getComputedStyle(box).overflowX !== "visible" || scrolls(box.parentElement));
    return [...article.querySelectorAll(":not(.katex *, svg *), .katex-base")]
        .filter((box) => box.getBoundingClientRect().right > innerWidth + 1)
        .filter((box) => box.checkVisibility() && !scrolls(box.parentElement))
        .map((box) => box.outerHTML.slice(0, 150));
}"""
UNTYPESET = """() => [...document.querySelectorAll(".math")]
    .filter((formula) => !formula.querySelector(".katex-html"))
    .map((formula) => formula.textContent.slice(0, 150))"""
# The cue is a sentence if scripts run, and a shadow if they do not.
CUT_OFF_WITHOUT_CUE = """(scripts) => {
    const faults = [];
    for (const formula of document.querySelectorAll("article .katex-html")) {
        if (!formula.checkVisibility()) continue;
        const edges = [...formula.querySelectorAll(".katex-base")]
            .map((piece) => piece.getBoundingClientRect().right);
        let box = formula;
        do box = box.parentElement;
        while (!box.matches("article") && getComputedStyle(box).overflowX === "visible");
        if (Math.max(...edges) <= box.getBoundingClientRect().right + 2) continue;
        const hasCue = scripts
            ? getComputedStyle(box, "::after").content.match(/Scroll|Geser/)
            : getComputedStyle(box).backgroundAttachment.includes("local");
        if (!hasCue) faults.push(`cut off: ${formula.previousSibling.textContent.slice(-150)}`);
    }
    return faults;
}"""
PROSE = """() => {
    const article = document.querySelector("article");
    article.querySelectorAll(".math, code, pre, script, style, math").forEach((n) => n.remove());
    return article.textContent;
}"""
BACKGROUND = "() => getComputedStyle(document.body).backgroundColor.match(/\\d+/g).map(Number)"
# Most of a page's elements are KaTeX's own. Boxes of the same size spare axe reading them all.
FLATTEN_MATHS = """() => {
    for (const short of document.querySelectorAll("article span.math:not(.long)")) {
        short.textContent = short.querySelector(".katex-html").textContent;
    }
    const pieces = [...document.querySelectorAll(".katex-base")];
    const sizes = pieces.map((piece) => piece.getBoundingClientRect());
    pieces.forEach((piece, index) => {
        const { width, height } = sizes[index];
        piece.replaceChildren();
        piece.style.cssText = `width: ${width}px; height: ${height}px`;
    });
    for (const spoken of document.querySelectorAll(".katex-mathml")) spoken.textContent += "";
}"""
# Contrast is axe's slowest rule by far, and is the same for all text that is painted alike.
MARK_ONE_OF_EACH_LOOK = """() => {
    const behind = (box) => {
        if (!box) return "";
        const { background, opacity, filter } = getComputedStyle(box);
        const plain = background.startsWith("rgba(0, 0, 0, 0)") && opacity + filter === "1none";
        return (plain ? "" : background + opacity + filter) + behind(box.parentElement);
    };
    const looks = new Set();
    for (const box of document.querySelectorAll("article :not(.katex *)")) {
        box.removeAttribute("data-look");
        // axe passes over text with no letters, and text that is scrolled out of sight.
        const worded = [...box.childNodes].some((n) => n.nodeType === 3 && /\\w\\w/.test(n.data));
        if (!worded || !box.checkVisibility()) continue;
        if (box.getBoundingClientRect().right > innerWidth) continue;
        const { color, fontSize, fontWeight } = getComputedStyle(box);
        const look = color + fontSize + fontWeight + behind(box);
        if (!looks.has(look)) box.setAttribute("data-look", "");
        looks.add(look);
    }
}"""
ARTICLE = {"include": ["article"], "exclude": [".katex-mathml"]}


def open_page(page, address):
    page.goto(address)
    page.wait_for_selector("html[data-ready]:not([data-skips])")


def contrast_faults(page, axe):
    page.evaluate(MARK_ONE_OF_EACH_LOOK)
    return axe(page, ARTICLE | {"include": ["[data-look]"]}, rules=["color-contrast"])


@cache
def bytes_sent(path):
    return len(gzip.compress(path.read_bytes(), compresslevel=6))


@pytest.mark.parametrize("name", PAGES)
def test_page_on_a_dark_phone_and_a_wide_light_screen(new_page, site_folder, site_url, axe, name):
    page = new_page(reduced_motion="reduce", viewport=PHONE, color_scheme="dark")
    addresses = set()
    page.on("request", lambda request: addresses.add(request.url.partition("?")[0]))
    open_page(page, site_url + name)
    page.evaluate(SETTLE)  # for what the page fetches once it has loaded
    files = [url.removeprefix(site_url) for url in addresses if url.startswith(site_url)]
    sizes = {file: bytes_sent(site_folder / unquote(file)) for file in files}
    assert name in sizes and sum(sizes.values()) <= FIRST_LOAD, sizes

    page.evaluate(UNFOLD)
    page.evaluate("document.fonts.ready")
    page.evaluate(SETTLE)
    assert max(page.evaluate(BACKGROUND)[:3]) < 60
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    faults = page.evaluate(STICKING_OUT) + page.evaluate(CUT_OFF_WITHOUT_CUE, True)
    page.evaluate(FLATTEN_MATHS)
    faults += axe(page, ARTICLE, rules=["scrollable-region-focusable"]) + contrast_faults(page, axe)

    page.emulate_media(color_scheme="light")
    page.set_viewport_size({"width": 1280, "height": 900})
    page.evaluate(SETTLE)
    assert min(page.evaluate(BACKGROUND)[:3]) > 200
    faults += axe(page, ARTICLE, without=["color-contrast"]) + contrast_faults(page, axe)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("name", PAGES)
def test_page_without_javascript(new_page, site_url, name):
    page = new_page(java_script_enabled=False, viewport=PHONE)
    page.goto(site_url + name)
    assert page.locator("article h1").first.is_visible()
    page.evaluate(UNFOLD)
    unseen = page.evaluate("""() => [...document.querySelectorAll("article img")]
        .filter((image) => !(image.alt && image.naturalWidth && image.checkVisibility()))
        .map((image) => image.alt || image.src.slice(0, 80))""")
    assert not unseen
    assert not page.evaluate(UNTYPESET)
    assert not page.evaluate(STICKING_OUT) + page.evaluate(CUT_OFF_WITHOUT_CUE, False)
    assert not page.locator("article :is([src^='data:'], [href^='data:'])").count()

    # A wrapped sentence whose next line begins "1. " turns into a list of one item.
    assert not page.locator("article ol > li:only-child").all_text_contents()
    markup = r".{0,30}(?:\$|\\frac|\\\(|\{(?:cite|ref|eq|doc)\b).{0,30}"
    assert not re.findall(markup, page.evaluate(PROSE))


class Links(HTMLParser):
    """A page's anchors and the addresses that it links to. Building a tree would be slow."""

    def __init__(self, path):
        super().__init__()
        self.anchors, self.addresses = set(), set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        for name, value in attrs:
            if name == "id":
                self.anchors.add(value)
            elif (tag, name) in (("a", "href"), ("source", "srcset")):
                self.addresses.add(value)


def test_every_link_inside_the_site_leads_somewhere(site_folder):
    pages = {path.resolve(): Links(path) for path in map(site_folder.joinpath, PAGES)}
    broken = []
    for path, page in pages.items():
        for address in map(urlsplit, page.addresses):
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            anchor = unquote(address.fragment)
            lacks_anchor = anchor and target in pages and anchor not in pages[target].anchors
            if not address.scheme and (lacks_anchor or not target.is_file()):
                broken.append(f"{path.name}: {address.geturl()}")
    assert not broken


def test_the_api_reference_shows_signatures_that_a_person_can_read(site_folder):
    page = BeautifulSoup((site_folder / "docs/api.html").read_bytes(), "html.parser")
    signatures = {entry.get("id"): entry.get_text() for entry in page.select("dt.sig")}
    internals = r"~|<|ForwardRef|Printed|dtype\[|\b_[A-Z]"
    assert not [text for text in signatures.values() if re.search(internals, text)]
    assert "times: ArrayLike," in signatures["hivlib.simulation.sweep"]
    assert "(printed: str | Mapping | Sequence," in signatures["hivlib.claims.Formula"]


@pytest.fixture
def page_of_formulas(new_page, site_folder, serve_folder, tmp_path):
    """Open a phone page with the site's styles and script, which holds these displayed formulas."""
    shutil.copytree(site_folder / "_static", tmp_path / "_static")
    styles = ("styles/pydata-sphinx-theme.css", "katex/katex-swap.min.css", "book.css")
    head = "".join(f'<link rel="stylesheet" href="_static/{name}">' for name in styles)
    head += '<script src="_static/book.js"></script>'

    def show(*formulas, scripts=True):
        body = "".join(rf'<div class="math">\[{formula}\]</div>' for formula in formulas)
        html = f'<!doctype html><meta charset="utf-8">{head}<article class="bd-article">{body}'
        soup = BeautifulSoup(html, "html.parser")
        assert not maths.typeset(soup)
        (tmp_path / "index.html").write_text(str(soup), encoding="utf-8")
        page = new_page(viewport=PHONE, java_script_enabled=scripts)
        page.goto(serve_folder(tmp_path))
        if scripts:
            page.wait_for_selector("html[data-ready]")
        return page

    return show


def rule(pixels):
    """A formula of about this width that cannot be broken."""
    return rf"\rule{{{pixels / 18:.1f}em}}{{1pt}}"


def test_a_wide_formula_breaks_or_shrinks_or_else_says_so_and_scrolls(page_of_formulas):
    page = page_of_formulas(f"{rule(300)} + {rule(300)}", rule(450), rule(900))
    boxes = page.locator(".katex-display")
    describe = """(boxes) => boxes.map((box) =>
        [Boolean(box.style.fontSize), box.scrollWidth > box.clientWidth + 1])"""
    assert boxes.evaluate_all(describe) == [[False, False], [True, False], [True, True]]
    assert not page.evaluate(CUT_OFF_WITHOUT_CUE, True)
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    page.wait_for_function("document.activeElement.scrollLeft > 0")

    page.add_style_tag(content=".cut-off::after { content: none !important }")
    assert len(page.evaluate(CUT_OFF_WITHOUT_CUE, True)) == 1, "the check can fail"


def test_two_equations_on_a_line_break_between_them_and_a_matrix_leaves_its_name(page_of_formulas):
    matrix = rf"\begin{{matrix}}{rule(370)}\\0\end{{matrix}}"
    page = page_of_formulas(
        rf"a = {rule(150)}, \qquad b = {rule(150)}", rf"\begin{{split}}J = {matrix}\end{{split}}"
    )
    lines = """(boxes) => boxes.map((box) => [...box.querySelectorAll(".katex-base")]
        .map((piece) => piece.getBoundingClientRect())
        .map((piece, _, [first]) => (piece.top >= first.bottom ? 2 : 1)))"""
    assert page.locator(".katex-display").evaluate_all(lines) == [[1, 1, 2, 2], [1, 2]]


def test_without_javascript_only_an_edge_that_cuts_a_formula_is_dark(page_of_formulas):
    page = page_of_formulas(rule(100), rule(400), scripts=False)
    dark = []
    for box in page.locator(".katex-display").all():
        picture = Image.open(io.BytesIO(box.screenshot())).convert("L")
        dark.append([picture.getpixel((x, 6)) < 150 for x in (2, picture.width - 2)])
    assert dark == [[False, False], [False, True]]


def test_an_animation_is_fetched_when_the_reader_comes_near(page, site_url):
    open_page(page, site_url + "book/sia.html")
    animation = page.locator(".hivlib-animation").first
    assert not animation.locator("canvas").count()
    animation.scroll_into_view_if_needed()
    animation.locator("canvas").wait_for()


def test_a_figure_and_its_data_download_under_the_figure_s_name(page, site_url):
    open_page(page, site_url + "book/sita.html")
    figure = page.locator(".hivlib-figure[id]:has(a[download$='.csv']):visible").first
    for suffix, sign in (("svg", "<svg"), ("csv", ",")):
        with page.expect_download() as waiting:
            figure.locator(f"a[download$='.{suffix}']").click()
        assert waiting.value.suggested_filename == f"{figure.get_attribute('id')}.{suffix}"
        assert sign in waiting.value.path().read_text(encoding="utf-8")


def test_the_front_door_and_search_lead_to_a_chapter(page, site_url):
    page.goto(site_url)
    page.wait_for_url("**/book/*.html")
    page.goto(site_url + "search.html?q=treatment")
    page.locator("#search-results a[href*='sita.html']").first.click()
    page.wait_for_url("**/book/sita.html*")


def test_one_pale_line_among_many_is_found(page, axe):
    lines = "<p>Dark on white</p>" * 30
    page.set_content(
        f"<article>{lines}<p style='color: #bbb'>Pale on white</p>{lines}"
        "<div style='background: #222'><p>Dark on dark</p></div></article>"
    )
    pale, dark = contrast_faults(page, axe)
    assert "Pale on white" in pale and "Dark on dark" in dark


def test_the_fixtures_notice_what_they_are_meant_to(page, serve_folder, axe, tmp_path):
    (tmp_path / "index.html").write_text("<img src='absent.png'><script>oops()</script>")
    page.goto(serve_folder(tmp_path))
    assert any(fault.startswith("image-alt") for fault in axe(page))
    assert {problem.split(":")[0] for problem in page.problems} == {
        "console error",
        "uncaught error",
    }
    page.problems.clear()
