"""The `claims` of a model file, turned into the same checks that the book's papers get."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from hivlib.analysis import Equilibria, Equilibrium, elasticities
from hivlib.claims.comparison import Statement
from hivlib.claims.formulas import Formula
from hivlib.claims.ledger import Claim
from hivlib.claims.model_formulas import ModelFormula
from hivlib.claims.numbers import Number, read_number
from hivlib.errors import AbsentError, InputError, located, quoted, unknown_name
from hivlib.expressions import normalize
from hivlib.model import Model
from hivlib.values import finite_number

__all__: list[str] = []

MAX_CLAIMS = 200
TEXT_KEYS = ("where", "about", "expected", "assumes", "cause", "consequence", "reason", "scenario")
KEYS = (*TEXT_KEYS, "quantity", "printed", "formula", "time", "values", "tolerance")
STABILITY = {
    "stable": ("stable", "stabil"),
    "unstable": ("unstable", "not stable", "saddle", "tidak stabil"),
    "non-hyperbolic": ("non-hyperbolic",),
}
_OF_EQUILIBRIUM = re.compile(r"(endemic|disease[-_]free)(?:\[(\d{1,3})\])?\.(.+)")
_AT_TIME = re.compile(r"(\w+)\(\s*(\d[\d.]*)\s*\)")


def file_claims(model: Model) -> list[Claim]:
    """Every claim is read before any is computed, so a typing slip is reported at once."""
    if len(model.claims) > MAX_CLAIMS:
        raise InputError(f"a file is limited to {MAX_CLAIMS} claims")
    solved: dict[Model, Equilibria] = {}
    claims = []
    for number, entry in enumerate(model.claims, start=1):
        with located(f"claim {number}"):
            claims.append(_claim(model, entry, f"claim {number}", solved))
    return claims


def _claim(model: Model, entry: dict[str, Any], place: str, solved: dict) -> Claim:
    for key, value in entry.items():
        if key not in KEYS:
            raise unknown_name(key, KEYS, "key")
        if key in (*TEXT_KEYS, "quantity", "formula") and not isinstance(value, str):
            raise InputError(f"{key} must be text in quotation marks, not {quoted(value)}")
    if "quantity" not in entry or ("printed" in entry) == ("formula" in entry):
        raise InputError("give a quantity, and either printed or formula")
    if not isinstance(changes := entry.get("values", {}), Mapping):
        raise InputError("values must be a table, such as { beta = 0.6 }")
    if "scenario" in entry:
        model = model.scenario(entry["scenario"])
    subject = _Subject(model.with_values(**changes), solved)
    settings = [f"{name} = {value}" for name, value in changes.items()]
    settings += [f"{key} {entry[key]}" for key in ("scenario", "time") if key in entry]
    about = entry["quantity"] + (f" at {', '.join(settings)}" if settings else "")
    return Claim(
        where=entry.get("where", place),
        about=entry.get("about", about),
        check=subject.check(normalize(entry["quantity"]).strip(), entry),
        expected=entry.get("expected", "reconstructed" if entry.get("assumes") else "reproduced"),
        **{key: entry[key] for key in ("assumes", "cause", "consequence") if key in entry},
    )


@dataclass(frozen=True)
class _Subject:
    """A model at one claim's values. `solved` shares equilibria between claims."""

    model: Model
    solved: dict[Model, Equilibria]

    def check(self, quantity: str, entry: dict[str, Any]) -> Number | Formula | Statement:
        model, time = self.model, entry.get("time")
        if (call := _AT_TIME.fullmatch(quantity)) and call[1] in model.system.names:
            quantity, time = call[1], read_number(call[2]).value.real
        if time is not None:
            if (moment := finite_number(time, "time")) < 0:
                raise InputError("time cannot be negative")
            model.parse(quantity)
            return _number(entry, lambda: model.simulate([moment])[quantity][0])
        if quantity in ("R0", "r0", "R_0", "R₀"):
            if "formula" in entry:
                return ModelFormula.of_r0(entry["formula"], model)
            return _number(entry, model.r0)
        if quantity.endswith("'") and "formula" in entry:
            return ModelFormula.of_equation(entry["formula"], model, quantity[:-1])
        if quantity.startswith("elasticity."):
            if (name := quantity.partition(".")[2]) not in model.parameters:
                raise unknown_name(name, model.parameters, "parameter")
            return _number(entry, lambda: elasticities(model)[name])
        if found := _OF_EQUILIBRIUM.fullmatch(quantity):
            return self._of_equilibrium(found[1].replace("_", "-"), found[2], found[3], entry)
        raise InputError(
            f"unknown quantity {quoted(quantity)}; write R0, endemic.S, disease-free.S, "
            "endemic.eigenvalues, endemic.stability, elasticity.beta, S' with a formula, "
            "or a state with a time"
        )

    def _of_equilibrium(
        self, kind: str, position: str | None, part: str, entry: dict[str, Any]
    ) -> Number | Formula | Statement:
        def point(model: Model = self.model) -> Equilibrium:
            if model not in self.solved:
                self.solved[model] = model.equilibria()
            points = self.solved[model]
            if position is None:
                return points.endemic if kind == "endemic" else points.disease_free
            alike = [point for point in points if point.kind == kind]
            if not 1 <= int(position) <= len(alike):
                raise AbsentError(f"{len(alike)} {kind} equilibria were found at these values")
            return alike[int(position) - 1]

        if not self.model.infected:
            raise InputError('the model names no infected states: give infected = ["I"]')
        if part == "stability":
            return Statement(_stability_word(entry), lambda: _stability(point()))
        if part == "eigenvalues":
            texts = list(_eigenvalue_texts(_printed(entry)))
            return _number(entry, lambda: _nearest(texts, point().eigenvalues), texts)
        expression = self.model.parse(part)
        if "formula" in entry:
            return ModelFormula.of_equilibrium(entry["formula"], self.model, expression, point)
        return _number(entry, lambda: expression.subs({**self.model.values, **point().state}))


def _printed(entry: dict[str, Any]) -> Any:
    if "printed" not in entry:
        raise InputError(f"{quoted(entry['quantity'])} takes printed, not formula")
    return entry["printed"]


def _digits(printed: object) -> str:
    if isinstance(printed, bool) or not isinstance(printed, str | int | float):
        raise InputError(f"printed must be a number in quotation marks, not {quoted(printed)}")
    read_number(str(printed))
    return str(printed)


def _number(
    entry: dict[str, Any], computed: Callable[[], Any], several: list[str] | None = None
) -> Number:
    tolerance = entry.get("tolerance")
    return Number(
        several or _digits(_printed(entry)),
        computed,
        tolerance=None if tolerance is None else finite_number(tolerance, "tolerance"),
        reason=entry.get("reason", ""),
        any_order=bool(several),
    )


def _eigenvalue_texts(printed: object) -> Iterator[str]:
    for item in printed if isinstance(printed, list) and printed else [printed]:
        if isinstance(item, str) and (pair := re.fullmatch(r"(.*)(?:±|\+/?-)(.*)", item)):
            yield from (_digits(f"{pair[1]}{sign}{pair[2]}") for sign in "+-")
        else:
            yield _digits(item)


def _nearest(texts: list[str], eigenvalues: np.ndarray) -> np.ndarray:
    """Papers often print only some eigenvalues, so each is set beside a different one of ours."""
    if len(texts) >= len(eigenvalues):
        return eigenvalues
    printed = np.array([read_number(text).value for text in texts])
    return eigenvalues[linear_sum_assignment(np.nan_to_num(abs(printed[:, None] - eigenvalues)))[1]]


def _stability_word(entry: dict[str, Any]) -> str:
    """Stability here is local and asymptotic, so those words add nothing."""
    words = str(_printed(entry)).lower().split()
    said = " ".join(
        w for w in words if w not in ("locally", "asymptotically", "asimtotik", "lokal")
    )
    for word, spellings in STABILITY.items():
        if said in spellings:
            return word
    raise InputError(
        f"cannot check {quoted(entry['printed'])}: eigenvalues show only whether a point is "
        "locally stable, unstable or non-hyperbolic"
    )


def _stability(point: Equilibrium) -> tuple[str, str]:
    listed = (f"{x.real:.4g}" + f"{x.imag:+.4g}i" * bool(x.imag) for x in point.eigenvalues)
    note = f" The point is {point.note}." * bool(point.note)
    return point.stability_at_fixed_totals, f"The eigenvalues are {', '.join(listed)}.{note}"
