"""Every page of the built site, as readers meet it. The fixtures serve it under a sub-path."""

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup
from sphinx_external_toc.parsing import parse_toc_yaml

from tooling import ROOT

if preview := os.environ.get("HIVLIB_SITE"):
    found = Path(preview).glob("[!_]*/*.html")
    PAGES = sorted(path.relative_to(preview).as_posix() for path in found)
else:
    names = parse_toc_yaml(ROOT / "_toc.yml")
    PAGES = [Path(name).with_suffix(".html").as_posix() for name in names]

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
    return [...article.querySelectorAll(":not(mjx-container *, svg *)")]
        .filter((box) => box.getBoundingClientRect().right > innerWidth + 1)
        .filter((box) => box.checkVisibility() && !scrolls(box.parentElement))
        .map((box) => box.outerHTML.slice(0, 150));
}"""
UNTYPESET = """() => [...document.querySelectorAll("article .math")]
    .filter((formula) => !formula.querySelector("mjx-container") ||
        formula.querySelector("mjx-merror, mjx-mtext[style*='red']"))
    .map((formula) => formula.textContent.slice(0, 150))"""
BACKGROUND = "() => getComputedStyle(document.body).backgroundColor.match(/\\d+/g).map(Number)"
# Most of a page's elements are MathJax's own. Boxes of the same size spare axe reading them all.
FLATTEN_MATHS = """() => {
    const formulas = [...document.querySelectorAll("mjx-math")];
    const sizes = formulas.map((formula) => formula.getBoundingClientRect());
    formulas.forEach((formula, index) => {
        const { width, height } = sizes[index];
        formula.replaceChildren();
        formula.style.cssText = `width: ${width}px; height: ${height}px`;
    });
    for (const spoken of document.querySelectorAll("mjx-assistive-mml")) spoken.textContent += "";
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
    for (const box of document.querySelectorAll("article :not(mjx-container *)")) {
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
ARTICLE = {"include": ["article"], "exclude": ["mjx-assistive-mml"]}


def open_page(page, address):
    page.goto(address)
    page.wait_for_selector("html[data-ready]")


def contrast_faults(page, axe):
    page.evaluate(MARK_ONE_OF_EACH_LOOK)
    return axe(page, ARTICLE | {"include": ["[data-look]"]}, rules=["color-contrast"])


@pytest.mark.parametrize("name", PAGES)
def test_page_on_a_wide_light_screen_and_a_dark_phone(new_page, site_url, axe, name):
    page = new_page(reduced_motion="reduce")
    open_page(page, site_url + name)
    page.evaluate(UNFOLD)
    page.evaluate(SETTLE)
    faults = page.evaluate(UNTYPESET)
    page.evaluate(FLATTEN_MATHS)
    faults += axe(page, ARTICLE, without=["color-contrast"]) + contrast_faults(page, axe)
    assert min(page.evaluate(BACKGROUND)[:3]) > 200

    page.emulate_media(color_scheme="dark")
    page.set_viewport_size(PHONE)
    page.evaluate(SETTLE)
    assert max(page.evaluate(BACKGROUND)[:3]) < 60
    faults += page.evaluate(STICKING_OUT)
    faults += axe(page, ARTICLE, rules=["scrollable-region-focusable"]) + contrast_faults(page, axe)
    assert not faults, "\n".join(faults)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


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
    assert not page.evaluate(STICKING_OUT)


@pytest.mark.parametrize("name", PAGES)
def test_no_markup_is_left_as_text_or_made_by_accident(site_folder, name):
    article = BeautifulSoup((site_folder / name).read_text(encoding="utf-8"), "html.parser").article
    # A wrapped sentence whose next line begins "1. " turns into a list of one item.
    assert not [item.text for item in article.select("ol > li:only-child")]
    for literal in article.select(".math, code, pre, script, style, annotation"):
        literal.decompose()
    assert not re.findall(r".{0,30}(?:\$|\\frac|\{(?:cite|ref|eq|doc)\b).{0,30}", article.text)


def test_every_link_inside_the_site_leads_somewhere(site_folder):
    pages = {
        path.resolve(): BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
        for path in map(site_folder.joinpath, PAGES)
    }
    anchors = {path: {tag["id"] for tag in page.find_all(id=True)} for path, page in pages.items()}
    broken = []
    for path, page in pages.items():
        for link in page.article.find_all("a", href=True):
            address = urlsplit(link["href"])
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            anchor = unquote(address.fragment)
            if address.scheme:
                continue
            if not target.is_file() or (anchor and anchor not in anchors.get(target, [anchor])):
                broken.append(f"{path.name}: {link['href']}")
    assert not broken


def test_a_wide_formula_scrolls_by_keyboard(new_page, site_url):
    page = new_page(viewport=PHONE)
    open_page(page, site_url + "book/sita.html")
    formula = page.locator("div.math [tabindex='0']:visible").first
    formula.press("ArrowRight")
    page.wait_for_function("document.activeElement.scrollLeft > 0")


def test_a_formula_that_nearly_fits_a_phone_is_shown_whole(new_page, site_url):
    page = new_page(viewport=PHONE)
    open_page(page, site_url + "book/foundations-stability.html")
    formula = page.locator("div.math:has(.eqno) mjx-container").first
    assert formula.evaluate("(box) => box.firstChild.style.fontSize")
    assert formula.evaluate("(box) => box.scrollWidth <= box.clientWidth + 1")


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
