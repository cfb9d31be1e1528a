"""The build and nbval fail when they should. Each test works on a small copy of the project."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import hivlib
from tooling import ROOT, notebooks, third_party

CELL = """
import sys
from IPython.display import HTML, Markdown, display
import hivlib
print("progress", id(sys), file=sys.stderr)
display(HTML(f"<b>{id(sys)}</b>"), Markdown(f"The share is $x = {1 / hivlib.SIZE}$."))
"""


def python(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-B", "-m", *arguments],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(folder), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    return done.returncode, done.stdout + done.stderr


def replace(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "a space"
    shutil.copytree(ROOT / "tooling", folder / "tooling")
    katex = third_party.npm_package("katex")  # so that no test fetches it again
    shutil.copytree(katex, folder / katex.relative_to(ROOT))
    for name in ("_config.yml", "conftest.py", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    (folder / "book").mkdir()
    return folder


@pytest.fixture
def small_book(project):
    shutil.copytree(ROOT / "hivlib", project / "hivlib")
    replace(project / "hivlib/__init__.py", hivlib.__version__, "1")
    replace(project / "hivlib/__init__.py", "__all__ = ", "SIZE = 4\n__all__ = ")
    (project / "_toc.yml").write_text("format: jb-book\nroot: book/page\n")
    config = project / "_config.yml"  # the record would check all five papers
    replace(config, "- tooling.generated", "")
    cells = [new_markdown_cell("# A page"), new_code_cell(CELL)]
    nbformat.write(new_notebook(cells=cells), project / "book/page.ipynb")
    return project


def test_a_book_builds_with_launch_buttons_until_a_change_to_hivlib_breaks_a_cell(small_book):
    config = yaml.safe_load((small_book / "_config.yml").read_text(encoding="utf-8"))
    config["repository"]["url"] = "https://github.com/OWNER/NAME"
    (small_book / "_config.yml").write_text(yaml.dump(config))
    page = small_book / "_build/html/book/page.html"
    status, output = python(small_book, "tooling.build", "--lang", "en")
    assert status == 0, output
    html = page.read_text(encoding="utf-8")
    assert "<mi>x</mi><mo>=</mo><mn>0.25</mn>" in html
    assert "https://mybinder.org/v2/gh/OWNER/NAME/main?urlpath=lab/tree/book/page.ipynb" in html
    assert "https://colab.research.google.com/github/OWNER/NAME/blob/main/book/page.ipynb" in html
    assert "git+https://github.com/OWNER/NAME" in html
    assert "fontawesome.js" not in html and html.count("<path") > 5, "the icons are drawn"

    replace(small_book / "hivlib/__init__.py", "SIZE = 4", "SIZE = 0")
    status, output = python(small_book, "tooling.build", "--lang", "en")
    assert status == 1
    assert "page.ipynb failed" in output and "ZeroDivisionError" in output
    assert page.exists(), "the last good site is kept"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("See {ref}`nowhere`.", "undefined label: 'nowhere'"),
        (r"It is $\betta$.", r"page.html: KaTeX parse error: Undefined control sequence: \betta"),
    ],
)
def test_a_warning_or_a_faulty_formula_fails_the_build(small_book, text, message):
    (small_book / "book/page.ipynb").unlink()
    (small_book / "book/page.md").write_text(f"# A page\n\n{text}")
    status, output = python(small_book, "tooling.build", "--lang", "en")
    assert status == 1
    assert message in output


def test_print_keeps_an_output_that_the_site_folds_away(small_book):
    cell = new_code_cell("print(111 * 1111)", metadata={"tags": ["remove-input", "hide-output"]})
    cells = [new_markdown_cell("# A page"), cell]
    nbformat.write(new_notebook(cells=cells), small_book / "book/page.ipynb")
    (small_book / "to_latex.py").write_text(
        "from tooling import ROOT, build\nassert build.sphinx('latex', ROOT / '_build')"
    )
    status, output = python(small_book, "to_latex")
    assert status == 0, output
    assert "123321" in (small_book / "_build/latex/book.tex").read_text(encoding="utf-8")


def test_once_the_address_is_set_a_downloaded_notebook_holds_it(small_book):
    replace(small_book / "_config.yml", 'baseurl: ""', "baseurl: https://example.org/book/")
    status, output = python(small_book, "tooling.build", "--lang", "en")
    assert status == 0, output
    site = small_book / "_build/html"
    assert 'href="../downloads/page.ipynb"' in (site / "book/page.html").read_text(encoding="utf-8")
    notebook = notebooks.read(site / "downloads/page.ipynb")
    wheel = "https://example.org/book/downloads/hivlib-1-py3-none-any.whl"
    assert wheel in notebooks.code_cells(notebook)[0].source


def test_changed_english_is_shown_with_a_mark_and_a_faulty_translation_is_refused(small_book):
    old = "Treatment lowers $x$ by 12.5%."
    cells = ["# Equations", old, "Treatment raises $x$ by 12.5%.", "$$\ny = 0.25\n$$"]
    code = "from hivlib.view import say, tr\n"
    code += "say(tr('Take {letter} = {function}.', letter='z', function=1.5))"
    cells = [*map(new_markdown_cell, cells), new_code_cell(code)]
    nbformat.write(new_notebook(cells=cells), small_book / "book/page.ipynb")
    catalogue = small_book / "hivlib/locale/id/LC_MESSAGES/book-page.po"
    catalogue.write_text(
        'msgid "Treatment lowers $x$ by {x1}%."\nmsgstr "Obat menurunkan $x$ sebesar {x1}%."\n\n'
        '#, fuzzy\nmsgid "Treatment raises $x$ by {x1}%."\nmsgstr "Obat basi $x$ {x1}%."\n'
    )
    status, output = python(small_book, "tooling.build")
    assert status == 0, output
    assert " INFO " not in output
    site = small_book / "_build/html"
    page = BeautifulSoup((site / "id/book/page.html").read_bytes(), "html.parser")
    text = page.select_one("section#equations").get_text()
    assert page.select_one("article h1").get_text().startswith("Persamaan")
    assert "Obat menurunkan" in text and "sebesar 12,5%." in text and "0{,}25" in text
    assert "Treatment raises" in text and "12,5%. [belum diterjemahkan]" in text
    assert "basi" not in text and "Ambil z = 1,5." in text
    assert "Take z = 1.5." in (site / "book/page.html").read_text(encoding="utf-8")
    status, output = python(small_book, "tooling.translate")
    assert status == 1 and "book-page.po lacks: Treatment raises" in output
    assert "lowers $x$" not in output

    replace(catalogue, "menurunkan $x$", "menurunkan $y$")
    status, output = python(small_book, "tooling.build", "--lang", "id")
    assert status == 1 and "faulty translation (it lacks ['$x$']; it adds ['$y$'])" in output
    assert python(small_book, "tooling.build", "--lang", "en")[0] == 0
    assert (site / "id/book/page.html").exists(), "one edition leaves the other in place"


def test_a_folder_of_other_files_is_not_replaced(project):
    (project / "book/notes.txt").write_text("mine")
    status, output = python(project, "tooling.build", "--out", "book")
    assert status == 2 and "something other than a built site" in output
    assert (project / "book/notes.txt").read_text() == "mine"


def test_refresh_stores_what_nbval_compares_and_no_cell_escapes(small_book):
    path = small_book / "book/page.ipynb"
    assert python(small_book, "tooling.refresh")[0] == 0
    notebook = notebooks.read(path)
    assert [sorted(output.data) for output in notebook.cells[2].outputs] == [
        ["text/plain"],
        ["text/markdown", "text/plain"],
    ]
    notebook.cells += [
        new_code_cell("print('never run')"),
        new_code_cell("# NBVAL_IGNORE_OUTPUT\nprint('not stored')", execution_count=3),
    ]
    nbformat.write(notebook, path)
    _, output = python(small_book, "pytest", "-v", "book")
    assert "Cell 1 PASSED" in output and "2 failed, 2 passed" in output, output


def test_changing_a_model_parameter_fails_nbval(project):
    shutil.copytree(ROOT / "hivlib", project / "hivlib")
    shutil.copy(ROOT / "book/sita.ipynb", project / "book")
    replace(project / "hivlib/papers/sita/model.toml", "0.015", "0.016")
    status, output = python(project, "pytest", "--exitfirst", "book/sita.ipynb")
    assert status == 1
    assert "Cell outputs differ" in output, output
    output = output.replace(",", ".")  # the Indonesian summary writes a decimal comma
    assert "10.63" in output and "10.28" in output, "the stored R0 and the new one"
