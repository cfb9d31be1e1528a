"""The chosen language, for a script that runs in a page."""

import json
import re

from hivlib.language import chosen, tr
from hivlib.view.display import page_source

IN_SCRIPT = re.compile(r'\btr\(\s*("(?:[^"\\]|\\.)*")')


def with_language(script: str) -> str:
    """Our own `script`, after the translations of its messages and the `tr` that reads them.

    Put the result inside a function, so that each fragment of a page keeps its own language.
    """
    messages = map(json.loads, IN_SCRIPT.findall(script))
    words = {english: tr(english) for english in messages if tr(english) != english}
    # With every < escaped, no text can close the script element.
    given = json.dumps([chosen(), words], separators=(",", ":")).replace("<", "\\u003c")
    return f"const [LANGUAGE, WORDS] = {given};\n{page_source('language.js')}\n{script}"
