"""Exact solution of rational equations whose unknowns cannot be negative.

It works as one does by hand: factor, split into cases, solve for an unknown that appears
linearly, substitute. Gröbner bases are the last resort. The cases cover every solution.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import flint
import sympy
from sympy.polys.groebnertools import groebner
from sympy.polys.rings import PolyElement as Polynomial
from sympy.polys.rings import PolyRing

from hivlib.analysis import polynomials
from hivlib.errors import NoClosedFormError
from hivlib.language import message

LONG = 40  # operations in a formula
MAX_TERMS = 5000  # of a polynomial
MAX_BASIS = 60  # terms, in equations with parameters, from which we compute a Gröbner basis


@dataclass(frozen=True)
class Case:
    """One branch of the solution.

    An unknown is in `steps` (to be evaluated in order), or is the only unknown of a polynomial
    in `roots_of`, or else is `free`. Every expression in `nonzero` must not vanish.
    """

    steps: dict[sympy.Symbol, sympy.Expr]
    roots_of: dict[sympy.Symbol, sympy.Expr]
    free: list[sympy.Symbol]
    nonzero: list[sympy.Expr]


@dataclass(frozen=True)
class _Problem:
    ring: PolyRing
    count: int  # the first `count` generators are unknowns; the rest are positive constants
    equations: tuple[Polynomial, ...]
    nonzero: frozenset[Polynomial]  # irreducible and monic
    steps: tuple[tuple[int, Polynomial, Polynomial], ...] = ()  # unknown = numerator/denominator
    is_reduced: bool = False


def solve_cases(equations: Sequence[sympy.Expr], unknowns: Sequence[sympy.Symbol]) -> list[Case]:
    """All cases of `equations` = 0, or NoClosedFormError. Other symbols are taken as positive."""
    constants = sorted(sympy.Tuple(*equations).free_symbols - set(unknowns), key=str)
    ring = PolyRing([*unknowns, *constants], sympy.QQ)
    fractions = [equation.as_numer_denom() for equation in equations]
    try:
        tops = tuple(ring.from_expr(top) for top, _ in fractions)
        bottoms = [ring.from_expr(bottom) for _, bottom in fractions]
    except ValueError:
        raise NoClosedFormError("the rates are not ratios of polynomials") from None
    nonzero = frozenset(factor for bottom in bottoms for factor in _factors(bottom))
    return list(_solve(_Problem(ring, len(unknowns), tops, nonzero)))


def with_shared_rates_named(
    equations: Sequence[sympy.Expr], unknowns: Sequence[sympy.Symbol]
) -> tuple[list[sympy.Expr], list[sympy.Symbol]]:
    """One more unknown for each incidence that several groups share, which leaves them linear."""
    terms = [term for equation in equations for term in sympy.Add.make_args(equation)]
    parts = {term: term.as_independent(*unknowns, as_Add=False) for term in terms}
    uses = Counter(parts[term][1] for term in terms)
    names = {
        rate: sympy.Dummy()
        for rate, count in uses.items()
        if count > 2
        and not rate.is_Atom
        and all(x > 0 for x in sympy.numer(rate).atoms(sympy.Number))
    }
    swap = {term: size * names[rate] for term, (size, rate) in parts.items() if rate in names}
    named = [equation.xreplace(swap) for equation in equations]
    return named + [name - rate for rate, name in names.items()], [*unknowns, *names.values()]


def factored(formula: sympy.Expr) -> sympy.Expr:
    """As a product. A ratio of polynomials is cancelled first, which FLINT does far sooner."""
    if not formula.is_rational_function():
        return sympy.factor(formula)
    formula = polynomials.factored(formula)
    return sympy.factor(formula) if sympy.count_ops(formula) < LONG else formula


@lru_cache(maxsize=4096)
def _factors(polynomial: Polynomial) -> tuple[Polynomial, ...]:
    if polynomial.is_ground:
        return ()
    if len(polynomial) > MAX_TERMS:
        raise NoClosedFormError(
            message("elimination passes our limit of {limit:,} terms", limit=MAX_TERMS)
        )
    ring = polynomial.ring
    terms = {powers: int(x) for powers, x in polynomial.clear_denoms()[1].items()}
    found = flint.fmpq_mpoly_ctx.get(("x", ring.ngens), "lex").from_dict(terms).factor()[1]
    tables = ({tuple(map(int, powers)): int(n) for powers, n in x.terms()} for x, _ in found)
    return tuple(sorted((ring.from_dict(table).monic() for table in tables), key=_simplicity))


def _simplicity(polynomial: Polynomial) -> tuple[int, list]:
    return len(polynomial), polynomial.terms()


def _unknowns_in(polynomial: Polynomial, problem: _Problem) -> list[int]:
    return [index for index, degree in enumerate(polynomial.degrees()[: problem.count]) if degree]


def _is_one_signed(polynomial: Polynomial) -> bool:
    return len({coefficient > 0 for coefficient in polynomial.values()}) == 1


def _cannot_vanish(factor: Polynomial, problem: _Problem) -> bool:
    if factor in problem.nonzero or not _unknowns_in(factor, problem):
        return True
    may_be_zero = [x not in problem.nonzero for x in factor.ring.gens[: problem.count]]
    return _is_one_signed(factor) and any(
        not any(power and zero for power, zero in zip(monomial, may_be_zero, strict=False))
        for monomial in factor
    )


def _open_factors(polynomial: Polynomial, problem: _Problem) -> list[Polynomial]:
    return [factor for factor in _factors(polynomial) if not _cannot_vanish(factor, problem)]


def _solve(problem: _Problem) -> Iterator[Case]:
    factored = [_open_factors(equation, problem) for equation in problem.equations if equation]
    if not all(factored):
        return
    single = list(dict.fromkeys(factors[0] for factors in factored if len(factors) == 1))
    products = [factors for factors in factored if set(factors).isdisjoint(single)]
    equations = (*single, *(problem.ring.mul(factors) for factors in products))
    problem = replace(problem, equations=equations)

    for equation in single:
        if len(equation) > 1 and _is_one_signed(equation):  # a sum of non-negative terms
            terms = [problem.ring.term_new(monomial, 1) for monomial in equation]
            others = [other for other in equations if other != equation]
            yield from _solve(replace(problem, equations=(*terms, *others)))
            return

    # For each unknown that some equation holds linearly: how costly it is to substitute.
    linear = []
    for position, equation in enumerate(single):
        for index in _unknowns_in(equation, problem):
            if equation.degree(index) == 1:
                slope = equation.coeff_wrt(index, 1)
                degree = max(sum(monomial[: problem.count]) for monomial in equation)
                linear.append(
                    (bool(_unknowns_in(slope, problem)), degree, len(equation), position, index)
                )
    if linear and not (min(linear)[0] and products):
        position, index = min(linear)[-2:]
        yield from _substitute(problem, single[position], index)
    elif products:
        factors = min(products, key=len)
        for position, factor in enumerate(factors):
            nonzero = problem.nonzero.union(factors[:position])
            yield from _solve(replace(problem, equations=(factor, *equations), nonzero=nonzero))
    else:
        yield from _finish(problem)


def _substitute(problem: _Problem, equation: Polynomial, index: int) -> Iterator[Case]:
    """Solve slope*x + rest = 0: either x = -rest/slope, or both slope and rest vanish."""
    slope, rest = equation.coeff_wrt(index, 1), equation.coeff_wrt(index, 0)
    others = tuple(other for other in problem.equations if other != equation)

    def put(polynomial: Polynomial) -> Polynomial:
        degree = polynomial.degree(index)
        total = polynomial.coeff_wrt(index, degree)
        for power in range(degree - 1, -1, -1):
            total = -rest * total + polynomial.coeff_wrt(index, power) * slope ** (degree - power)
        return total

    nonzero = [slope, *map(put, problem.nonzero)]
    if all(nonzero):
        factors = frozenset(factor for polynomial in nonzero for factor in _factors(polynomial))
        equations, steps = tuple(map(put, others)), ((index, -rest, slope), *problem.steps)
        yield from _solve(_Problem(problem.ring, problem.count, equations, factors, steps))
    if _open_factors(slope, problem):
        yield from _solve(replace(problem, equations=(slope, rest, *others)))


def _finish(problem: _Problem) -> Iterator[Case]:
    """No equation factors or is linear in anything."""
    unknowns = problem.ring.symbols[: problem.count]
    held = [_unknowns_in(equation, problem) for equation in problem.equations]
    if sum(map(len, held)) == len({indices[0] for indices in held}):
        steps = {unknowns[x]: top.as_expr() / low.as_expr() for x, top, low in problem.steps}
        roots = {unknowns[x]: p.as_expr() for (x,), p in zip(held, problem.equations, strict=True)}
        free = [x for x in unknowns if x not in steps and x not in roots]
        yield Case(steps, roots, free, [polynomial.as_expr() for polynomial in problem.nonzero])
    elif problem.is_reduced:
        raise NoClosedFormError("elimination left equations in several unknowns")
    elif problem.ring.ngens > problem.count and sum(map(len, problem.equations)) > MAX_BASIS:
        raise NoClosedFormError("elimination left long equations in several unknowns")
    else:
        basis = groebner(list(problem.equations), problem.ring)
        yield from _solve(replace(problem, equations=tuple(basis), is_reduced=True))
