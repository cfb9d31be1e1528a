"""Build the wheel into dist/, and try it in a clean environment outside the checkout.

It is installed as a reader installs it: by a downloaded chapter, from a server on this computer.
"""

import argparse
import functools
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from tooling import ROOT, downloads

CHAPTER = ROOT / "book" / "foundations-flows.ipynb"
PIP_SETTINGS = {
    "PIP_CONSTRAINT": "requirements.lock",
    "PIP_ONLY_BINARY": ":all:",  # no compiler may be needed
    "PIP_COMPILE": "false",  # to save time
}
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


def run(folder: Path, program: str, *arguments: str) -> str:
    """Run a program of the clean environment in `folder`, and give what it prints."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    done = subprocess.run(
        [scripts / program, *arguments],
        cwd=folder,
        env=environment | PIP_SETTINGS,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    )
    if done.returncode:
        sys.exit(f"{done.stdout}\nIn the clean environment, {program} failed.")
    return done.stdout.strip()


def install_by_chapter(folder: Path) -> None:
    # With no format named, the wheel is built from the source archive, which checks both.
    if subprocess.call([sys.executable, "-m", "build", "--quiet"], cwd=ROOT):
        sys.exit("The wheel could not be built.")
    shutil.copytree(ROOT / "dist", folder / "site" / "downloads")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=folder / "site")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        site = f"http://127.0.0.1:{server.server_port}"
        downloads.write_notebook(CHAPTER, folder / CHAPTER.name, site)
        run(folder, "pip", "install", "ipykernel", "nbclient")
        run(folder, "jupyter-execute", "--startup_timeout=180", CHAPTER.name)
        server.shutdown()
    print(f"{CHAPTER.name} installs hivlib and runs")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python tasks.py wheel", description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit by git instead")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
        shutil.copy(ROOT / "requirements.lock", folder)
        if args.git:
            run(folder, "pip", "install", f"git+{ROOT.as_uri()}")
        else:
            install_by_chapter(folder)
        print(run(folder, "hivlib", "verify").splitlines()[-1])
        if "Anda" not in run(folder, "hivlib", "new", "--lang", "id", "-"):
            sys.exit("The wheel lacks the Indonesian catalogues.")
        print(run(folder, "python", "-c", TRIAL))


if __name__ == "__main__":
    main()
