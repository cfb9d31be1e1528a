"""A formula from a model file, read as its author meant it and set beside the model's own."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import sympy

from hivlib import analysis
from hivlib.claims.comparison import Finding
from hivlib.claims.formulas import Formula
from hivlib.errors import NoClosedFormError, SolveError, unknown_name
from hivlib.expressions import parse
from hivlib.model import Model
from hivlib.numeric import evaluate, evaluate_all

__all__: list[str] = []

TRIALS = 6
R0 = sympy.Symbol("R0")

State = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class ModelFormula(Formula):
    """`computed` gives our formula. In the printed one, states mean those of `state_formulas`.

    Where there is no closed form, `numbers` gives our value and that state for any parameters.
    """

    model: Model
    state_formulas: Callable[[], State] = field(default=dict)
    numbers: Callable[[Model], tuple[float, State]]

    def __post_init__(self) -> None:
        self._expression()  # refuses a misspelt name before anything is computed

    @staticmethod
    def of_equation(text: str, model: Model, state: str) -> Formula:
        if state not in model.states:
            raise unknown_name(state, model.states, "state")
        model.parse(text)
        written_out = {name: full for name, _, full in model.system.definitions}
        return Formula(text, lambda: model.equations[state], written_out, model.values)

    @classmethod
    def of_r0(cls, text: str, model: Model) -> "ModelFormula":
        return cls(
            text,
            model.r0_formula,
            model=model,
            state_formulas=lambda: analysis.disease_free_formula(model),
            numbers=lambda other: (other.r0(), analysis.disease_free_state(other)),
        )

    @classmethod
    def of_equilibrium(
        cls,
        text: str,
        model: Model,
        quantity: sympy.Expr,
        point: Callable[[Model], analysis.Equilibrium],
    ) -> "ModelFormula":
        formulas = cache(lambda: _formulas_of(model, point(model)))

        def numbers(other: Model) -> tuple[float, State]:
            state = point(other).state
            return evaluate(quantity, {**other.values, **state}), state

        return cls(
            text,
            lambda: _put(quantity, formulas()),
            model=model,
            state_formulas=formulas,
            numbers=numbers,
        )

    def _expression(self) -> sympy.Expr:
        return parse(str(self.printed), {"R0": R0, **self.model.system.names})

    def _uses_r0(self) -> bool:
        return self._expression().has(R0) and "R0" not in self.model.system.names

    def run(self) -> Finding:
        try:
            ours = self.computed()
            has_states = self._expression().has(*self.model.system.state_symbols)
            state = self.state_formulas() if has_states else {}
            meanings = {
                symbol.name: _put(self.model.system.names[symbol.name], state)
                for symbol in parse(str(self.printed)).free_symbols
                if symbol.name in self.model.system.names
            }
            if self._uses_r0():
                meanings["R0"] = self.model.r0_formula()
        except NoClosedFormError:
            return self._by_numbers()
        findings = []
        for starts, remark in _readings_of_the_start(self.model, [ours, *meanings.values()]):
            given = {name: meaning.xreplace(starts) for name, meaning in meanings.items()}
            at = {**self.model.values, **{f"{s}(0)": x for s, x in self.model.states.items()}}
            finding = Formula(self.printed, partial(ours.xreplace, starts), given, at).run()
            findings.append(replace(finding, evidence=f"{finding.evidence} {remark}".strip()))
            if finding.holds:
                return findings[-1]
        return findings[0]

    def _by_numbers(self) -> Finding:
        """The printed formula against our number, at the model's values and at others nearby."""
        random, model, evidence, compared = np.random.default_rng(0), self.model, "", 0
        for trial in range(4 * TRIALS):
            try:
                ours, state = self.numbers(model)
            except SolveError:
                if not trial:
                    raise
            else:
                r0 = {"R0": model.r0()} if self._uses_r0() else {}
                printed = evaluate(self._expression(), {**model.values, **state, **r0})
                compared += 1
                if not np.isclose(printed, ours, rtol=1e-7, atol=0):
                    values = ", ".join(f"{k} = {x:.4g}" for k, x in model.parameters.items())
                    evidence = f"At {values} the printed form is {printed:.8g}; ours is {ours:.8g}."
                if evidence or compared == TRIALS:
                    return Finding(
                        not evidence,
                        str(self.printed),
                        "no closed form, so compared as numbers",
                        evidence,
                        f"relative 1e-7, at {TRIALS} sets of parameter values",
                    )
            model = self.model.with_values(
                **{k: x * random.uniform(0.8, 1) for k, x in self.model.parameters.items()}
            )
        raise SolveError("the quantity exists at too few nearby values to test a formula for it")


def _put(expression: sympy.Expr, state: State) -> sympy.Expr:
    return expression.xreplace({sympy.Symbol(name): value for name, value in state.items()})


def _formulas_of(model: Model, point: analysis.Equilibrium) -> State:
    """The formulas that take the values of this equilibrium."""
    if point.kind == "disease-free":
        with suppress(SolveError):
            if _takes_values(analysis.disease_free_formula(model), model, point):
                return analysis.disease_free_formula(model)
    for formulas in analysis.equilibrium_formulas(model):
        if _takes_values(formulas, model, point):
            return formulas
    raise NoClosedFormError("no general formula gives this equilibrium")


def _takes_values(formulas: State, model: Model, point: analysis.Equilibrium) -> bool:
    values = evaluate_all(map(sympy.S, formulas.values()), model.values)
    return np.allclose(values, list(point.state.values()), rtol=1e-7, atol=0)


def _readings_of_the_start(
    model: Model, formulas: list[sympy.Expr]
) -> Iterator[tuple[dict[sympy.Symbol, sympy.Expr], str]]:
    """Ways to write the initial values in our formulas, which authors leave implicit.

    With N a parameter that equals S + I + R, or with shares that add up to 1, β/γ is right.
    """
    initial = {x: sympy.Symbol(f"{x}(0)") for x in model.system.state_symbols}
    exact, named, fixed = model.exact_values(), dict(initial), dict(initial)
    named_text, fixed_text = [], []
    for total in analysis.conserved_totals(model):
        first, size = min(total.free_symbols, key=list(initial).index), total.xreplace(exact)
        rest = (total - first).xreplace(initial)
        fixed[first] = size - rest
        fixed_text.append(f"{total} = {float(size):g}")
        for name, value in model.parameters.items():
            if np.isclose(value, float(size), rtol=1e-12, atol=0):
                named[first] = sympy.Symbol(name) - rest
                named_text.append(f"{total} = {name}")
                break
    if named_text and any(formula.has(*initial) for formula in formulas):
        yield named, f"This takes {' and '.join(named_text)}, as at the start."
    yield initial, ""
    if fixed_text and all(total.endswith("= 1") for total in fixed_text):
        yield fixed, f"This takes {' and '.join(fixed_text)}, as at the start."
