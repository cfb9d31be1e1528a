"""A Sphinx extension that builds the pages in the chosen language, from the one English source."""

import json
import os
from pathlib import Path
from typing import Any

import yaml
from bs4 import BeautifulSoup
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.transforms import SphinxTransform

from hivlib.language import chosen, local, message, tr
from tooling import passages

MANUAL = ("docs/model-files", "docs/claims")  # its other pages stay English
FOLDERS = {"en": "", "id": "id"}  # of each edition, inside the site
NAMES = {"en": "English", "id": "Indonesia"}  # each in its own language
WHOLE_CHAPTER = "Baca seluruh bab ini dalam bahasa Indonesia."
# The theme's words that neither Sphinx nor the theme translates.
THEME_WORDS = {
    message("Skip to main content"),
    message("Back to top"),
    message("Color mode"),
    message("Light"),
    message("Dark"),
    message("System Settings"),
    message("Main"),
    message("Page"),
    message("Please activate JavaScript to enable the search functionality."),
    message("Search this book..."),
    message("Toggle primary sidebar"),
    message("Toggle secondary sidebar"),
    message("Toggle hidden content"),
    message("Link to this heading"),
    message("Link to this equation"),
    message("Version warning"),
    message("next page"),
    message("previous page"),
    message("© Copyright 2026."),
    message("Copy"),
    message("Copy to clipboard"),
    message("Copied!"),
    message("Failed to copy"),
}


def is_translated(page: str) -> bool:
    return page.startswith("book/") or page in MANUAL


def translate_settings(app: Sphinx, config: Config) -> None:
    theme = config.html_theme_options
    theme["extra_footer"] = tr(theme["extra_footer"])
    for name in ("html_title", "author", "nb_code_prompt_show", "nb_code_prompt_hide"):
        config[name] = tr(config[name])
    if config.html_baseurl:
        config.html_baseurl = f"{config.html_baseurl.rstrip('/')}/{FOLDERS[chosen()]}/"
    contents = yaml.safe_load(Path(app.srcdir, config.external_toc_path).read_text("utf-8"))
    for part in contents.get("parts", []):
        part["caption"] = tr(part["caption"])
    path = Path(app.doctreedir).parent / "contents.yml"
    path.write_text(json.dumps(contents), encoding="utf-8")
    config.external_toc_path = str(path)


def translate_page(app: Sphinx, page: str, source: list[str]) -> None:
    if not is_translated(page):
        return
    if not str(app.env.doc2path(page)).endswith(".ipynb"):
        source[0] = passages.translated(source[0])
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = passages.translated("".join(cell["source"]))
        prompts = cell["metadata"].get("mystnb", {})
        prompts |= {key: tr(words) for key, words in prompts.items()}
    source[0] = json.dumps(notebook)


class TranslatedHeadings(SphinxTransform):
    """Each heading has its anchor by now, so its translation can take its place."""

    default_priority = 200  # before anything copies a title

    def apply(self, **_: Any) -> None:
        for rubric in list(self.document.findall(nodes.rubric)):
            if passages.HEADING_CLASS in rubric["classes"]:
                title = rubric.parent[0]
                title.clear()
                title.extend(rubric.children)
                rubric.parent.remove(rubric)


def add_switch(page: BeautifulSoup, name: str) -> None:
    """A link to the same page of the other edition, in the bar that stays in view."""
    other = next(language for language in FOLDERS if language != chosen())
    folder = Path(FOLDERS[chosen()], name).parent
    address = Path(os.path.relpath(Path(FOLDERS[other], f"{name}.html"), folder)).as_posix()

    def link(words: str, **more: str) -> Any:
        attributes = {"href": address, "lang": other, "hreflang": other, **more}
        return page.new_tag("a", attrs=attributes, string=words)

    for bar in page.select(".header-article-items__start"):
        bar.append(link(NAMES[other], **{"class": "language-switch"}))
    for summary in page.select("#ringkasan") if other == "id" else ():
        summary.append(paragraph := page.new_tag("p"))
        paragraph.append(link(WHOLE_CHAPTER))


def finish_words(page: BeautifulSoup, name: str) -> None:
    """Translate what the theme leaves in English, and mark a page that stays English."""
    for text in page.find_all(string=True):
        if (words := " ".join(text.split())) in THEME_WORDS and not text.find_parent("section"):
            text.replace_with(f" {local(words)} ")
    for attribute in ("title", "aria-label", "placeholder"):
        for element in page.select(f"[{attribute}]"):
            if element[attribute] in THEME_WORDS:
                element[attribute] = local(str(element[attribute]))
    cue = json.dumps(tr("Scroll sideways to see the rest →"), ensure_ascii=False)
    for article in page.select("article.bd-article"):
        article["style"] = f"--scroll-cue: {cue}"
        if name.startswith("docs/") and not is_translated(name):
            note = tr("This page of the manual is only in English.")
            article.insert(0, page.new_tag("p", attrs={"class": "english-only"}, string=note))
            for section in article.find_all("section", recursive=False):
                section["lang"] = "en"


def translate_copy_button(script: Path) -> None:
    """Its script has no Indonesian, and then uses its English words."""
    text = script.read_text(encoding="utf-8")
    for words in THEME_WORDS:
        text = text.replace(f": '{words}',", f": {json.dumps(local(words))},")
    script.write_text(text, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    if chosen() != "en":
        app.connect("config-inited", translate_settings, priority=50)
        app.connect("source-read", translate_page, priority=200)
        app.add_transform(TranslatedHeadings)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
