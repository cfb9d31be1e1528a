"""A whole equilibrium that a paper prints, put into the equations."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
import sympy
from sympy import Expr, Symbol

from hivlib import analysis
from hivlib.analysis.conservation import running_counts
from hivlib.analysis.polynomials import factored
from hivlib.analysis.rate_terms import names_of, values_at
from hivlib.analysis.signs import ZERO
from hivlib.claims.check import ModelCheck
from hivlib.claims.comparison import Finding, Row, finding_of
from hivlib.claims.differences import Piece
from hivlib.claims.facts import fact, joined
from hivlib.claims.formulas import SHORT
from hivlib.claims.numbers import PrintedNumber, compare_numbers, read_number
from hivlib.claims.our_side import InNumbers, Place, with_starts
from hivlib.claims.usual_readings import remark, under
from hivlib.errors import HivlibError, SolveError
from hivlib.model.numeric import evaluate_all, evaluate_matrix, jacobian_of
from hivlib.model.system import dependency_order


def printed_points(checks: Sequence[ModelCheck]) -> list["PrintedPoint"]:
    """Each group of these checks that gives every state of one equilibrium."""
    groups: dict[tuple, dict[Symbol, ModelCheck]] = defaultdict(dict)
    for check in checks:
        request, domain = check.request, check.side.domain
        is_a_state = request.subject in request.model.system.state_symbols
        if is_a_state and request.named.get("point") and check.comparison.names_values:
            key = request.place, request.is_formula, request.model, domain.equalities
            groups[key][request.subject] = check
    whole = (x for x in groups.values() if len(x) == len(next(iter(x.values())).side.trial.states))
    return list(map(PrintedPoint, whole))


@dataclass(frozen=True)
class PrintedPoint:
    checks: dict[Symbol, ModelCheck]

    @property
    def _first(self) -> ModelCheck:
        return next(iter(self.checks.values()))

    @cached_property
    def _side(self) -> InNumbers:
        """The states stay letters here, and R0 follows the paper."""
        uses_r0 = any(check.depends_on_convention for check in self.checks.values())
        way = next(self._first.paper.allowed()) if uses_r0 else None
        return under(self._first.side, way).at(Place())

    @cached_property
    def _rates(self) -> dict[str, Expr]:
        model, counts = self._side.model, running_counts(self._side.model)
        return {f"{x}'": rate for x, rate in model.equations.items() if x not in counts}

    @cached_property
    def _equations(self) -> dict[str, Expr]:
        """What must be zero: each rate, and the change in each total that is conserved."""
        totals, side = analysis.conserved_totals(self._side.model), self._side.in_symbols
        return self._rates | {str(total): total - side.started(total) for total in totals}

    @cached_property
    def _formulas(self) -> dict[Symbol, Expr]:
        """One formula may be written in terms of other states, whose own formulas we put in."""
        side = self._side.in_symbols
        point = {x: side.put(y.request.theirs(y.printed)) for x, y in self.checks.items()}
        needs = {x.name: names_of(formula) for x, formula in point.items()}
        for state in map(Symbol, dependency_order(needs, "the formulas")):
            point[state] = point[state].xreplace(point)
        return point

    @cached_property
    def _numbers(self) -> list[PrintedNumber]:
        return [read_number(self.checks[x].printed) for x in self._side.model.system.state_symbols]

    def residual(self) -> str:
        """The rates that are not zero at the point, by more than its rounding explains."""
        with suppress(HivlibError):
            is_formula = self._first.request.is_formula
            rates = self._residual_formulas() if is_formula else self._residual_numbers()
            shown = {Symbol(name): x for name, x in rates.items() if name in self._rates}
            equations = [sympy.Eq(name, rate, evaluate=False) for name, rate in shown.items()]
            return fact("residual", rates=equations) if equations else ""
        return ""

    def _residual_formulas(self) -> dict[str, Expr]:
        region, found = self._side.in_symbols.parameter_region, {}
        for name, equation in self._equations.items():
            if not region.has_sign(rate := equation.xreplace(self._formulas), ZERO):
                rate = factored(rate)
                number = sympy.Float(evaluate_all([rate], with_starts(self._side.full))[0], 4)
                found[name] = rate if sympy.count_ops(rate) <= SHORT else number
        return found

    def _residual_numbers(self) -> dict[str, Expr]:
        point, units = np.array([(x.value.real, x.unit * bool(x.value)) for x in self._numbers]).T
        tolerance = self._first.comparison.rule.tolerance or 1e-12
        rates, slopes = self._at(point)
        is_moving = abs(rates) > abs(slopes) @ (units + tolerance * abs(point))
        pairs = zip(self._equations, rates, is_moving, strict=True)
        return {name: sympy.Float(rate, 4) for name, rate, moves in pairs if moves}

    def _at(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        model, equations = self._side.model, list(self._equations.values())
        values = with_starts(model) | values_at(model, point) | {"t": 0}
        slopes = jacobian_of(equations, model.system.state_symbols)
        return evaluate_all(equations, values), evaluate_matrix(slopes, values)

    def finding(self) -> Finding:
        """It holds if it is a solution of the kind that the paper says, whatever its signs."""
        model, states = self._side.model, self._side.model.system.state_symbols
        if self._first.request.is_formula:
            if self._residual_formulas():
                raise SolveError("it is no solution")
            point = evaluate_all(map(self._formulas.get, states), with_starts(self._side.full))
            is_endemic = any(self._formulas[Symbol(x)] != 0 for x in model.infected)
            pieces = [Piece((x.name,), True, y.printed, y.printed) for x, y in self.checks.items()]
            found = finding_of(pieces, fact("equal_formulas"), "proved")
        else:
            point = self._nearest_solution()
            is_endemic = any(point[states.index(Symbol(x))] for x in model.infected)
            pairs = zip(states, point, strict=True)
            rows: list[Row] = [((x.name,), self.checks[x].printed, ours) for x, ours in pairs]
            found = compare_numbers(rows, self._first.comparison.rule)
        place = self._first.request.place
        if place.position or is_endemic != (place.kind == "endemic"):
            raise SolveError("it is another equilibrium than the paper says")
        note = fact("negative_point" if (point < 0).any() else "other_solution")
        return replace(found, reading=joined(remark(self._side), note))

    def _nearest_solution(self) -> np.ndarray:
        """By Gauss and Newton from the printed point, whose zeros stay zero."""
        point = np.array([number.value.real for number in self._numbers])
        moves = point != 0
        for _ in range(20):
            rates, slopes = self._at(point)
            if not (np.isfinite(rates).all() and np.isfinite(slopes).all()):
                break
            if moves.any():
                point[moves] *= 1 - scipy.linalg.lstsq(slopes[:, moves] * point[moves], rates)[0]
        rates, slopes = self._at(point)
        if not (abs(rates) <= 1e-9 * (abs(slopes) @ abs(point))).all():
            raise SolveError("it is no solution")
        return point
