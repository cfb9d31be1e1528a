"""The examples in README.md and docs/ run: in order, in one namespace and empty folder a page.

Python blocks are executed. A TOML block that has `format = 1` must load, and is saved under the
name on its first line if that is a comment such as `# sir.toml`. Each line of a shell block that
starts with `hivlib` is run, unless it needs a file that the reader would bring.
"""

import re
import shlex
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import hivlib
from hivlib.cli import main
from tooling import ROOT
from tooling.api import public_names

FILE_NAME = r"[^\s=]+\.(?:toml|xml|sbml|csv|tsv|xlsx?|txt)"
SHELLS = ("sh", "bash", "shell", "console")


def commands(block):
    lines = (line.removeprefix("$ ") for line in block.replace("\\\n", " ").splitlines())
    return [line for line in lines if line.startswith("hivlib ")]


def examples(page):
    """(language, line number, text) of each block that can be run."""
    # A file as people type it is not strict TOML, so Sphinx must be forced to show it.
    text = page.read_text(encoding="utf-8").replace("{code-block} toml\n:force:", "toml")
    return [
        (token.info.strip(), token.map[0] + 1, token.content)
        for token in MarkdownIt().parse(text)
        if token.info.strip() == "python"
        or (token.info.strip() == "toml" and re.search(r"^format = 1\b", token.content, re.M))
        or (token.info.strip() in SHELLS and commands(token.content))
    ]


def run_command(line, capsys):
    words = shlex.split(line, comments=True)[1:]
    end = next((place for place, word in enumerate(words) if word in (">", "|")), len(words))
    capsys.readouterr()
    status = main(words[:end])  # an option that does not exist exits from here
    printed = capsys.readouterr()
    absent = [word for word in words if re.fullmatch(FILE_NAME, word) and not Path(word).exists()]
    if status == 2 and any(Path(name).name in printed.err for name in absent):
        return
    assert status == 0, f"{line}\n{printed.err}{printed.out}"
    if words[end : end + 1] == [">"]:
        Path(words[end + 1]).write_text(printed.out, encoding="utf-8")


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, line, text in examples(page):
        if language == "python":
            # The blank lines make a traceback name the right line of the page.
            exec(compile("\n" * line + text, str(page), "exec"), namespace)
        elif language == "toml":
            named = re.match(rf"# *({FILE_NAME})", text)
            path = Path(named[1] if named else f"line-{line}.toml")
            path.write_text(text, encoding="utf-8")
            assert hivlib.load(path).states
        else:
            for command in commands(text):
                run_command(command, capsys)


def test_the_book_and_the_manual_import_only_public_paths():
    public = public_names()
    pages = [*ROOT.glob("docs/*.md"), *ROOT.glob("book/*.md"), *ROOT.glob("book/*.ipynb")]
    for page in (ROOT / "README.md", *pages):
        for path in re.findall(r"from (hivlib[\w.]*) import", page.read_text(encoding="utf-8")):
            assert path in public or path.startswith("hivlib.papers."), (page.name, path)


def test_each_link_of_the_readme_leads_to_a_file_and_a_heading():
    # Sphinx checks the links of the other pages, but the README is not part of the site.
    links = re.findall(r"\]\(([^)#:]+)#?([^):]*)\)", (ROOT / "README.md").read_text("utf-8"))
    assert links
    for path, anchor in links:
        headings = re.findall(r"^#+ (.+)", (ROOT / path).read_text(encoding="utf-8"), re.M)
        assert anchor in ("", *(title.lower().replace(" ", "-") for title in headings)), path
