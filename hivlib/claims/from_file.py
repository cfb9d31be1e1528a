"""The `claims` of a model file, read into checks. The book's papers take this route too."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from hivlib.analysis.reproduction import MissingCarrierError, require_all_carriers
from hivlib.claims.check import ModelCheck
from hivlib.claims.comparison import SKIPPED, mapped
from hivlib.claims.domain import Domain
from hivlib.claims.facts import fact, joined
from hivlib.claims.kinds import KINDS
from hivlib.claims.kinds.kind import Kind, NotCarriedError, resolved
from hivlib.claims.kinds.memory import require_same_equilibria, with_usual_order
from hivlib.claims.ledger import Check, Claim
from hivlib.claims.numbers import Number, read_number
from hivlib.claims.one_comparison import Comparison
from hivlib.claims.our_side import InNumbers, Reading
from hivlib.claims.request import Own, Request
from hivlib.claims.usual_readings import PaperConvention
from hivlib.claims.whole_claim import Parts, Undecided
from hivlib.errors import HivlibError, InputError, Problems, located, quoted, unknown_name
from hivlib.language import deferred, join, list_mark, local, message, verbatim
from hivlib.model import Model
from hivlib.model.characters import normalize
from hivlib.model.checks import finite_number
from hivlib.model.expressions import names_in
from hivlib.model.memory import Memory, check_orders
from hivlib.model.system import dependency_order
from hivlib.view.sentences import side_text

MAX_CLAIMS = 200
MAX_PARTS = 50
EXPLANATION = ("severity", "cause", "consequence")  # which the entries of one finding share
CLAIM_TEXTS = ("where", "about", "expected", "assumes", "kind", "note", "basis", "finding")
KEYS: dict[str, Any] = {
    **dict.fromkeys((*CLAIM_TEXTS, *EXPLANATION), str),
    **dict.fromkeys(("quantity", "of", "cost", "reason", "scenario", "label"), str),
    **dict.fromkeys(("given", "also", "states", "columns", "adjoints", "parts"), list),
    **dict.fromkeys(("values", "notation"), Mapping),
    **dict.fromkeys(("time", "since", "until", "tolerance"), float),
    **dict.fromkeys(("printed", "formula"), object),
}


class _File(NamedTuple):
    """What all the claims of a file share."""

    own: Own
    paper: PaperConvention
    memory: Memory | None


def file_claims(model: Model, own: Own | None = None, memory: Memory | None = None) -> list[Claim]:
    """Every claim is read before any is computed, so all typing slips are reported at once."""
    with Problems() as problems:
        return readable_claims(model, own, problems, memory)


def readable_claims(
    model: Model, own: Own | None, problems: Problems, memory: Memory | None = None
) -> list[Claim]:
    """The claims that can be read. What is wrong with the others is added to `problems`."""
    entries = model.claims
    if len(entries) > MAX_CLAIMS:
        raise InputError(f"a file is limited to {MAX_CLAIMS} claims")
    model = model.replace(claims=())  # copies of it are compared often, to share their results
    own = {name: lru_cache(maxsize=8)(function) for name, function in (own or {}).items()}
    file, claims = _File(own, PaperConvention(model), memory), []
    _warn_of_missing_carriers(model)
    explained: dict[str, dict[str, str]] = {}
    for number, entry in enumerate(entries, start=1):
        with problems.at(_place(number, entry)):
            keys = _checked(entry)
            if "finding" in keys:
                given = {key: keys[key] for key in EXPLANATION if key in keys}
                keys = explained.setdefault(keys["finding"], given) | keys
            claims.append(
                _claim(model, {"where": message("claim {number}", number=number)} | keys, file)
            )
    return claims


def _place(number: int, entry: Mapping[str, Any]) -> str:
    """In a long file, the claim's own `where` is easier to find than its number."""
    return f"claim {number} ({quoted(entry['where'])})" if "where" in entry else f"claim {number}"


def _warn_of_missing_carriers(model: Model) -> None:
    try:
        require_all_carriers(model)
    except MissingCarrierError as error:
        warnings.warn(str(error), stacklevel=5)
    except HivlibError:  # the claims that need a disease-free state will say that it has none
        pass


def _checked(entry: Any) -> dict[str, Any]:
    if not isinstance(entry, Mapping):
        raise InputError(f"a part must be a table, not {quoted(entry)}")
    keys = {}
    with Problems() as problems:
        for key, value in entry.items():
            with problems.at():
                keys[key] = _checked_value(key, value)
    return keys


def _checked_value(key: str, value: Any) -> Any:
    if key not in KEYS:
        raise unknown_name(key, KEYS, "key")
    if KEYS[key] is float:
        if (number := finite_number(value, key)) < 0:
            raise InputError(f"{key} cannot be negative")
        return number
    if KEYS[key] is list and key != "parts":
        texts = value if isinstance(value, list) else [value]
        if not all(isinstance(item, str) for item in texts):
            raise InputError(f"{key} must be a list of texts, not {quoted(value)}")
        return texts
    if not isinstance(value, KEYS[key]):
        kind = {str: "text in quotation marks", list: "a list"}.get(KEYS[key], "a table")
        raise InputError(f"{key} must be {kind}, not {quoted(value)}")
    return value


def _claim(model: Model, keys: dict[str, Any], file: _File) -> Claim:
    check: Check | None = None
    if keys.get("expected") != "unreadable" or "quantity" in keys or "parts" in keys:
        try:
            check = Parts(tuple(_checks(model, keys, file)))
        except NotCarriedError as reason:
            check = Undecided(_printed_side(keys), reason)
        else:
            if file.memory:
                keys = keys | {
                    "note": joined(verbatim(keys.get("note", "").strip()), _remark(file.memory))
                }
    expected = "reconstructed" if keys.get("assumes") else "reproduced"
    texts: dict[str, Any] = {"about": _about(keys), "expected": expected}
    texts |= {key: keys[key] for key in (*CLAIM_TEXTS, *EXPLANATION) if key in keys}
    return Claim(check=check, also=tuple(keys.get("also", ())), **texts)


def _about(keys: Mapping[str, Any]) -> str:
    """For a claim whose file does not say what it is about."""
    about: str = verbatim(keys.get("quantity", ""))
    time = message("time {time:g}", time=keys["time"]) if "time" in keys else ""
    if settings := join(", ", filter(None, [_changes(keys), time])):
        about = message("{quantity} at {settings}", quantity=about, settings=settings)
    if "given" in keys:
        about = fact("given", quantity=about, conditions=keys["given"])
    return about


def _printed_side(keys: Mapping[str, Any]) -> Any:
    """As it stands in the file, for a claim that we do not read further."""
    if "parts" in keys:
        return [_printed_side(part) for part in keys["parts"] if isinstance(part, Mapping)]
    return mapped(_as_text, keys.get("formula", keys.get("printed", SKIPPED)))


def _remark(memory: Memory) -> str:
    kernel = fact("as_caputo") if memory.orders and memory.is_caputo else ""
    return joined(fact("same_equilibria"), kernel)


def _changes(keys: Mapping[str, Any]) -> str:
    values = keys.get("values", {})
    changes: list[str] = [
        deferred(side_text, f"{name} = {value}") for name, value in values.items()
    ]
    if "scenario" in keys:
        changes.append(message("scenario {title}", title=deferred(local, keys["scenario"])))
    return deferred(_listed, changes)


def _listed(changes: list[str]) -> str:
    return list_mark().join(map(local, changes))


def _checks(model: Model, keys: dict[str, Any], file: _File) -> Iterator[tuple[str, Check]]:
    """The checks that one claim stands for, each with its label."""
    if "parts" in keys:
        if not 0 < len(keys["parts"]) <= MAX_PARTS:
            raise InputError(f"a claim may have from 1 to {MAX_PARTS} parts")
        shared = {key: value for key, value in keys.items() if key != "parts"}
        with Problems() as problems:
            for number, part in enumerate(keys["parts"], start=1):
                with problems.at(f"part {number}"):
                    yield from _checks(model, shared | _checked(part), file)
        return
    if "quantity" not in keys or ("printed" in keys) == ("formula" in keys):
        raise InputError("give a quantity, and either printed or formula")
    printed = keys["formula" if "formula" in keys else "printed"]
    yield from _named_checks(model, keys, normalize(keys["quantity"]).strip(), printed, file)


def _named_checks(
    model: Model, keys: dict[str, Any], name: str, printed: Any, file: _File
) -> Iterator[tuple[str, Check]]:
    """One check, or one for each key of a table."""
    changed = model.scenario(keys["scenario"]) if "scenario" in keys else model
    changed = changed.with_values(**keys.get("values", {}))
    abbreviations = {**model.notation, **mapped(_as_text, keys.get("notation", {}))}
    if clashes := abbreviations.keys() & model.values.keys():
        raise InputError(f"notation: {min(clashes)} is already a state or a parameter")
    dependency_order({x: names_in(text) for x, text in abbreviations.items()}, "notation")
    request = Request(
        changed, keys, mapped(_as_text, printed), abbreviations, file.own, KINDS, file.memory
    )
    if file.memory:
        check_orders(file.memory, changed)
        require_same_equilibria(changed, file.memory)
    kind, request = resolved(request, name)
    label = keys.get("label", "")
    if not kind.each:
        yield label, _check(kind, request, name, file.paper)
        return
    if isinstance(printed, list) and len(printed) == len(model.states):
        printed = dict(zip(model.states, printed, strict=True))
    if not isinstance(printed, Mapping) or not printed:
        raise InputError(f"{name} takes a table, or a list in the order {', '.join(model.states)}")
    with Problems() as problems:
        for key, piece in printed.items():
            if piece != SKIPPED:
                is_rate = kind.each.endswith("'")  # and then the key may have its prime or not
                inner = kind.each.format(key=key.rstrip("'") if is_rate else key, **request.named)
                part = keys | {"label": join(" ", filter(None, [label, inner if is_rate else key]))}
                with problems.at():
                    yield from _named_checks(model, part, inner, _as_text(piece), file)


def _as_text(piece: object) -> str:
    if isinstance(piece, bool) or not isinstance(piece, str | int | float):
        raise InputError(f"expected a number or formula in quotation marks, not {quoted(piece)}")
    return str(piece)


def _read_printed(kind: Kind, request: Request, problems: Problems) -> None:
    """Refuse now each piece that cannot be read."""
    values, bounds = request.split(request.printed)
    if not values and not bounds:
        raise InputError("nothing is printed")
    if not kind.is_statement and (request.is_formula or not request.may_be_words):
        read = request.theirs if request.is_formula else read_number
        for _, text, _ in values:
            with problems.at():
                read(text)


def _check(kind: Kind, request: Request, name: str, paper: PaperConvention) -> Check:
    model, keys = request.model, request.keys
    with Problems() as problems:
        _read_printed(kind, request, problems)
        with located("given"):
            domain = Domain.read(model, keys.get("given", ()), request.ours)
    if request.place.kind != "run" and (request.place.kind != "any" or kind.is_statement):
        domain = domain.at_rest()
    if kind.is_general or (request.is_formula and not kind.needs_proof):
        domain = replace(domain, is_general=True)
    domain = with_usual_order(domain, request)
    exact = keys.get("basis") == "input" and name in model.values and "time" not in keys
    tolerance, reason = keys.get("tolerance"), keys.get("reason", "")
    rule = Number(request.printed, lambda: None, tolerance, reason, kind.is_set, exact)
    _, bounds = request.split(request.printed)
    is_theorem = kind.needs_proof or (domain.is_general and (kind.is_statement or bool(bounds)))
    comparison = Comparison(request, kind, rule, _changes(keys) or fact("model_values"), is_theorem)
    comparison.formulas()
    check = ModelCheck(comparison, InNumbers(model, domain, request.place, Reading()), paper)
    paper.checks.append(check)
    return check
