"""Rewrite requirements.lock from pyproject.toml, for every platform and Python 3.11 or later.

Versions already in the lock are kept where they still fit; `--upgrade` takes the newest.
"""

import argparse
import subprocess
import sys

from tooling import ROOT

__all__: list[str] = []


def main() -> int:
    parser = argparse.ArgumentParser(prog="python tasks.py lock", description=__doc__)
    parser.add_argument("--upgrade", action="store_true", help="take the newest versions")
    command = [
        *(sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--quiet"),
        *("--all-extras", "--universal", "--python-version=3.11"),
        *("--no-header", "--no-annotate", "--output-file=requirements.lock"),
        *(["--upgrade"] if parser.parse_args().upgrade else []),
    ]
    return subprocess.call(command, cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
