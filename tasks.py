"""Build, test and serve the book: `python tasks.py --help`.

This file needs only the standard library. It makes `.venv` from `requirements.lock` when that
is missing or out of date, and runs each task there; the tasks themselves are in `tooling/`.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")

# name: (module in tooling/, what it does)
TASKS = {
    "book": ("build", "execute the notebooks and build the site in _build/html"),
    "test": ("test", "run every test, or pass the arguments on to pytest"),
    "lint": ("lint", "check style, formatting and types"),
    "refresh": ("refresh", "execute notebooks and store the outputs that nbval compares"),
    "lab": ("lab", "open the chapters in JupyterLab"),
    "serve": ("serve", "serve the site on this computer, with cells you can edit and run"),
    "pdf": ("pdf", "build _build/pdf/book.pdf (needs XeLaTeX and latexmk)"),
    "bench": ("bench", "run the benchmarks, or those named"),
    "wheel": ("wheel", "build the wheel and try it in a clean environment"),
    "lock": ("lock", "rewrite requirements.lock from pyproject.toml"),
}


def usage() -> str:
    lines = [f"  {name:<9}{summary}" for name, (_, summary) in TASKS.items()]
    return "\n".join(["usage: python tasks.py TASK [--help]", "", *lines])


def install() -> None:
    """Bring .venv up to the lock. Packages that someone added by hand are left alone."""
    lock = ROOT / "requirements.lock"
    stamp = VENV / "installed.stamp"
    # The folder counts too, since an editable install points at it.
    wanted = hashlib.sha256(lock.read_bytes() + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing the locked packages into .venv (once)", flush=True)
    if not PYTHON.exists() or not any(BIN.glob("pip*")):
        subprocess.run([sys.executable, "-m", "venv", str(VENV)], check=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    uv = [str(PYTHON), "-m", "uv", "pip", "install", "--quiet", "--python", str(PYTHON)]
    packages = ["--no-deps", "--requirement", lock.name, "--editable", "."]
    # uv takes seconds where pip takes minutes, but only pip knows of a mirror in pip's settings.
    locked_uv = next(line for line in lock.read_text().splitlines() if line.startswith("uv=="))
    if subprocess.call([*pip, locked_uv]) or subprocess.call([*uv, *packages], cwd=ROOT):
        print("Trying again with pip, which takes a few minutes", flush=True)
        subprocess.run([*pip, *packages], cwd=ROOT, check=True)
    stamp.write_text(wanted)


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
    try:
        install()
    except subprocess.CalledProcessError:
        sys.exit("Could not install into .venv: see above. Run the task again to carry on.")
    return run(TASKS[arguments[0]][0], arguments[1:])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
