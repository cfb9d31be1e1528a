"""How long the import and the commands take: `python tasks.py bench startup`.

Every figure is the best of three fresh processes, from start to exit.
"""

import subprocess
import sys
import time

from _shared import report

# What is typed, the arguments of `python` that do it, and the most seconds it may take.
COMMANDS = [
    ("import hivlib", ["-c", "import hivlib"], 1),
    ("hivlib analyze needles", ["-m", "hivlib", "analyze", "needles"], 5),
    ("hivlib verify", ["-m", "hivlib", "verify"], 30),
]


def seconds(arguments: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


if __name__ == "__main__":
    report(
        "startup",
        [],
        [
            (f"`{title}`, seconds", min(seconds(arguments) for _ in range(3)), "at most", limit)
            for title, arguments, limit in COMMANDS
        ],
    )
