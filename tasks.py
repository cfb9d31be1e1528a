"""Build, test and serve the book: `python tasks.py --help`.

This file needs only the standard library. It installs what a task needs into `.venv`, and runs
the task there. The tasks themselves are in `tooling/`.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
LOCKS = ("requirements.lock", "requirements-optional.lock")


class Needs(NamedTuple):
    """What a task installs: extras of pyproject.toml, and packages that it can do without."""

    extras: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


class Task(NamedTuple):
    module: str  # in tooling/
    needs: Needs
    summary: str


ONLY_UV = Needs()
BUILDING = Needs(("book", "data", "sbml"), ("pydiffsol",))
WRITING = Needs((*BUILDING.extras, "lab"), BUILDING.optional)
TESTING = Needs((*WRITING.extras, "test"), (*WRITING.optional, "libroadrunner"))

TASKS = {
    "book": Task("build", BUILDING, "execute the notebooks and build the site in _build/html"),
    "test": Task("test", TESTING, "run every test, or pass the arguments on to pytest"),
    "lint": Task("lint", TESTING, "check style, formatting and types"),
    "refresh": Task("refresh", WRITING, "execute notebooks and store what nbval compares"),
    "translate": Task("translate", BUILDING, "list the passages that lack their Indonesian"),
    "lab": Task("lab", WRITING, "open the chapters in JupyterLab"),
    "serve": Task("serve", WRITING, "serve the site here, with cells you can edit and run"),
    "pdf": Task("pdf", BUILDING, "build _build/pdf/book.pdf (needs XeLaTeX and latexmk)"),
    "bench": Task("bench", TESTING, "run the benchmarks, or those named"),
    "wheel": Task("wheel", TESTING, "build the wheel and try it in a clean environment"),
    "lock": Task("lock", ONLY_UV, "rewrite the lock files from pyproject.toml, or check them"),
}


def usage() -> str:
    lines = [f"  {name:<11}{task.summary}" for name, task in TASKS.items()]
    return "\n".join(["usage: python tasks.py TASK [--help]", "", *lines])


def install(needs: Needs) -> None:
    """Add what a task needs to .venv, at the locked versions. Other packages are left alone."""
    files = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", *LOCKS))
    # The folder counts too, since an editable install points at it.
    version = hashlib.sha256(files + os.fsencode(ROOT)).hexdigest()
    wanted = {version, *needs.extras, *needs.optional}
    stamp = VENV / "installed.stamp"
    installed = set(stamp.read_text().split()) if stamp.exists() else set()
    if PYTHON.exists() and wanted <= installed:
        return
    print("Installing what this task needs into .venv (once)", flush=True)
    if not PYTHON.exists() or not any(BIN.glob("pip*")):
        subprocess.run([sys.executable, "-m", "venv", str(VENV)], check=True)
    locked = ["--quiet", *(f"--constraint={name}" for name in LOCKS)]
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", *locked]
    uv = [str(PYTHON), "-m", "uv", "pip", "install", "--python", str(PYTHON), *locked]
    packages = ["--editable", f".[{','.join(needs.extras)}]"] if needs.extras else ["uv"]
    # uv takes seconds where pip takes minutes, but only pip knows of a mirror in pip's settings.
    installer = uv
    if subprocess.call([*pip, "uv"], cwd=ROOT) or subprocess.call([*uv, *packages], cwd=ROOT):
        print("Trying again with pip, which takes a few minutes", flush=True)
        installer = pip
        subprocess.run([*pip, *packages], cwd=ROOT, check=True)
    for name in needs.optional:
        command = [*installer, "--only-binary=:all:", name]
        if subprocess.run(command, cwd=ROOT, capture_output=True).returncode:
            print(f"We go on without {name}, which is optional and could not be installed here.")
            print(f"To try again, delete {stamp}", flush=True)
    stamp.write_text("\n".join(sorted(wanted)))


def run(module: str, arguments: list[str]) -> int:
    """Run a module of tooling/ inside .venv, and return its exit status."""
    environment = {
        **os.environ,
        "PATH": os.pathsep.join([str(BIN), os.environ.get("PATH", os.defpath)]),
        "PYTHONPATH": str(ROOT),
        "PYTHONUTF8": "1",
        # A kernel named python3 that the user installed elsewhere must not win over ours.
        "JUPYTER_PREFER_ENV_PATH": "1",
    }
    # The install compiles nothing, so without a cache each kernel would compile SymPy anew.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [str(PYTHON), "-m", f"tooling.{module}", *arguments]
    if os.name == "posix":
        os.execve(command[0], command, environment)  # signals then reach the task itself
    task = subprocess.Popen(command, env=environment)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the task gets Ctrl-C too: let it clean up
    return task.wait()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (any Python may run this file)
        sys.exit(f"Python 3.11 or later is needed; this is {sys.version.split()[0]}.")
    if not arguments or arguments[0] in ("-h", "--help"):
        print(usage())
        return 0
    if arguments[0] not in TASKS:
        print(f"There is no task {arguments[0]!r}.\n\n{usage()}", file=sys.stderr)
        return 2
    task = TASKS[arguments[0]]
    try:
        install(task.needs)
    except subprocess.CalledProcessError:
        sys.exit("Could not install into .venv: see above. Run the task again to carry on.")
    return run(task.module, arguments[1:])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
