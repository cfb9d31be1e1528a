"""The model file that `hivlib new` writes, with its comments in the chosen language."""

import re
from pathlib import Path

from hivlib.language import tr

# The words follow a hash, or they follow a command and a wide gap.
COMMENT = re.compile(r"(?P<gap># |(?<=\w) {3,})(?P<words>[^#\s]+(?: \S+)*)$", re.M)


def starter() -> str:
    text = Path(__file__).with_name("starter.toml").read_text(encoding="utf-8")
    return COMMENT.sub(lambda comment: comment["gap"] + tr(comment["words"]), text)
