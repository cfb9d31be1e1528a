"""Execute the notebooks and build the site, with warnings as errors."""

import argparse
import json
import logging
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hivlib.language import LANGUAGES, chosen, speaking
from tooling import BUILD, ROOT, SITE, notebooks
from tooling.edition import FOLDERS
from tooling.translation_faults import faults

STAMP = BUILD / "html.stamp"
SOURCES = ("book", "docs", "hivlib", "tooling", "*.yml", "*.md", "*.cff", "*.lock", "LICENSE*")
# What a preview may refer to although it does not hold it.
ABSENT_PAGES = ["ref", "myst.xref_missing", "bibtex.key_not_found", "etoc.toctree"]


def sphinx(builder: str, scratch: Path, **settings: Any) -> bool:
    """Build afresh into `scratch/builder`, and say whether there was no error and no warning."""
    from jupyter_book.sphinx import build_sphinx

    # The theme imports a11y_pygments, which would otherwise let every library report each step.
    logging.basicConfig(level=logging.WARNING)
    status = build_sphinx(
        ROOT,
        scratch / builder,
        noconfig=True,
        path_config=ROOT / "_config.yml",
        confoverrides={"latex_individualpages": False, "language": chosen(), **settings},
        builder=builder,
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    return status == 0


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    # Beside the sources, since Sphinx needs a relative path from them to each figure.
    BUILD.mkdir(exist_ok=True)
    return tempfile.TemporaryDirectory(prefix=".sphinx-", dir=BUILD)


def preview_settings(pages: list[Path], scratch: Path) -> dict[str, Any]:
    first, *others = (page.relative_to(ROOT).with_suffix("").as_posix() for page in pages)
    contents: dict[str, Any] = {"format": "jb-book", "root": first}
    if others:
        contents["chapters"] = [{"file": name} for name in others]
    (scratch / "_toc.yml").write_text(json.dumps(contents), encoding="utf-8")
    return {"external_toc_path": str(scratch / "_toc.yml"), "suppress_warnings": ABSENT_PAGES}


def _sources_digest() -> str:
    return notebooks.digest(path for pattern in SOURCES for path in sorted(ROOT.glob(pattern)))


def _edition(language: str, scratch: Path, only: list[Path] | None, reuse: bool) -> bool:
    """Build one language into `scratch/html`, and say whether it is clean."""
    start = time.perf_counter()
    if problems := faults(language):
        sys.exit("\n".join(problems))
    scratch.mkdir()
    settings = preview_settings(only, scratch) if only else {}
    with speaking(language):
        is_clean = sphinx("html", scratch, reuse_outputs=reuse, **settings)
    print(f"built the edition {language} in {time.perf_counter() - start:.0f} s", flush=True)
    return is_clean


def _put_in_place(built: Path, site: Path, language: str) -> None:
    """Replace one edition. The other editions lie inside the English one, and they stay."""
    target = site / FOLDERS[language]
    for inner in (target / folder for folder in FOLDERS.values() if folder):
        if inner.exists():
            shutil.move(inner, built)
    if target.exists():
        shutil.rmtree(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(built, target)
    print(f"The site is at {target / 'index.html'}", flush=True)


def build(
    out: Path = SITE,
    only: list[Path] | None = None,
    reuse: bool = False,
    languages: Sequence[str] = LANGUAGES,
) -> None:
    """Build the site into `out`, or exit. A failed build leaves the last good site in place."""
    sources = _sources_digest()
    with scratch_folder() as folder:
        clean = all(_edition(x, Path(folder, x), only, reuse) for x in languages)
        for language in languages:
            built = Path(folder, language, "html")
            # A preview is worth looking at even when it has warnings.
            if (clean or out != SITE) and (built / ".buildinfo").exists():
                _put_in_place(built, out, language)
    if not clean:
        sys.exit("The build failed: see the messages above.")
    if out == SITE:
        STAMP.write_text(sources if languages == LANGUAGES and not reuse else "")


def build_if_stale() -> None:
    if not (SITE.exists() and STAMP.exists() and STAMP.read_text() == _sources_digest()):
        print("Building the site", flush=True)
        build()


def add_preview_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", nargs="+", type=Path, metavar="PAGE", help="preview these pages")
    parser.add_argument(
        "--reuse",
        action="store_true",
        help="keep the last results of notebooks whose code is unchanged, even if hivlib changed",
    )


def chosen_pages(parser: argparse.ArgumentParser, args: argparse.Namespace) -> list[Path]:
    pages = list(dict.fromkeys(page.resolve() for page in args.only or []))
    for page in pages:
        if not (page.is_file() and page.is_relative_to(ROOT) and page.suffix in (".md", ".ipynb")):
            parser.error(f"{page} is not a .md or .ipynb file inside {ROOT}")
    return pages


def main() -> None:
    parser = argparse.ArgumentParser(prog="python tasks.py book", description=__doc__)
    add_preview_arguments(parser)
    parser.add_argument("--out", type=Path, help="default: _build/html, or _build/preview")
    parser.add_argument("--lang", choices=LANGUAGES, help="default: both, or en for a preview")
    args = parser.parse_args()
    only = chosen_pages(parser, args)
    languages = [args.lang or "en"] if args.lang or only else LANGUAGES
    out = (args.out or (BUILD / "preview" if only else SITE)).resolve()
    if only and out == SITE:
        parser.error("a preview would replace the whole site: choose another --out")
    has_other_files = any(
        x.name not in FOLDERS.values() or not (x / ".buildinfo").exists() for x in out.glob("*")
    )
    if out.is_file() or (out != SITE and has_other_files and not (out / ".buildinfo").exists()):
        parser.error(f"{out} would be replaced, and it holds something other than a built site")
    build(out, only, args.reuse, languages)


if __name__ == "__main__":
    main()
