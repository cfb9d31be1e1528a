"""The paper's Jacobians in blocks A and B, their eigenvalues, and what it concludes from them."""

from collections.abc import Callable, Iterator
from functools import cache

import sympy

from hivlib import analysis
from hivlib.claims import Claim, Formula, Statement, sign
from hivlib.model import Model

__all__: list[str] = []

# The symmetric equilibria in symbols: disease-free, then endemic.
Points = Callable[[], list[dict[str, sympy.Expr]]]

ZEROS = [["0"] * 3] * 3
GROWTH = "(beta + gamma*alpha)*b/d - (d + theta)"
FORCE = "(b*(beta + gamma*alpha) - d^2 - theta*d)/(d + theta)"
MERGED = (
    "The cities seem to have been set equal before differentiating. That moves the travel terms "
    "from B into A, so the printed A is really A + B."
)
RISKY_JOURNEYS = (
    "The conclusion survives at the paper's values. The counterexample has gamma*I > 1, where "
    "more travellers are infected than set out, so it shows a missing assumption."
)
LAMBDA, BIRTHS, EXCESS = sympy.symbols("lambda b s")


def risky_journeys(model: Model) -> tuple[Model, str]:
    """Positive parameters at which the equal cities' endemic state breaks up, and a description."""
    values = {"beta": 1e-5, "gamma": 0.1}
    risky = model.with_values(**values)
    setting = " and ".join(f"{name} = {value:g}" for name, value in values.items())
    return risky, f"Take {setting}, so that R0 is {risky.r0():.3g}."


def _blocks(model: Model, at: dict[str, sympy.Expr]) -> dict[str, sympy.Matrix]:
    jacobian = analysis.jacobian(model)
    own, other = jacobian[:3, :3], jacobian[:3, 3:]
    blocks = {"A": own, "B": other, "A + B": own + other, "A - B": own - other}
    point = {sympy.Symbol(state): value for state, value in at.items()}
    # Multiplying out before the long formulas for the point go in keeps the entries readable.
    return {name: block.expand().xreplace(point) for name, block in blocks.items()}


def _block_claims(
    place: str, model: Model, at: Callable[[], dict[str, sympy.Expr]], printed: list[list[str]]
) -> Iterator[Claim]:
    def symmetry() -> tuple[str, str]:
        jacobian = analysis.jacobian(model, at())
        swapped = [3, 4, 5, 0, 1, 2]
        same = jacobian.extract(swapped, swapped) == jacobian
        return "(A B; B A)" if same else "another form", "We swap the cities and compare."

    def block(name: str, entries: list[list[str]]) -> Claim:
        return Claim(
            f"{place}, {name}",
            f"the block {name}",
            Formula(entries, lambda: _blocks(model, at())[name], at=model.values),
            expected="differs",
            cause=MERGED,
            consequence="Two of the six eigenvalues change. At the paper's values no sign does.",
        )

    yield Claim(f"{place}, form", "the Jacobian in blocks", Statement("(A B; B A)", symmetry))
    yield block("A", printed)
    yield block("B", ZEROS)


def disease_free_claims(model: Model, points: Points) -> Iterator[Claim]:
    printed = [["-d", "-(beta + gamma*alpha)*b/d", "0"], ["0", GROWTH, "0"], ["0", "theta", "-nu"]]
    yield from _block_claims("J(P0)", model, lambda: points()[0], printed)

    def factorisation() -> tuple[str, str]:
        # At any state with equal cities, so that this covers P* too.
        equal = {f"{state}b": sympy.Symbol(f"{state}a") for state in "SIA"}
        blocks, one = _blocks(model, equal), sympy.eye(3)
        modes = sympy.Matrix([[one.row_join(one)], [one.row_join(-one)]])
        separated = sympy.diag(blocks["A + B"], blocks["A - B"])
        gap = modes * analysis.jacobian(model, equal) - separated * modes
        if gap.expand() != sympy.zeros(6):
            return "not shown to be equal", ""
        return "equal", "In sums and differences of the cities, J is diag(A + B, A - B)."

    yield Claim(
        "J(P0), determinant",
        "det(J - λI) and det(A + B - λI) det(A - B - λI)",
        Statement("equal", factorisation),
    )

    @cache
    def eigenvalues() -> dict[str, sympy.Expr]:
        blocks = _blocks(model, points()[0])
        # Without HIV, I's row holds only its diagonal entry, so each block is triangular once I is
        # put first. The paper lists the diagonal in the order S, A, I.
        found = [blocks[name][at, at] for name in ("A + B", "A - B") for at in (0, 2, 1)]
        return {f"lambda{number}": value for number, value in enumerate(found, 1)}

    yield Claim(
        "J(P0), eigenvalues 1 to 3",
        "the eigenvalues of A + B",
        Formula({"lambda1": "-d", "lambda2": "-nu", "lambda3": GROWTH}, eigenvalues),
    )
    yield Claim(
        "J(P0), eigenvalues 4 to 6",
        "the eigenvalues of A - B",
        Formula(
            {"lambda4": "-d", "lambda5": "-nu", "lambda6": GROWTH}, eigenvalues, at=model.values
        ),
        expected="differs",
        cause="With B taken as zero, A - B repeats the eigenvalues of A + B.",
        consequence="The threshold survives: the true values lie further left.",
    )

    def steps() -> list[sympy.Expr]:
        growth, deaths = eigenvalues()["lambda3"], sympy.Symbol("d")
        exits = -_blocks(model, {"Sa": sympy.S.Zero, "Sb": sympy.S.Zero})["A + B"][1, 1]
        return [growth * deaths, growth / exits + 1]

    yield Claim(
        "R0, inequalities",
        "λ3 < 0 rearranged: first multiplied by d, then as a ratio below 1",
        Formula(
            ["b*(beta + gamma*alpha) - (d + theta)*d", "b*(beta + gamma*alpha)/((d + theta)*d)"],
            steps,
        ),
    )
    yield Claim(
        "R0, formula",
        "the reproduction number, against the next-generation matrix",
        Formula("b*(beta + gamma*alpha)/((d + theta)*d)", model.r0_formula),
    )

    def stability(r0: sympy.Expr) -> tuple[str, str]:
        # R0 is proportional to b, so this covers exactly the parameters that give this R0.
        births = BIRTHS * r0 / model.r0_formula()
        signs = [sign(value.subs(BIRTHS, births)) for value in eigenvalues().values()]
        found = "stable" if set(signs) == {"negative"} else "undecided"
        return (
            "unstable" if "positive" in signs else found,
            f"For all such parameters, {signs.count('negative')} of the six eigenvalues are "
            f"negative and {signs.count('positive')} positive.",
        )

    yield Claim(
        "P0, below threshold",
        "P0 when R0 < 1",
        Statement("stable", lambda: stability(1 / (1 + EXCESS))),
    )
    yield Claim(
        "P0, above threshold",
        "P0 when R0 > 1",
        Statement("unstable", lambda: stability(1 + EXCESS)),
    )


def endemic_claims(model: Model, points: Points) -> Iterator[Claim]:
    printed = [[f"-{FORCE} - d", "-(d + theta)", "0"], [FORCE, "0", "0"], ["0", "theta", "-nu"]]
    yield from _block_claims("J(P*)", model, lambda: points()[1], printed)
    blocks = cache(lambda: _blocks(model, points()[1]))
    shifted = [
        [f"-{FORCE} - d - lambda", "-(d + theta)", "0"],
        [FORCE, "-lambda", "0"],
        ["0", "theta", "-nu - lambda"],
    ]
    yield Claim(
        "J(P*), sum",
        "A + B - λI",
        Formula(shifted, lambda: blocks()["A + B"] - LAMBDA * sympy.eye(3)),
    )
    yield Claim(
        "J(P*), difference",
        "A - B - λI",
        Formula(
            shifted,
            lambda: blocks()["A - B"] - LAMBDA * sympy.eye(3),
            at={**model.values, "lambda": 0},
        ),
        expected="differs",
        cause="With B taken as zero, A - B is the same as A + B.",
        consequence="The paper's proof covers only disturbances that are equal in the two cities.",
    )
    yield from _quadratic(lambda: blocks()["A - B"])
    yield from _endemic_stability(model, points)


def _quadratic(block: Callable[[], sympy.Matrix]) -> Iterator[Claim]:
    @cache
    def lettered() -> sympy.Matrix:
        """Our block, with the paper's letters for the four entries that it abbreviates."""
        matrix = block().copy()
        matrix[:2, :2] = sympy.Matrix(2, 2, sympy.symbols("A11 A12 A21 A22"))
        return matrix

    cubic = cache(lambda: analysis.characteristic_polynomial(lettered()).as_expr())
    factors = cache(lambda: sorted(sympy.factor(cubic()).args, key=sympy.count_ops))
    roots = cache(lambda: list(sympy.roots(factors()[1], LAMBDA)))
    form = [
        ["A11 - lambda", "A12", "0"],
        ["A21", "A22 - lambda", "0"],
        ["0", "theta", "-nu - lambda"],
    ]
    quadratics = [
        "A11*A22 - (A22 + A11)*lambda + lambda^2 - A21*A12",
        "lambda^2 - (A22 + A11)*lambda + A11*A22 - A21*A12",
    ]
    checks = {
        ("letters", "A - B - λI with four entries abbreviated"): Formula(
            form, lambda: lettered() - LAMBDA * sympy.eye(3)
        ),
        ("cofactors", "its determinant"): Formula(
            "(-nu - lambda)*((A11 - lambda)*(A22 - lambda) - A21*A12)", lambda: -cubic()
        ),
        ("first eigenvalue", "the root of the linear factor"): Formula(
            "-nu", lambda: next(iter(sympy.roots(factors()[0], LAMBDA)))
        ),
        ("quadratic", "the other factor, as printed twice"): Formula(
            quadratics, lambda: [factors()[1]] * 2
        ),
        ("sum of roots", "λ2 + λ3"): Formula("A22 + A11", lambda: sympy.expand(sum(roots()))),
        ("product of roots", "λ2 λ3"): Formula(
            "A11*A22 - A21*A12", lambda: sympy.expand(sympy.prod(roots()))
        ),
    }
    for (place, about), check in checks.items():
        yield Claim(f"J(P*), {place}", about, check)


def _trace_and_determinant(block: sympy.Matrix) -> dict[str, str]:
    (a, b), (c, d) = block[:2, :2].tolist()
    return {"sum": sign(a + d), "product": sign(a * d - b * c)}


def _endemic_stability(model: Model, points: Points) -> Iterator[Claim]:
    stable = {"sum": "negative", "product": "positive"}
    # R0 > 1 exactly when I* > 0, and some b gives any such I*, so I* can stand in for b.
    infectious = sympy.Symbol("Ia")
    blocks = cache(lambda: _blocks(model, points()[1] | {"Ia": infectious, "Ib": infectious}))

    def equal_cities() -> tuple[dict[str, str], str]:
        return _trace_and_determinant(blocks()["A + B"]), "This is shown for all R0 > 1."

    def unequal_cities() -> tuple[dict[str, str], str]:
        # This is any gamma with gamma I* < 1.
        block = blocks()["A - B"].subs("gamma", 1 / (infectious + EXCESS))
        return _trace_and_determinant(block), "This is shown for all such parameters with R0 > 1."

    def counterexample() -> tuple[str, str]:
        risky, setting = risky_journeys(model)
        found = [point for point in risky.equilibria() if point.kind == "endemic"]
        if not found:
            return "absent", setting
        point = min(found, key=lambda point: abs(point["Ia"] - point["Ib"]))
        return point.stability, (
            f"{setting} The rightmost eigenvalue has real part {point.eigenvalues[0].real:+.3g}, "
            f"and gamma*I is {risky.values['gamma'] * point['Ia']:.2g}."
        )

    yield Claim("P*, signs for the sum", "the roots for A + B", Statement(stable, equal_cities))
    yield Claim(
        "P*, signs for the difference",
        "the roots for A - B",
        Statement(stable, unequal_cities),
        expected="reconstructed",
        assumes="We add that gamma*I < 1 at P*, as befits a share of travellers.",
    )
    yield Claim(
        "P*, above threshold",
        "P* for any parameters with R0 > 1",
        Statement("stable", counterexample),
        expected="differs",
        cause="With B taken as zero, disturbances that set the cities apart are never examined.",
        consequence=RISKY_JOURNEYS,
    )
