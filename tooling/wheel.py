"""Build the wheel into dist/, and try it in a clean environment outside the checkout."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import hivlib
from tooling import ROOT

__all__: list[str] = []

TRIAL = """
import importlib.util, os, sys
import hivlib, ipywidgets
from IPython.core.formatters import DisplayFormatter

assert hivlib.__file__.startswith(sys.prefix), "this is not the installed copy"
for extra in ("pydiffsol", "libsbml", "openpyxl", "sphinx"):
    assert importlib.util.find_spec(extra) is None, f"{extra} came without being asked for"

def shown():
    return DisplayFormatter().format(hivlib.explore(hivlib.load("sita")))[0]

os.environ["HIVLIB_STATIC"] = "1"
assert "<script" in shown()["text/html"], "the explorer's script is missing"
del os.environ["HIVLIB_STATIC"]
assert isinstance(hivlib.explore(hivlib.load("sita")).widget, ipywidgets.Widget)
print("explore works")
"""


def try_install(requirement: str, folder: Path) -> None:
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")

    def run(*command: str | Path) -> str:
        done = subprocess.run(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, encoding="utf-8"
        )
        if done.returncode:
            sys.exit(f"{done.stdout}\nThe installed package failed: {Path(command[0]).name}")
        return done.stdout.strip()

    run(sys.executable, "-m", "venv", "env")
    run(
        *(scripts / "python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"),
        *("--only-binary=:all:", "--no-compile"),  # only wheels: no compiler may be needed
        *("--constraint", ROOT / "requirements.lock", requirement),
    )
    print(run(scripts / "hivlib", "verify").splitlines()[-1])
    print(run(scripts / "python", "-c", TRIAL))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python tasks.py wheel", description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit by git instead")
    if parser.parse_args().git:
        requirement = f"git+{ROOT.as_uri()}"
    else:
        # With no format named, the wheel is built from the source archive, which checks both.
        if subprocess.call([sys.executable, "-m", "build", "--quiet"], cwd=ROOT):
            sys.exit("The wheel could not be built.")
        requirement = str(ROOT / "dist" / f"hivlib-{hivlib.__version__}-py3-none-any.whl")
    with tempfile.TemporaryDirectory() as folder:
        try_install(requirement, Path(folder).resolve())
    print(f"{requirement} installs and runs")


if __name__ == "__main__":
    main()
