"""The `claims` of a model file, read into checks. The book's papers take this route too."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from hivlib.claims.comparison import SKIPPED, mapped
from hivlib.claims.formulas import MODEL_VALUES
from hivlib.claims.global_check import global_check
from hivlib.claims.hypothesis import Hypothesis
from hivlib.claims.ledger import Check, Claim
from hivlib.claims.matrices import both_signs
from hivlib.claims.model_check import ModelCheck
from hivlib.claims.numbers import Number, read_number
from hivlib.claims.parts import Parts
from hivlib.claims.quantities import quantity_of
from hivlib.claims.readings import Reading
from hivlib.claims.request import INEQUALITY, Own, Request
from hivlib.claims.sides import InNumbers
from hivlib.errors import InputError, located, quoted, unknown_name
from hivlib.model import Model
from hivlib.model.checks import finite_number
from hivlib.model.expressions import names_in, normalize
from hivlib.model.system import dependency_order

MAX_CLAIMS = 200
MAX_PARTS = 50
EXPLANATION = ("severity", "cause", "consequence")  # which the entries of one finding share
CLAIM_TEXTS = ("where", "about", "expected", "assumes", "kind", "note", "basis", "finding")
KEYS: dict[str, Any] = {
    **dict.fromkeys((*CLAIM_TEXTS, *EXPLANATION), str),
    **dict.fromkeys(("quantity", "of", "reason", "scenario", "label"), str),
    **dict.fromkeys(("given", "also", "states", "columns", "parts"), list),
    **dict.fromkeys(("values", "notation"), Mapping),
    **dict.fromkeys(("time", "since", "until", "tolerance"), float),
    **dict.fromkeys(("printed", "formula"), object),
}
# A table under one of these quantities is short for one part for each key.
TABLES = {"values": "{}", "equations": "{}'", "shape": "shape({})"}
TABLES |= {name: f"{name}.{{}}" for name in ("elasticity", "threshold")}
WORDS: dict[str, dict[str, tuple[str, ...]]] = {
    "stability": {
        "stable": ("stabil",),
        "unstable": ("not stable", "saddle", "saddle point", "tidak stabil"),
        "non-hyperbolic": (),
    },
    "bifurcation": {"forward": ("maju", "supercritical"), "backward": ("mundur", "subcritical")},
    "limit": {"endemic": (), "disease-free": ()},
}
_IDLE_WORDS = {"locally", "asymptotically", "bifurcation", "then", "and"}
_IDLE_WORDS |= {"lokal", "asimtotik", "bifurkasi", "lalu", "kemudian", "dan"}  # Indonesian
MOVES = dict.fromkeys(("rises", "increases", "naik"), "rises")
MOVES |= dict.fromkeys(("falls", "decreases", "turun"), "falls")
MOVES |= dict.fromkeys(("level", "constant", "konstan"), "level")
_EQUILIBRIUM = re.compile(r"(endemic|disease[-_]free)(\[\d{1,3}\])?")
_AT_TIME = re.compile(r"(\w+)\(\s*(\d[\d.]*)\s*\)")


def file_claims(model: Model, own: Own | None = None) -> list[Claim]:
    """Every claim is read before any is computed, so a typing slip is reported at once."""
    entries = model.claims
    if len(entries) > MAX_CLAIMS:
        raise InputError(f"a file is limited to {MAX_CLAIMS} claims")
    model = model.replace(claims=())  # copies of it are compared often, to share their results
    own = {name: lru_cache(maxsize=8)(function) for name, function in (own or {}).items()}
    claims = []
    explained: dict[str, dict[str, str]] = {}
    for number, entry in enumerate(entries, start=1):
        with located(f"claim {number}"):
            keys = _checked(entry)
            if "finding" in keys:
                given = {key: keys[key] for key in EXPLANATION if key in keys}
                keys = explained.setdefault(keys["finding"], given) | keys
            claims.append(_claim(model, {"where": f"claim {number}"} | keys, own))
    return claims


def _checked(entry: Any) -> dict[str, Any]:
    if not isinstance(entry, Mapping):
        raise InputError(f"a part must be a table, not {quoted(entry)}")
    keys = dict(entry)
    for key, value in entry.items():
        if key not in KEYS:
            raise unknown_name(key, KEYS, "key")
        if KEYS[key] is float:
            keys[key] = finite_number(value, key)
            if keys[key] < 0:
                raise InputError(f"{key} cannot be negative")
        elif KEYS[key] is list and key != "parts":
            keys[key] = value if isinstance(value, list) else [value]
            if not all(isinstance(item, str) for item in keys[key]):
                raise InputError(f"{key} must be a list of texts, not {quoted(value)}")
        elif not isinstance(value, KEYS[key]):
            kind = {str: "text in quotation marks", list: "a list"}.get(KEYS[key], "a table")
            raise InputError(f"{key} must be {kind}, not {quoted(value)}")
    return keys


def _claim(model: Model, keys: dict[str, Any], own: Own) -> Claim:
    check = None
    if keys.get("expected") != "unreadable" or "quantity" in keys or "parts" in keys:
        check = Parts(tuple(_checks(model, keys, own)))
    settings = [_changes(keys), f"time {keys['time']:g}" if "time" in keys else ""]
    about = keys.get("quantity", "")
    if any(settings):
        about += f" at {', '.join(filter(None, settings))}"
    if "given" in keys:
        about += f", given {' and '.join(keys['given'])}"
    texts = {"about": about, "expected": "reconstructed" if keys.get("assumes") else "reproduced"}
    texts |= {key: keys[key] for key in (*CLAIM_TEXTS, *EXPLANATION) if key in keys}
    return Claim(check=check, also=tuple(keys.get("also", ())), **texts)


def _changes(keys: dict[str, Any]) -> str:
    changes = [f"{name} = {value}" for name, value in keys.get("values", {}).items()]
    if "scenario" in keys:
        changes.append(f"scenario {keys['scenario']}")
    return ", ".join(changes)


def _checks(model: Model, keys: dict[str, Any], own: Own) -> Iterator[tuple[str, Check]]:
    """The checks that one claim stands for, each with its label."""
    if "parts" in keys:
        if not 0 < len(keys["parts"]) <= MAX_PARTS:
            raise InputError(f"a claim may have from 1 to {MAX_PARTS} parts")
        shared = {key: value for key, value in keys.items() if key != "parts"}
        for number, part in enumerate(keys["parts"], start=1):
            with located(f"part {number}"):
                yield from _checks(model, shared | _checked(part), own)
        return
    if "quantity" not in keys or ("printed" in keys) == ("formula" in keys):
        raise InputError("give a quantity, and either printed or formula")
    side = "formula" if "formula" in keys else "printed"
    name, label, printed = normalize(keys["quantity"]).strip(), keys.get("label", ""), keys[side]
    pattern = f"{name}.{{}}" if _EQUILIBRIUM.fullmatch(name) else TABLES.get(name)
    if pattern is None or name in model.system.names:
        yield label, _check(model, keys, name, mapped(_as_text, printed), own)
        return
    if isinstance(printed, list) and len(printed) == len(model.states):
        printed = dict(zip(model.states, printed, strict=True))
    if not isinstance(printed, Mapping) or not printed:
        raise InputError(f"{name} takes a table, or a list in the order {', '.join(model.states)}")
    for key, piece in printed.items():
        if piece != SKIPPED:
            inner = pattern.format(key.rstrip("'") if name == "equations" else key)
            title = f"{label} {inner if name == 'equations' else key}".strip()
            yield title, _check(model, keys, inner, _as_text(piece), own)


def _as_text(piece: object) -> str:
    if isinstance(piece, bool) or not isinstance(piece, str | int | float):
        raise InputError(f"expected a number or formula in quotation marks, not {quoted(piece)}")
    return str(piece)


def _check(model: Model, keys: dict[str, Any], name: str, printed: Any, own: Own) -> Check:
    if "scenario" in keys:
        model = model.scenario(keys["scenario"])
    model = model.with_values(**keys.get("values", {}))
    if (call := _AT_TIME.fullmatch(name)) and call[1] in model.system.names:
        name, keys = call[1], keys | {"time": read_number(call[2]).value.real}
    abbreviations = {**model.notation, **mapped(_as_text, keys.get("notation", {}))}
    if clashes := abbreviations.keys() & model.values.keys():
        raise InputError(f"notation: {min(clashes)} is already a state or a parameter")
    dependency_order({x: names_in(text) for x, text in abbreviations.items()}, "notation")
    request = Request(model, keys, printed, abbreviations, own)
    with located("given"):
        hypothesis = Hypothesis.read(model, keys.get("given", ()), request.ours)
    if found := global_check(request, name, hypothesis):
        return found
    request = replace(request, printed=_in_our_words(name, printed))
    quantity = quantity_of(request, name)
    request = replace(request, has_own_names=quantity.has_own_names)
    exact = keys.get("basis") == "input" and name in model.values and "time" not in keys
    tolerance, reason = keys.get("tolerance"), keys.get("reason", "")
    rule = Number(printed, lambda: None, tolerance, reason, quantity.is_set, exact)

    # Refuse now whatever cannot be read.
    values, bounds = request.split(request.printed)
    if not values and not bounds:
        raise InputError("nothing is printed")
    if not quantity.is_words:
        request.formulas()
    if not (request.is_formula or quantity.is_words or name.startswith("own.")):
        for _, text, _ in values:
            read_number(text)
    side = InNumbers(model, hypothesis, quantity.place, Reading())
    return ModelCheck(request, quantity, side, rule, _changes(keys) or MODEL_VALUES)


def _in_our_words(name: str, printed: Any) -> Any:
    """One spelling for what papers say in several ways."""
    head, _, last = name.rpartition(".")
    if head == "own":
        return printed
    if name.startswith("shape("):
        moves = [x for x in re.findall(r"\w+", str(printed).lower()) if x not in _IDLE_WORDS]
        if unknown := {*moves} - MOVES.keys():
            raise unknown_name(min(unknown), dict.fromkeys(MOVES.values()), "word for a shape")
        return ", then ".join(MOVES[word] for word in moves)
    signs = {"positive": "> 0", "negative": "< 0"}
    printed = mapped(lambda text: signs.get(text, text), printed)
    if last == "eigenvalues":
        if isinstance(printed, str) and INEQUALITY.fullmatch(printed):
            raise InputError('give one sign for each eigenvalue, as in ["< 0", "< 0"]')
        return [text for text in both_signs(printed) if text != SKIPPED]
    if words := WORDS.get(head) or WORDS.get(last):
        said = " ".join(word for word in str(printed).lower().split() if word not in _IDLE_WORDS)
        for word, spellings in words.items():
            if said in (word, *spellings):
                return word
        raise unknown_name(printed, words, "answer")
    return printed
