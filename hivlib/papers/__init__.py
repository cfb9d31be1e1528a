"""The papers of the book. Each is a folder here, holding model.toml, claims and figures."""

from pathlib import Path

__all__ = ["KEYS"]

FOLDER = Path(__file__).parent

#: The key of every paper, which is the name of its folder.
KEYS = tuple(sorted(path.parent.name for path in FOLDER.glob("*/model.toml")))
