"""The paper's two arguments for stability, and its phase planes: (11) to (16), Figures 2 to 7."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from hivlib.analysis.stability import classify, spectrum
from hivlib.claims import Claim, Number, Statement
from hivlib.model import Model
from hivlib.papers.seropositive.local import DEVIATIONS, JACOBIAN, PAIRS, lyapunov_numerator, plane

__all__: list[str] = []

Jacobian = Callable[[], np.ndarray]

FIRST_ENTRY = "The first entry of (15) has 0.3125 where mu = 0.03125 belongs."


def stability_claims(model: Model) -> Iterator[Claim]:
    jacobian = cache(lambda: model.equilibria().endemic.jacobian)
    yield from _lyapunov_function(model, jacobian)
    yield from _from_planes_to_whole(jacobian)
    yield from _linearisation(jacobian)
    yield from _phase_planes(jacobian)


def _squares_test(matrix: np.ndarray) -> tuple[str, str]:
    """Near the origin the sum of squares changes at the rate uᵀ(J + Jᵀ)u."""
    rates, directions = np.linalg.eigh(matrix + matrix.T)
    if rates[-1] < 0:
        return "decreases", f"The largest eigenvalue of J + Jᵀ is {rates[-1]:.3g}."
    worst = ", ".join(f"{x:.2f}" for x in directions[:, -1] * np.sign(directions[0, -1]))
    return "can increase", (
        f"It grows in the direction ({worst}), where J + Jᵀ has the eigenvalue {rates[-1]:+.3g}."
    )


def _lyapunov_function(model: Model, jacobian: Jacobian) -> Iterator[Claim]:
    cubic = cache(lambda: lyapunov_numerator(model))

    def minus(power_of_x: int, power_of_y: int) -> float:
        return -float(cubic().nth(power_of_x, power_of_y))

    def coefficients() -> dict[str, float]:
        # The paper gathers the whole term in xy into a square.
        square = minus(1, 1) / 2
        return {
            "x²": minus(2, 0) - square,
            "y²": minus(0, 2) - square,
            "(x + y)²": square,
            "x³": minus(3, 0),
            "x²y": minus(2, 1),
            "xy²": minus(1, 2),
            "y³": minus(0, 3),
        }

    yield Claim(
        "eq. 11",
        "V = (x² + y²)/2 along solutions of (10) near the origin",
        Statement("decreases", lambda: _squares_test(plane(jacobian(), "xy"))),
    )
    yield Claim(
        "eq. 12",
        "the coefficient of y² in the numerator of -V'",
        Number("3203.3", lambda: coefficients()["y²"]),
        expected="differs",
        cause="The term 10404.43 y² seems to be counted twice: -7201.1 + 10404.4 = 3203.3.",
        consequence="The numerator is no longer a sum of squares, so the argument for (13) fails. "
        "The inequality itself survives.",
    )
    others = {
        "x²": "23990.01",
        "(x + y)²": "17605.5",
        "x³": "3.125e-2",
        "x²y": "95.625e-2",
        "xy²": "-69.375e-2",
        "y³": "23.125e-2",
    }
    yield Claim(
        "eq. 12, other terms",
        "the other six coefficients (one faint last digit is left off)",
        Number(others, coefficients),
    )

    def on_the_square() -> tuple[str, str]:
        form = np.array([[minus(2, 0), minus(1, 1) / 2], [minus(1, 1) / 2, minus(0, 2)]])
        least = np.linalg.eigvalsh(form)[0]
        # Where |x| and |y| are at most 1, no monomial of third degree exceeds x² + y².
        most = sum(abs(minus(power, 3 - power)) for power in range(4))
        return "negative" if least > most else "not shown to be negative", (
            f"In the numerator of -V' the quadratic terms are at least {least:.0f} (x² + y²), and "
            f"the cubic terms at most {most:.2g} (x² + y²)."
        )

    yield Claim(
        "eq. 13",
        "V' for |x| and |y| up to 1, away from the origin (number inferred)",
        Statement("negative", on_the_square),
    )


def _from_planes_to_whole(jacobian: Jacobian) -> Iterator[Claim]:
    def other_planes() -> tuple[dict[str, str], str]:
        tests = {pair: _squares_test(plane(jacobian(), pair)) for pair in PAIRS[1:]}
        failures = [
            f"{pair}: {why}" for pair, (found, why) in tests.items() if found != "decreases"
        ]
        return {pair: found for pair, (found, _) in tests.items()}, " ".join(failures)

    yield Claim(
        "Lyapunov, other planes",
        "the sum of squares in the other five planes",
        Statement(dict.fromkeys(PAIRS[1:], "decreases"), other_planes),
        expected="differs",
        cause="The paper works out one plane, and says that the others go the same way.",
        consequence="All six planes are stable, but (y, z) needs another Lyapunov function.",
    )

    def ring() -> tuple[str, str]:
        matrix = 2 * np.roll(np.eye(4), 1, axis=1) - np.eye(4)
        planes = ", ".join(sorted({classify(spectrum(plane(matrix, pair))) for pair in PAIRS}))
        return classify(spectrum(matrix)), (
            f"Take x' = 2y - x, y' = 2a - y, a' = 2z - a, z' = 2x - z. Every plane is {planes}, "
            f"and the whole has the eigenvalue {spectrum(matrix)[0].real:+.3g}."
        )

    yield Claim(
        "Lyapunov, whole system",
        "a system whose six planes are all stable",
        Statement("stable", ring),
        expected="differs",
        cause="Holding two variables fixed cuts every feedback loop through three or four.",
        consequence="The conclusion survives, because the eigenvalues of the whole Jacobian prove "
        "it. The same inference is drawn again from Figures 2 to 7.",
    )


def _linearisation(jacobian: Jacobian) -> Iterator[Claim]:
    def by_name() -> dict[str, dict[str, float]]:
        rows = zip(DEVIATIONS, jacobian(), strict=True)
        return {f"{name}'": dict(zip(DEVIATIONS, row, strict=True)) for name, row in rows}

    linear = {
        "x'": {"y": "-19.993e-2", "a": "3.132e-2", "z": "3.132e-2"},
        "y'": {"x": "9.395e-2", "y": "-3.132e-2", "a": "-3.132e-2", "z": "-3.132e-2"},
        "a'": {"y": "0.06", "a": "-103.125e-2"},
        "z'": {"y": "0.14", "z": "-3.125e-2"},
    }
    yield Claim(
        "eq. 14",
        "the linearised system, but for its first coefficient",
        Number(linear, by_name),
        expected="reconstructed",
        assumes="Many digits are damaged in our copy. We complete them from (15).",
    )
    yield Claim("eq. 14, first coefficient", "the coefficient of x in x'", None, "unreadable")
    yield Claim(
        "eq. 15",
        "the Jacobian at the endemic equilibrium",
        Number(JACOBIAN, jacobian),
        expected="differs",
        cause=f"{FIRST_ENTRY} The entry is faint, but read so it gives all four printed roots.",
        consequence="The equilibrium is stable with either entry.",
    )

    def factors() -> dict[str, float]:
        roots = spectrum(jacobian())
        real = sorted(-roots[roots.imag == 0].real)
        quadratic = np.poly(roots[roots.imag != 0] if len(real) < 4 else -np.array(real[1:3]))
        return {
            "first factor": real[-1],
            "second factor": real[0],
            "quadratic, ξ": quadratic[1].real,
            "quadratic, constant": quadratic[2].real,
        }

    printed = {
        "first factor": "1.029",
        "second factor": "3.45e-1",
        "quadratic, ξ": "12.56e-2",
        "quadratic, constant": "6.88e-3",
    }
    yield Claim(
        "eq. 16",
        "the numbers in the factored characteristic equation (number inferred)",
        Number(printed, factors),
        expected="differs",
        cause=FIRST_ENTRY,
        consequence="The conclusion survives: every root still has a negative real part.",
    )
    yield Claim(
        "eq. 16, roots",
        "the eigenvalues",
        Number(
            ["-1.029", "-3.45e-1", "-6.28e-2+5.42e-2i", "-6.28e-2-5.42e-2i"],
            lambda: sorted(spectrum(jacobian()), key=lambda x: (x.imag != 0, x.real, -x.imag)),
        ),
        expected="differs",
        cause=FIRST_ENTRY,
        consequence="The equilibrium is stable either way, but the model oscillates faster than "
        "the printed roots say, and takes longer to settle.",
    )
    yield Claim(
        "Linearisation, conclusion",
        "the endemic equilibrium",
        Statement("stable", lambda: _stability(jacobian())),
    )


def _stability(matrix: np.ndarray) -> tuple[str, str]:
    roots = spectrum(matrix)
    return classify(roots), f"The largest real part of an eigenvalue is {roots[0].real:.4g}."


def _phase_planes(jacobian: Jacobian) -> Iterator[Claim]:
    def figure(number: int, pair: str) -> Claim:
        return Claim(
            f"Figure {number}",
            f"the origin in the ({pair[0]}, {pair[1]}) plane",
            Statement("stable", lambda: _stability(plane(jacobian(), pair))),
            expected="reconstructed",
            assumes="Our copy has no images, and its captions are faint. We take the planes in the "
            "order of the prose, and draw the linear system with the other two deviations at zero.",
        )

    yield from (figure(number, pair) for number, pair in enumerate(PAIRS, 2))
