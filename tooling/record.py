"""The reproducibility record: every verdict, and what it was computed with."""

import ast
import importlib.metadata
import json
import os
import platform
import re
import subprocess
import tomllib
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import hivlib
from hivlib.claims import Ledger
from hivlib.claims.ledger import SEVERITIES
from tasks import BUILDING
from tooling import ROOT

FORMAT = 1  # within one format, keys are only ever added


def record(ledger: Ledger) -> dict[str, Any]:
    """The same for two builds of one commit in one environment, apart from `built`."""
    return {
        "format": FORMAT,
        "built": datetime.now(UTC).isoformat(timespec="seconds"),
        "version": hivlib.__version__,
        "commit": _git("rev-parse", "HEAD") or None,
        "modified": bool(_git("status", "--porcelain", "--untracked-files=no")),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "engine": os.environ.get("HIVLIB_ENGINE", "auto"),
        "packages": _packages(),
        "seeds": _seeds(),
        "counts": ledger.counts(),
        "inputs": sum(entry.basis == "input" for entry in ledger),
        "findings": {
            severity: sum(finding[0].severity == severity for finding in ledger.findings())
            for severity in SEVERITIES
        },
        "claims": [
            {**claim, "link": f"book/{claim['paper']}.html#{claim['id']}"}
            for claim in ledger.to_dict()["claims"]
        ],
    }


def _git(*arguments: str) -> str:
    """Nothing for a downloaded archive, even one unpacked inside another repository."""
    if not (ROOT / ".git").exists():
        return ""
    try:
        done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True)
    except OSError:
        return ""
    return done.stdout.strip() if done.returncode == 0 else ""


def _packages() -> dict[str, str]:
    """The version of each package that the build uses. Other tasks' packages play no part."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = (x for extra in BUILDING.extras for x in project["optional-dependencies"][extra])
    versions = {}
    for requirement in (*project["dependencies"], *extras, *BUILDING.optional):
        name = re.split(r"[^\w.-]", requirement)[0]
        try:
            versions[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            continue
    return dict(sorted(versions.items()))


def _seeds() -> dict[str, list[str]]:
    """Read from the source, so that the list cannot fall out of date."""
    found = {}
    for path in sorted([*ROOT.glob("book/*.ipynb"), *ROOT.glob("hivlib/**/*.py")]):
        if seeds := list(dict.fromkeys(seeds_in(_code(path)))):
            found[path.relative_to(ROOT).as_posix()] = seeds
    return found


def _code(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".py":
        return text
    cells = (cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code")
    lines = "\n".join("".join(cell["source"]) for cell in cells).splitlines()
    return "\n".join(line for line in lines if not line.startswith(("%", "!")))


def seeds_in(code: str) -> Iterator[str]:
    """Each place where the code fixes a seed, leaving out those that only pass one on."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).endswith("SEED"):
            yield ast.unparse(node)
        elif isinstance(node, ast.Call):
            called = ast.unparse(node.func).rpartition(".")[2]
            given = [f"rng={ast.unparse(k.value)}" for k in node.keywords if k.arg == "rng"]
            given += map(ast.unparse, node.args if called == "default_rng" else [])
            yield from (
                f"{called}({seed})" for seed in given if not re.search(r"\brng\b(?!=)", seed)
            )
