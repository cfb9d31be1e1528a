"""An SBML document that holds only what we can simulate, and our annotations in it."""

import json
import re
from contextlib import suppress
from typing import Any
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from hivlib.errors import InputError, require

libsbml: Any = require("libsbml", "sbml")

NAMESPACE = "urn:hivlib:sbml:1"
# The arguments of Model that the annotation of an exported model keeps as they are.
ANNOTATED = ("key", "description", "time_unit", "until", "scenarios", "claims", "notation")
MAX_DEPTH = 200  # elements inside one another
MAX_OPERANDS = 1_000  # of one operator
SECONDS = {
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86_400,
    "week": 604_800,
    "month": 2_629_800,
    "year": 31_557_600,
}

MAX_EVENTS = 100
# These packages cannot change how a model runs: they draw it, group it, or pose another problem.
_IDLE_PACKAGES = {"layout", "render", "groups", "fbc"}
_IDLE_ELEMENTS = {"notes", "listOfPorts"}


def parse_document(text: str) -> Any:
    """The libSBML document for this text. Keep it: its model is freed along with it."""
    document = libsbml.readSBMLFromString(_Essentials(text).text)
    for error in map(document.getError, range(document.getNumErrors())):
        if error.isError() or error.isFatal():
            detail = error.getMessage().strip().rpartition("\n")[2].strip()[:300]
            raise InputError(f"not valid SBML, line {error.getLine()}: {detail}")
    if document.getLevel() < 2:
        raise InputError("SBML Level 1 is not supported; convert the file to Level 2 or 3")
    if document.getModel() is None:
        raise InputError("the SBML document holds no model")
    _refuse_unsupported(document.getModel())
    return document


class _Essentials:
    """The XML written again on the same lines, with no notes, drawings or foreign annotations.

    libSBML then meets none of their faults. Entities, packages that are in use, and nesting that
    would overflow its stack are refused.
    """

    def __init__(self, text: str) -> None:
        self.parts, self.line = ['<?xml version="1.0" encoding="UTF-8"?>'], 1
        self.open: list[str | None] = []  # the elements that we are inside; None if left out
        self.operands = [0]  # how many each open <apply> has so far; 0 for another element
        self.packages: dict[str, bool] = {}  # by namespace, whether it is required
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = lambda data: self.write(escape(data))
        self.parser.StartDoctypeDeclHandler = self.doctype
        try:  # the text is already decoded, whatever encoding its declaration names
            self.parser.Parse(re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text), True)
        except expat.ExpatError as error:
            raise InputError(f"not well-formed XML: {error}") from None
        self.text = "".join(self.parts)

    def write(self, text: str) -> None:
        if self.open[-1] is not None:
            self.parts.append(text)
            self.line += text.count("\n")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        namespace, _, name = tag.rpartition(" ")
        if not self.open and name != "sbml":
            raise InputError(f"this is not SBML: its root element is <{name[:60]}>")
        for key in attributes:
            if not self.open and key.endswith(" required"):
                self.packages[key.rpartition(" ")[0]] = attributes[key] in ("true", "1")
        self.open.append(None if self.is_idle(namespace, name) else name)
        if self.open[-1] is None:
            return
        pairs = ""
        for key, value in attributes.items():
            owner, _, attribute = key.rpartition(" ")
            if owner in ("", namespace):
                pairs += f" {attribute}={quoteattr(value)}"
            elif attribute != "required":
                self.is_idle(owner, attribute)  # it refuses a package that is in use
        self.write("\n" * (self.parser.CurrentLineNumber - self.line))
        self.write(f"<{name} xmlns={quoteattr(namespace)}{pairs}>")
        if self.operands[-1]:
            self.operands[-1] += 1
        self.operands.append(1 if name == "apply" else 0)
        # libSBML turns a long sum into nested sums of two, so width counts as depth.
        if len(self.operands) > MAX_DEPTH or sum(self.operands) > MAX_OPERANDS:
            raise InputError(
                f"line {self.line} passes the limit of {MAX_DEPTH} levels of nesting or "
                f"{MAX_OPERANDS} operands"
            )

    def is_idle(self, namespace: str, name: str) -> bool:
        """Whether an element can be left out. One of a package that we need is refused."""
        parent = self.open[-1] if self.open else ""
        if parent is None or name in _IDLE_ELEMENTS:
            return True
        if parent == "annotation":
            return namespace != NAMESPACE
        package = re.search(r"sbml/level3/version\d+/(\w+)/version\d", namespace)
        if package and package[1] not in _IDLE_PACKAGES:
            raise InputError(f"the SBML package {package[1]!r} is not supported")
        if not package and self.packages.get(namespace):
            raise InputError(f"the SBML package {namespace!r} is not supported")
        return bool(package) or namespace in self.packages

    def end(self, tag: str) -> None:
        self.write(f"</{self.open[-1]}>")
        if self.open.pop() is not None:
            self.operands.pop()

    def doctype(self, *_: object) -> None:
        raise InputError("a DOCTYPE declaration has no place in SBML; remove it")


def _refuse_unsupported(model: Any) -> None:
    features = {
        f"more than {MAX_EVENTS} events": list(model.getListOfEvents())[MAX_EVENTS:],
        "algebraic rules": [rule for rule in model.getListOfRules() if rule.isAlgebraic()],
        "fast reactions": [each for each in model.getListOfReactions() if each.getFast()],
        "constraints": list(model.getListOfConstraints()),
    }
    found = [
        f"{feature} ({', '.join(f'line {each.getLine()}' for each in elements[:5])})"
        for feature, elements in features.items()
        if elements
    ]
    if found:
        raise InputError(f"{' and '.join(found)} are not supported")


def annotate(element: Any, **facts: Any) -> None:
    """Record facts that SBML has no place for, as JSON. Other programs pass them by."""
    if facts := {key: value for key, value in facts.items() if value is not None}:
        text = re.sub("[<>&]", lambda c: f"\\u{ord(c[0]):04x}", json.dumps(facts, default=str))
        element.setMetaId(f"meta_{element.getId()}")
        element.setAnnotation(f'<hivlib xmlns="{NAMESPACE}">{text}</hivlib>')


def annotation(element: Any) -> dict[str, Any]:
    """What `annotate` recorded on an element."""
    node = element.getAnnotation()  # those of other programs were left out of the document
    if node is None or not node.hasChild("hivlib"):
        return {}
    ours = node.getChild("hivlib")
    text = "".join(ours.getChild(n).getCharacters() for n in range(ours.getNumChildren()))
    with suppress(ValueError, RecursionError):
        if isinstance(facts := json.loads(text), dict):
            return facts
    raise InputError(f"the annotation at line {element.getLine()} is damaged")


def unused(name: str, taken: set[str]) -> str:
    """`name`, with underscores added until it is new. It is then counted as taken."""
    while name in taken:
        name += "_"
    taken.add(name)
    return name
