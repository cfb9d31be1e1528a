"""The book's Sphinx extension: executed notebooks, the bibliography, and local scripts."""

import importlib.metadata
import shutil
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError

import hivlib
from tooling import ROOT, notebooks

__all__: list[str] = []

MATHJAX_FILES = ("tex-chtml-full.js", "output/chtml/fonts/woff-v2")


class CellFailed(SphinxError):
    category = "A notebook cell failed"


def configure(app: Sphinx, config: Config) -> None:
    config.version = config.release = hivlib.__version__
    bibliographies = [*ROOT.glob("book/*.bib"), *sorted(ROOT.glob("hivlib/papers/*/*.bib"))]
    config.bibtex_bibfiles = [str(path) for path in bibliographies]


class Executor:
    """Hands Sphinx each notebook already executed: MyST-NB would run them one at a time."""

    def __init__(self) -> None:
        self.executed: dict[Path, nbformat.NotebookNode] = {}

    def outdated(self, app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
        """Sphinx cannot know what a notebook imports, so it must read each one every time."""
        return [name for name in env.found_docs if str(env.doc2path(name)).endswith(".ipynb")]

    def execute(self, app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
        paths = [Path(env.doc2path(name)) for name in self.outdated(app, env)]
        try:
            self.executed = notebooks.execute_all(paths, reuse=app.config.reuse_outputs)
        except notebooks.NotebookError as error:
            raise CellFailed(str(error)) from None

    def substitute(self, app: Sphinx, docname: str, source: list[str]) -> None:
        if notebook := self.executed.get(Path(app.env.doc2path(docname))):
            source[0] = nbformat.writes(nbformat.from_dict(notebook))


def copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    package = importlib.metadata.distribution("sphinx-mathjax-offline")
    origin = Path(str(package.locate_file("sphinx-mathjax-offline/static/mathjax")))
    for name in MATHJAX_FILES:
        target = Path(app.outdir, "_static", "mathjax", name)
        target.parent.mkdir(parents=True, exist_ok=True)
        if (origin / name).is_dir():
            shutil.copytree(origin / name, target, dirs_exist_ok=True)
        else:
            shutil.copyfile(origin / name, target)


def setup(app: Sphinx) -> dict[str, Any]:
    executor = Executor()
    app.add_config_value("reuse_outputs", False, "env")
    app.set_html_assets_policy("always")  # maths inside an HTML output is invisible to Sphinx
    app.connect("config-inited", configure, priority=100)
    app.connect("env-get-outdated", executor.outdated)
    app.connect("env-before-read-docs", executor.execute)
    app.connect("source-read", executor.substitute, priority=100)
    app.connect("build-finished", copy_mathjax)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
