"""Lyapunov functions, found and then checked in exact arithmetic.

Every step comes down to the sign of a ratio of polynomials in symbols that cannot be negative.
A sign is accepted only if all the coefficients have it. docs/global-stability.md has the argument.
"""

import itertools
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress

import numpy as np
import sympy
from scipy.optimize import linprog
from sympy import Expr, Matrix, Symbol

from hivlib.analysis.elimination import solve_cases
from hivlib.analysis.flows import new_infections, transfers
from hivlib.analysis.rate_terms import split_terms
from hivlib.errors import HivlibError, NoClosedFormError
from hivlib.model import Model
from hivlib.model.numeric import derivative
from hivlib.model.printing import plain

R0, ZERO, ONE = Symbol("R0"), sympy.S.Zero, sympy.S.One
Proof = tuple[Expr, list[str]]  # a function ℒ, and the lines of the argument


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise NoClosedFormError(otherwise)


def star(state: Symbol) -> Symbol:
    return Symbol(f"{state}_star")


def upstream(model: Model, state: Symbol) -> set[Symbol]:
    """A state and all those from which a chain of flows leads to it."""
    flows, found = transfers(model), {state.name}
    while more := {flow.source for flow in flows if flow.source and flow.target in found} - found:
        found |= more
    return set(map(Symbol, found))


def _at_zero(expression: Expr, symbols: Iterable[Symbol]) -> Expr:
    return expression.xreplace(dict.fromkeys(symbols, ZERO))


def _fraction(expression: Expr) -> list[Expr]:
    """Numerator and denominator, multiplied out. A ring does that far faster than `expand`."""
    ring, *_ = sympy.ring(list(expression.free_symbols | {R0}), sympy.QQ)
    try:
        return [ring.from_expr(x).as_expr() for x in expression.as_numer_denom()]
    except ValueError:
        raise NoClosedFormError("the formulas are not ratios of polynomials") from None


class Setting:
    """A model's equations with `values` put in, for all positive parameters that obey `given`."""

    def __init__(self, model: Model, values: Mapping[Symbol, Expr], given: Iterable[Expr]) -> None:
        require(not model.system.depends_on_time, "the rates depend on time")
        self.model, self.states, self.known = model, model.system.state_symbols, dict(values)
        self.infected = list(map(Symbol, model.infected))
        self.rates = {Symbol(x): rate.xreplace(values) for x, rate in model.equations.items()}
        for name, _, total in model.system.definitions:  # a constant total is one more parameter
            is_sum_of_states = total.is_Add and {*total.args} <= {*self.states}
            if is_sum_of_states and _fraction(self.change(total))[0] == 0:
                self.known[total] = Symbol(name)
        self.rates = {x: rate.xreplace(self.known) for x, rate in self.rates.items()}
        self.swap: dict[Symbol, Expr] = {}  # parameters, in symbols that may take any value
        self.stars: dict[Symbol, Expr] = {}  # the endemic equilibrium, once it is known
        self.may_vanish = set(self.states)
        self.trial: dict[Symbol, Expr] = {}
        for relation in given:
            self._assume(relation)
        self._check_rates()
        with suppress(HivlibError):  # without this link, R0 is only some positive number
            require("R0" not in model.system.names, "the model has its own R0")
            F, V = self.next_generation()
            factors = sympy.factor_list(_fraction((F - R0 * V).det("berkowitz"))[0])[1]
            self._assume(sympy.Eq(sympy.prod(f for f, _ in factors if f.has(R0) and f != R0), 0))

    def _assume(self, relation: Expr) -> None:
        """Build a relation into the symbols: R0 < 1 makes R0 = 1/(1 + s), with any positive s.

        A relation that cannot be built in is left out, which only makes a proof more general.
        """
        if not relation.is_Relational or relation.rel_op == "!=" or relation.has(*self.states):
            return
        gap = relation.rhs - relation.lhs if "<" in relation.rel_op else relation.lhs - relation.rhs
        require(not self.is_positive(-gap), "no positive parameters obey the hypothesis")
        top, bottom = _fraction(gap.xreplace(self.swap))
        more = sympy.Add(*(x for x in sympy.Add.make_args(top) if x.as_coeff_Mul()[0] > 0))
        less, slack = more - top, ZERO if relation.rel_op == "==" else sympy.Dummy()
        if not all(map(self.is_positive, (more, less, bottom))):
            return
        if relation.rel_op in ("<=", ">="):
            self.may_vanish.add(slack)
        # Find symbols whose common scale can make more = less*(1 + slack), whatever the rest are.
        names = sorted(top.free_symbols, key=lambda x: (x != R0, x.sort_key()))
        for group in (g for size in (1, 2, 3, 4) for g in itertools.combinations(names, size)):
            up, down = ({sum(m) for m in sympy.Poly(x, *group).monoms()} for x in (more, less))
            if len(up) == len(down) == 1 and abs(power := down.pop() - up.pop()) == 1:
                scaled = {x: sympy.factor(x * (more / less / (1 + slack)) ** power) for x in group}
                self.swap = scaled | {x: value.xreplace(scaled) for x, value in self.swap.items()}
                return

    def _check_rates(self) -> None:
        """Solutions are unique, and no state can become negative."""
        for x, rate in self.rates.items():
            for top, bottom in map(_fraction, self.terms(rate)):
                inside = list(bottom.free_symbols & set(self.states))
                is_smooth = self.is_positive(bottom) or (  # or else it is like S*I/N
                    self.is_never_negative(bottom)
                    and all(self.is_positive(bottom.diff(y)) for y in inside)
                    and min(map(sum, sympy.Poly(top, *inside).monoms())) >= 2
                )
                require(is_smooth, f"{plain(top / bottom)} is not smooth at every state")
            require(self.is_never_negative(_at_zero(rate, [x])), f"{x} may become negative")

    def at_trial(self, expression: Expr) -> Expr:
        """The value at one point that obeys the hypothesis, which rules out a sign quickly."""
        explicit = expression.xreplace(self.stars).xreplace(self.swap)
        for symbol in sympy.ordered(explicit.free_symbols - self.trial.keys()):
            # Each has its own prime, so that terms do not cancel by chance.
            self.trial[symbol] = sympy.Rational(sympy.prime(len(self.trial) + 25), 89)
        return explicit.xreplace(self.trial)

    def _plain_numerators(self, expression: Expr) -> Iterable[Expr]:
        """The numerator of each form of the expression that has no negative coefficient."""
        if self.at_trial(expression).is_negative:
            return
        explicit = expression.xreplace(self.stars)
        for form in (expression, expression.xreplace(self.swap), explicit.xreplace(self.swap)):
            top, bottom = _fraction(form)
            numbers = [x for part in (top, bottom) for x in part.as_coefficients_dict().values()]
            is_plain = top == 0 or min(numbers) > 0 or max(numbers) < 0
            if is_plain and _at_zero(bottom, self.may_vanish - set(self.states)) != 0:
                yield top

    def is_never_negative(self, expression: Expr) -> bool:
        return any(True for _ in self._plain_numerators(expression))

    def is_positive(self, expression: Expr, positive_states: Collection[Symbol] = ()) -> bool:
        zeros = self.may_vanish - set(positive_states)
        return any(_at_zero(top, zeros) != 0 for top in self._plain_numerators(expression))

    def is_zero(self, expression: Expr) -> bool:
        return self.at_trial(expression) == 0 and ZERO in self._plain_numerators(expression)

    def change(self, function: Expr) -> Expr:
        """The derivative along a solution."""
        return sympy.Add(*(derivative(function, x) * rate for x, rate in self.rates.items()))

    def terms(self, expression: Expr) -> dict[Expr, Expr]:
        """The coefficient of each product of states."""
        terms = sympy.Add(*split_terms(expression)).as_coefficients_dict(*self.states)
        return {product: c for product, c in terms.items() if not self.is_zero(c)}

    def made_positive(self, seed: Symbol) -> set[Symbol]:
        """The states that are positive at all later times, if `seed` is positive at the start."""
        found, inflows = {seed}, {x: _at_zero(rate, [x]) for x, rate in self.rates.items()}
        while more := {x for x in inflows.keys() - found if self.is_positive(inflows[x], found)}:
            found |= more
        return found

    def resting_state(self, absent: Collection[Symbol]) -> dict[Symbol, Expr]:
        """Where the others end while `absent` are zero, if they obey stable linear equations."""
        others = [x for x in self.states if x not in absent]
        rates = Matrix([sympy.cancel(_at_zero(self.rates[x], absent)) for x in others])
        reason = "the uninfected states are not shown to settle at one point"
        require(others, reason)
        A = -rates.jacobian(others)
        require(not A.has(*others, sympy.nan), reason)
        # With no negative flows, positive leading minors make every eigenvalue of -A negative.
        require(all(self.is_positive(A[:n, :n].det()) for n in range(1, len(others) + 1)), reason)
        values = map(sympy.factor, A.adjugate() * _at_zero(rates, others) / A.det())
        point = dict.fromkeys(absent, ZERO) | dict(zip(others, values, strict=True))
        require(all(self.is_zero(self.rates[x].xreplace(point)) for x in absent), reason)
        return point

    def next_generation(self) -> tuple[Matrix, Matrix]:
        point = self.resting_state(self.infected)
        new = Matrix(new_infections(self.model)).xreplace(self.known)
        rest = new - Matrix([self.rates[x] for x in self.infected])
        F, V = (
            x.jacobian(self.infected).xreplace(point).applyfunc(sympy.factor) for x in (new, rest)
        )
        require(self.is_positive(V.det("berkowitz")), "some infected people may never leave")
        return F, V

    def ceilings(self) -> dict[Symbol, Expr]:
        """The states that cannot stay above their disease-free value, with that value."""
        found = {}
        for x, top in self.resting_state(self.infected).items():
            group = upstream(self.model, x)
            outside = set(self.states) - group
            gaps = [_at_zero(self.rates[y], outside) - self.rates[y] for y in group]
            if top != 0 and not group.isdisjoint(self.infected):  # people return: use their total
                change = self.change(sum(group))
                supply = self.terms(change).get(ONE, ZERO)
                gaps = [
                    supply * (1 - sum(group) / top) - change if self.is_positive(supply) else -ONE
                ]
            if self.is_positive(top) and all(map(self.is_never_negative, gaps)):
                found[x] = top
        return found

    def find_endemic(self) -> None:
        """Fill `stars` with an equilibrium that is positive throughout the hypothesis."""
        for case in solve_cases(list(self.rates.values()), self.states):
            point: dict[Symbol, Expr] = {}
            for x, formula in case.steps.items():
                point[x] = sympy.factor(formula.xreplace(point))
            if len(point) == len(self.states) and all(map(self.is_positive, point.values())):
                self.stars = {star(x): value for x, value in point.items()}
        require(self.stars, "no formula shows that a positive endemic equilibrium exists")

    def in_ratios(self, factors: Mapping[Symbol, Expr]) -> dict[Expr, Expr]:
        """The terms of Σ factor * x', in which each state now stands for x/x*."""
        total = ZERO
        for x, factor in factors.items():
            # The rate is zero at the equilibrium. Using that removes its supply or its own loss.
            at_rest = self.rates[x].xreplace({y: star(y) for y in self.states})
            own = ONE if ONE in self.terms(self.rates[x]) else x / star(x)
            total += factor * (self.rates[x] - at_rest * own)
        terms = self.terms(sympy.expand(total.xreplace({x: x * star(x) for x in self.states})))
        bases = {base for product in terms for base in product.as_powers_dict()}
        require(bases <= {ONE, *self.states}, "a Volterra function needs polynomial rates")
        return terms


def _under(ceilings: Mapping[Symbol, Expr]) -> tuple[dict[Symbol, Expr], str]:
    """New variables, positive where a state is strictly under its ceiling; and that in words."""
    region = " and ".join(f"{x} ≤ {plain(top)}" for x, top in ceilings.items())
    return {x: top / (1 + x) for x, top in ceilings.items()}, region or "no state is negative"


def _check_bounded(setting: Setting) -> None:
    """Totals obey N' ≤ C - d N, where C may depend on states already known to be bounded."""
    unbounded = set(setting.states)
    groups = [upstream(setting.model, x) for x in setting.states]
    for group in groups * len(groups):  # one bound can give another, so the list is read again
        terms = setting.terms(setting.change(sum(group))) if group & unbounded else {}
        losses = (-c * product for product, c in terms.items() if product.has(*unbounded))
        decays = (-terms.get(x, ZERO) for x in group & unbounded)
        if all(map(setting.is_never_negative, losses)) and all(map(setting.is_positive, decays)):
            unbounded -= group
    require(not unbounded, "solutions are not shown to be bounded")


def prove_disease_free(setting: Setting) -> Proof:
    """The comparison argument, with a linear function of the infected states."""
    (F, V), ceilings = setting.next_generation(), setting.ceilings()
    _check_bounded(setting)
    inside, region = _under(ceilings)

    def falls(change: Expr, seed: Symbol) -> bool:
        """LaSalle's step: ℒ' < 0 at all later times on a solution that starts with seed > 0."""
        positive = setting.made_positive(seed)
        free = positive - ceilings.keys()
        under = {  # a state that shares its ceiling with others, or falls whenever it meets it
            x
            for x, top in ceilings.items()
            if upstream(setting.model, x) & positive & set(setting.infected)
            or setting.is_positive(-setting.rates[x].xreplace(inside | {x: top}), free)
        }
        return ceilings.keys() <= positive and setting.is_positive(-change, free | under)

    # The column sums of F V⁻¹ serve when there is one way to be infected; otherwise try cofactors.
    ones, cofactors = sympy.ones(1, F.rows), (V - F).adjugate()
    for row in (ones * F * V.adjugate() / V.det(), cofactors[0, :], ones * cofactors):
        weights = {x: sympy.factor(w) for x, w in zip(setting.infected, row, strict=True)}
        function = sympy.Add(*(weight * x for x, weight in weights.items()))
        used = [x for x in weights if function.has(x)]
        bound = sympy.factor((row * (F - V)).dot(setting.infected))
        change = setting.change(function).xreplace(inside)
        if (
            used
            and all(setting.is_positive(weights[x]) for x in used)
            and all(map(setting.is_never_negative, (bound - change, -bound)))
            and all(falls(change, seed) for seed in used)
        ):
            setting.resting_state(used)
            short = (R0 - 1) * sympy.factor((ones * F).dot(setting.infected))
            shown = sum((R0 if setting.is_zero(w - R0) else w) * x for x, w in weights.items())
            return shown, [
                f"Each solution is non-negative and bounded, and in the limit {region}.",
                f"There ℒ' ≤ {plain(short if setting.is_zero(short - bound) else bound)} ≤ 0.",
                "ℒ falls strictly while it is positive, so by LaSalle's principle it tends to 0.",
                "Where ℒ = 0, stable linear equations lead to the disease-free equilibrium.",
            ]
    raise NoClosedFormError("no linear function of the infected states was shown to fall")


def prove_endemic(setting: Setting) -> Proof:
    """Volterra's function Σ c x* g(x/x*), where g(z) = z - 1 - ln z."""
    core = list(setting.states)  # without the states that only follow the others
    for x in core[::-1] * len(core):  # when one goes, another may be left that only it used
        decay = -setting.rates[x].diff(x)
        is_ignored = x in core and not any(setting.rates[y].has(x) for y in core if y != x)
        if is_ignored and len(core) > 1 and not decay.has(*core) and setting.is_positive(decay):
            core.remove(x)
    unknowns = {x: sympy.Dummy() for x in core}
    terms = setting.in_ratios({x: c * (1 - star(x) / x) for x, c in unknowns.items()})
    terms.pop(ONE, None)  # ℒ' and its slopes are zero at the equilibrium, so ℒ' = Σ a g(product)
    setting.find_endemic()
    weights = _weights(setting, Matrix(list(terms.values())), list(unknowns.values()))
    terms = {product: sympy.factor(a.xreplace(weights)) for product, a in terms.items()}
    require(all(map(setting.is_positive, weights.values())), "a weight may not be positive")
    require(all(setting.is_never_negative(-a) for a in terms.values()), "the function may rise")
    _check_lasalle(setting, core, [m for m, a in terms.items() if setting.is_positive(-a)])

    g, ratios = sympy.Function("g"), {x: x / star(x) for x in core}
    change = sum(a * g(m.xreplace(ratios)) for m, a in terms.items() if not setting.is_zero(a))
    seeds = [f"{x} > 0" for x in setting.infected if setting.made_positive(x) >= set(core)]
    steps = [
        "Here g(z) = z - 1 - ln z, which is zero at z = 1 and positive elsewhere.",
        f"The equilibrium exists, and a start with {' or '.join(seeds) or 'every state positive'} "
        "makes each state in ℒ positive.",
        f"ℒ has no bound near the edges of that region, and ℒ' = {plain(change)} ≤ 0.",
        "Only the equilibrium stays where ℒ' = 0, so by LaSalle's principle it is the limit.",
    ]
    if len(core) < len(setting.states):
        steps.append("Each state that is not in ℒ follows by a stable linear equation.")
    return sum(weights[unknowns[x]] * star(x) * g(ratios[x]) for x in core), steps


def _weights(setting: Setting, coefficients: Matrix, unknowns: list[Symbol]) -> dict[Symbol, Expr]:
    """Weights that leave no coefficient positive. One trial shows which must be exactly zero."""
    numbers = {x: value for x, value in setting.stars.items() if value.is_number}
    A = coefficients.jacobian(unknowns).xreplace(numbers)
    rows = np.array(setting.at_trial(A), float)
    rows /= abs(rows).max(axis=1, keepdims=True)
    best = linprog(np.ones(A.cols), rows, np.zeros(A.rows), bounds=(1, None))
    require(best.success, "no weights make each term of a Volterra function's derivative fall")
    tight = np.flatnonzero(abs(rows @ best.x) <= 1e-7 * (abs(rows) @ best.x)).tolist()
    total = sympy.zeros(A.cols, 1)
    for direction in A[tight, :].nullspace(iszerofunc=setting.is_zero):
        free = max(direction.todok())[0]  # its last entry that is not zero is 1
        total += direction * sympy.Rational(f"{best.x[free]:.9g}")
    require(total[0] != 0, "the weights of a Volterra function have no exact value")
    return {c: sympy.factor(value / total[0]) for c, value in zip(unknowns, total, strict=True)}


def _check_lasalle(setting: Setting, core: list[Symbol], ones: list[Expr]) -> None:
    """Every ratio x/x* is 1 on a solution along which the products `ones` are 1."""
    ratios = {x: x for x in core}
    growths = [setting.in_ratios({x: m.diff(x) / m for x in core}) for m in ones]
    for _ in core:
        while ones:
            product = ones.pop().xreplace(ratios)
            x = next((x for x in core if abs(product.as_powers_dict()[x]) == 1), None)
            solved = {x: x / product ** product.as_powers_dict()[x]} if x else {}
            ratios = {y: ratio.xreplace(solved) for y, ratio in ratios.items()}
        # A constant product has a growth rate of zero. If that has two terms, they are equal.
        for growth in growths:
            terms = setting.terms(sympy.Add(*(a * m.xreplace(ratios) for m, a in growth.items())))
            if len(terms) == 2 and any(map(setting.is_positive, terms.values())):
                first, second = terms
                ones.append(first / second)
    require(set(ratios.values()) == {ONE}, "LaSalle's step was not shown")


def prove_function(setting: Setting, kind: str, function: Expr) -> Proof:
    """That a given function is least at the equilibrium and never rises."""
    own = function.xreplace(setting.known)
    calls = own.atoms(sympy.Function, sympy.Max, sympy.Min)  # a derivative would miss their jumps
    require(
        all(call.func == sympy.log for call in calls), "the formula calls a function other than log"
    )
    if kind == "endemic":
        setting.find_endemic()
        point, ceilings = {x: star(x) for x in setting.states}, {}
    else:
        point, ceilings = setting.resting_state(setting.infected), setting.ceilings()
        own = own.xreplace({star(x): value for x, value in point.items()})
    inside, region = _under(ceilings)
    slopes = {x: derivative(own, x) for x in setting.states if own.has(x)}
    require(not all(map(setting.is_zero, slopes.values())), "the function is constant")
    for x, slope in slopes.items():
        at_point = slope.xreplace(point)
        is_least = setting.is_zero(at_point) or (point[x] == 0 and setting.is_positive(at_point))
        is_separate = not slope.has(*(y for y in slopes if y != x))
        is_convex = setting.is_never_negative(derivative(slope, x)) and is_separate
        require(is_least and is_convex, "the function may not be least at the equilibrium")
    change = sympy.factor(setting.change(own).xreplace(setting.stars))
    odd = sympy.prod(base for base, power in change.as_powers_dict().items() if power % 2)
    if not setting.is_never_negative(-odd.xreplace(inside)):  # then try Volterra's form
        require(kind == "endemic", "the function may rise")
        terms = (a for product, a in setting.in_ratios(slopes).items() if product != 1)
        require(all(setting.is_never_negative(-a) for a in terms), "the function may rise")
    return function, [
        "ℒ is least at the equilibrium, as a sum of convex functions that are each least there.",
        f"ℒ' ≤ 0 in the region where {region}.",
    ]
