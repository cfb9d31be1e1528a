"""A Sphinx extension that makes the built pages light enough for a cheap phone.

It works on the finished HTML, so a notebook or a report still holds all that it needs.
"""

import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from bs4 import BeautifulSoup, Tag
from sphinx.application import Sphinx
from sphinx.ext import mathjax
from sphinx.util import logging

from hivlib.language import chosen
from hivlib.view.scripts import with_language
from tooling import edition, folding, icons, maths, search, third_party

EMBEDDED = re.compile(r"data:(?:image/(svg)\+xml|text/(csv));charset=utf-8,(.*)", re.DOTALL)
VIEW_BOX = re.compile(r'viewBox="\S+ \S+ (\S+) (\S+)"')
ADDRESS_ATTRIBUTES = {"img": "src", "source": "srcset", "a": "href"}
# What the theme and the extensions add to every page, and the book does not use.
UNUSED = (
    "fontawesome.js",
    "searchindex.js",
    "searchtools.js",
    "language_data.js",
    "design-tabs.js",
)
# Until book.js has laid a section out, the browser skips it. A page that opens at an anchor, or
# where the reader left it, is laid out whole, so that it lands exactly.
# If book.js does not arrive, or is too new for the browser, this script shows everything itself.
SKIP_SECTIONS = """(function () {
var root = document.documentElement, visit = performance.getEntriesByType("navigation")[0];
if (!location.hash && visit && visit.type === "navigate") root.dataset.skips = "true";
addEventListener("load", function () {
  if (root.dataset.started) return;
  delete root.dataset.skips;
  var holders = document.querySelectorAll("noscript[data-formula]");
  for (var k = 0; k < holders.length; k++) holders[k].outerHTML = holders[k].textContent;
});
})();"""


def _write_file(text: str, suffix: str, path: Path, folder: Path) -> str:
    """Write a file that is named after its content, and give its address from the page `path`."""
    file = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.{suffix}"
    folder.mkdir(exist_ok=True)
    file.write_bytes(text.encode())
    return Path(os.path.relpath(file, path.parent)).as_posix()


def move_figures_to_files(page: BeautifulSoup, path: Path, folder: Path) -> None:
    """Write each SVG and CSV that the page holds to a file, which is fetched when it is needed."""
    for element in page.find_all(list(ADDRESS_ATTRIBUTES)):
        attribute = ADDRESS_ATTRIBUTES[element.name]
        if match := EMBEDDED.fullmatch(str(element.get(attribute))):
            text = unquote(match[3])
            element[attribute] = _write_file(text, match[1] or match[2], path, folder)
            if element.name != "a":
                _reserve_room(element, text)


def move_animations_to_files(page: BeautifulSoup, path: Path, folder: Path) -> None:
    """An animation's frames outweigh a chapter. book.js fetches them when the reader comes near."""
    for animation in page.find_all("div", {"data-frames": True}):
        if player := animation.find_next_sibling("script"):
            frames = json.dumps(animation.attrs.pop("data-frames"))
            text = f"document.currentScript.parentElement.dataset.frames = {frames};\n"
            animation["data-script"] = _write_file(text + str(player.string), "js", path, folder)
            player.decompose()


def _reserve_room(element: Tag, svg: str) -> None:
    """Give a picture its size, so that the text does not jump when the picture arrives."""
    image = element if element.name == "img" else element.find_next("img")
    shape = VIEW_BOX.search(svg)
    if image and shape and (width := str(image.get("width"))).isdigit():
        element["width"] = width
        element["height"] = str(round(int(width) * float(shape[2]) / float(shape[1])))
        image["loading"] = "lazy"


def drop_scripts(page: BeautifulSoup, names: tuple[str, ...]) -> None:
    for script in page.find_all("script", src=True):
        if str(script["src"]).partition("?")[0].endswith(names):
            script.decompose()


def mend_theme(page: BeautifulSoup) -> None:
    for root in page.find_all("html"):
        root["data-theme"] = "light"  # a script replaces it; with "auto" the page has no colours
    for link in page.find_all("a", class_="btn-download-source-button"):
        link["download"] = ""  # else a browser may show a notebook as text
        link["href"] = re.sub(r"_sources/book/(.*\.ipynb)", r"downloads/\1", str(link["href"]))
    for link in page.select("link[href*='sphinx-design']"):
        if not page.select_one("[class*='sd-card'], [class*='sd-row'], [class*='sd-tab']"):
            link.decompose()
    if page.head:
        page.head.append(page.new_tag("script", string=SKIP_SECTIONS))


def stop_theme_measuring(script: Path) -> None:
    """The theme measures every code box at load, which lays out a whole chapter in one long pause.

    book.js does the same job, section by section.
    """
    text = script.read_text(encoding="utf-8")
    changed, count = re.subn(
        r'\["pre",[^\]]*"\.pst-scrollable-table-container"\]', '["none"]', text
    )
    if count != 1:
        logging.getLogger(__name__).warning("%s has changed: see stop_theme_measuring", script.name)
    script.write_text(changed, encoding="utf-8")


def add_search(page: BeautifulSoup) -> None:
    for name in ("sections.js", "search.js") if page.body else ():
        page.find_all("body")[0].append(page.new_tag("script", src=f"_static/{name}"))


def add_words(script: Path) -> None:
    text = with_language(script.read_text(encoding="utf-8"))
    script.write_text(f"(() => {{\n{text}\n}})();\n", encoding="utf-8")


def finish_page(path: Path, site: Path) -> list[search.Section]:
    """Rewrite the page, and give its text for the search."""
    page = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
    sections = search.sections_of(page, path.relative_to(site).as_posix())
    move_figures_to_files(page, path, site / "_figures")
    move_animations_to_files(page, path, site / "_figures")
    mend_theme(page)
    name = path.relative_to(site).with_suffix("").as_posix()
    edition.add_switch(page, name)
    if chosen() != "en":
        edition.finish_words(page, name)
    folding.fold_solutions(page)
    drop_scripts(page, UNUSED)
    if path == site / "search.html":  # the search box only leads to that page
        add_search(page)
    for fault in icons.draw(page, site / "_static") + maths.typeset(page):
        logging.getLogger(__name__).warning("%s: %s", path.name, fault)
    folding.postpone_formulas(page)
    path.write_text(str(page), encoding="utf-8")
    return sections


def finish_site(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    site = Path(app.outdir)
    static = site / "_static"
    names = [*sorted(app.env.found_docs), "genindex", "search"]
    sections = [x for name in names for x in finish_page(site / f"{name}.html", site)]
    search.write_index(sections, static / "sections.js")
    add_words(static / "search.js")
    edition.translate_copy_button(static / "copybutton.js")
    for unused in ("fontawesome.js", "fontawesome.js.map"):
        (static / "scripts" / unused).unlink(missing_ok=True)
    stop_theme_measuring(static / "scripts" / "pydata-sphinx-theme.js")
    icons.write_small_font(static)
    maths.copy_style(static / "katex")
    third_party.write_licences(static / "licences.txt")


def setup(app: Sphinx) -> dict[str, Any]:
    # Formulas are marked as they would be for MathJax, but no page asks for its script.
    inline, block = (mathjax.html_visit_math, None), (mathjax.html_visit_displaymath, None)
    app.add_html_math_renderer("at-build-time", inline, block)
    app.connect("build-finished", finish_site)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
