"""The papers of the book. Each is a folder here, holding model.toml, claims and figures."""

from pathlib import Path

__all__ = ["keys"]

FOLDER = Path(__file__).parent


def keys() -> list[str]:
    """The key of every paper, which is the name of its folder."""
    return sorted(path.parent.name for path in FOLDER.glob("*/model.toml"))
