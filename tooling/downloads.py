"""A Sphinx extension for what a reader takes away: the package and the notebooks."""

from functools import cache
from pathlib import Path
from typing import Any

import nbformat
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder
from sphinx.application import Sphinx
from sphinx.config import Config

import hivlib
from hivlib.language import chosen, tr
from tooling import ROOT, first_cell, references
from tooling.plain_notebooks import for_a_reader

ARCHIVE = f"hivlib-{hivlib.__version__}.tar.gz"
PAGES_WITH_LINKS = {"book/record", "book/run"}


@cache
def _references(language: str) -> references.References:
    """`language` is the chosen one, in which the headings are read."""
    return references.read()


def write_package(folder: Path) -> None:
    """The wheel and the source archive. Hatchling is called directly, which needs no network."""
    for builder in (WheelBuilder(str(ROOT)), SdistBuilder(str(ROOT))):
        list(builder.build(directory=str(folder), versions=["standard"]))


def write_notebook(origin: Path, target: Path, site: str) -> None:
    nbformat.write(for_a_reader(origin, site, _references(chosen())), target)


def write_downloads(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    folder = Path(app.outdir, "downloads")
    folder.mkdir(exist_ok=True)
    for path in ROOT.glob("book/*.ipynb"):
        # A translated copy needs the outputs of this build, and a preview has only some.
        if chosen() == "en" or f"book/{path.stem}" in app.env.found_docs:
            write_notebook(path, folder / path.name, app.config.html_baseurl)
    if PAGES_WITH_LINKS & app.env.found_docs:  # and it is no preview of other pages
        write_package(folder)


def name_the_files(app: Sphinx, config: Config) -> None:
    """Give book/run.md the parts that depend on the version and on the site's address."""

    def link(name: str) -> str:
        return f'<a href="../downloads/{name}" download>{name}</a>'

    if config.html_baseurl:
        first_run = tr("Its first code cell downloads `hivlib` from this site and installs it.")
    else:
        first_run = tr(
            "Also download {wheel}, and put it in the same folder as the "
            "notebook. The first code cell installs `hivlib` from that file.",
            wheel=link(first_cell.WHEEL),
        )
    config.myst_substitutions = {
        **config.myst_substitutions,
        "wheel": link(first_cell.WHEEL),
        "archive": link(ARCHIVE),
        "first_run": first_run,
        "install_wheel": f"```sh\npython -m pip install {first_cell.WHEEL}\n```",
    }


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("config-inited", name_the_files)
    app.connect("build-finished", write_downloads, priority=600)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
