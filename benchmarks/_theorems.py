"""Textbook models whose theorems are known, and true and false claims about each of them.

Each threshold is written out here, as a ratio that is above 1 exactly when R0 is. The claims
never take their truth from hivlib.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hivlib import Model
from hivlib.model import plain

FREE, ENDEMIC = "disease-free", "endemic"
LOCAL, GLOBAL = "stable", "globally stable"


@dataclass(frozen=True)
class Family:
    """`flows` holds items such as "S > I: beta*S*I". The first state starts with most people.

    By default the disease-free state is globally stable below the threshold, and one endemic
    state is globally stable above it. `fails` and `unknown` name the exceptions.
    """

    flows: str
    infected: str
    values: dict[str, float]
    ratio: str
    definitions: dict[str, str] = field(default_factory=dict)
    given: tuple[str, ...] = ()
    fails: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    functions: tuple[tuple[str, str, bool], ...] = ()  # a point, a Lyapunov function, its truth
    total: str = ""  # a constant population, which a paper may write as a parameter
    size: float = 1000


def deaths(states: str) -> str:
    return "".join(f"; {state} >: mu*{state}" for state in states.split())


def stages(count: int) -> Family:
    numbers = range(1, count + 1)
    force = " + ".join(f"b{n}*I{n}" for n in numbers)
    moves = "".join(f"; I{n} > {f'I{n + 1}' if n < count else ''}: k{n}*I{n}" for n in numbers)
    infected = " ".join(f"I{n}" for n in numbers)
    reach = ["*".join(f"k{m}/(mu + k{m})" for m in range(1, n)) or "1" for n in numbers]
    ratio = " + ".join(f"b{n}*{reach[n - 1]}/(mu + k{n})" for n in numbers)
    values = {f"b{n}": 2e-4 / count for n in numbers} | {f"k{n}": 0.3 / n for n in numbers}
    flows = f"> S: L; S > I1: ({force})*S{moves}{deaths('S ' + infected)}"
    return Family(flows, infected, {"L": 20, "mu": 0.02} | values, f"L/mu*({ratio})")


def volterra(*states: str) -> str:
    return " + ".join(f"{x} - {x}_star*log({x})" for x in states)


BASIC = {"L": 20, "mu": 0.02, "beta": 5e-4, "g": 0.1}
STANDARD = {"mu": 0.02, "beta": 0.5, "g": 0.1}
SIR = "> S: L; I > R: g*I" + deaths("S I R")
SICA = "> S: L; I > C: f*I; C > I: w*C; I > A: r*I; A > I: a*A; A >: d*A" + deaths("S I C A")
SICA_VALUES = {"L": 20, "mu": 0.02, "f": 1, "w": 0.09, "r": 0.1, "a": 0.33, "d": 1}
SICA_VALUES |= {"ec": 0.015, "ea": 1.3}
SICA_TIME = "(1 + ec*f/(w + mu) + ea*r/(a + mu + d))/(mu + f*mu/(w + mu) + r*(mu + d)/(a + mu + d))"
CELLS = {"s": 10, "d": 0.02, "k": 2.4e-5, "a": 0.24, "p": 120, "c": 2.4}
VIRUS = "> T: s; T >: d*T; I >: a*I; > V: p*I; V >: c*V"
BACKWARD = ("free globally", "none below")
HARD = ("endemic locally", "endemic globally", "one above")

FAMILIES = {
    "SIR": Family(
        SIR + "; S > I: beta*S*I",
        "I",
        BASIC,
        "beta*L/(mu*(mu + g))",
        functions=(
            (FREE, "I", True),
            (FREE, "S - S_star*log(S) + I", True),
            (ENDEMIC, volterra("S", "I"), True),
            (ENDEMIC, "(S - S_star)^2/2 + S_star*(I - I_star*log(I))", True),
            (ENDEMIC, f"{volterra('S')} + 1.01*({volterra('I')})", False),
            (ENDEMIC, "(S - S_star)^2 + (I - I_star)^2", False),
        ),
    ),
    "SIR, constant population": Family(
        "> S: mu*N; S > I: beta*S*I/N; I > R: g*I" + deaths("S I R"),
        "I",
        STANDARD,
        "beta/(mu + g)",
        functions=((FREE, "I", True), (ENDEMIC, volterra("S", "I"), True)),
        total="S + I + R",
    ),
    "SIS": Family(
        "S > I: beta*S*I/N; I > S: g*I",
        "I",
        {"beta": 0.3, "g": 0.1},
        "beta/g",
        functions=((FREE, "I", True), (ENDEMIC, volterra("I"), True), (ENDEMIC, "I", False)),
        total="S + I",
    ),
    "SI, standard incidence": Family(
        "> S: L; S > I: beta*S*I/(S + I); I >: g*I" + deaths("S I"),
        "I",
        STANDARD | {"L": 20},
        "beta/(mu + g)",
    ),
    "SIRS": Family(
        SIR + "; S > I: beta*S*I; R > S: w*R; I >: d*I",
        "I",
        BASIC | {"w": 0.05, "d": 0.03},
        "beta*L/(mu*(mu + g + d))",
        functions=((FREE, "I", True), (FREE, "I + R", False)),
    ),
    "SIRS, constant population": Family(
        "> S: mu*N; S > I: beta*S*I/N; I > R: g*I; R > S: w*R" + deaths("S I R"),
        "I",
        STANDARD | {"w": 0.05},
        "beta/(mu + g)",
        total="S + I + R",
    ),
    "SEIR": Family(
        SIR + "; S > E: beta*S*I; E > I: k*E; E >: mu*E",
        "E I",
        BASIC | {"k": 0.2},
        "beta*L*k/(mu*(mu + k)*(mu + g))",
        functions=(
            (FREE, "k*E + (k + mu)*I", True),
            (FREE, "E + I", False),
            (ENDEMIC, f"{volterra('S', 'E')} + (k + mu)/k*({volterra('I')})", True),
            (ENDEMIC, volterra("S", "E", "I"), False),
        ),
    ),
    "SEIR, constant population": Family(
        "> S: mu*N; S > E: beta*S*I/N; E > I: k*E; I > R: g*I" + deaths("S E I R"),
        "E I",
        STANDARD | {"k": 0.2},
        "beta*k/((mu + k)*(mu + g))",
        total="S + E + I + R",
    ),
    "SEIRS": Family(
        SIR + "; S > E: beta*S*I; E > I: k*E; E >: mu*E; R > S: w*R",
        "E I",
        BASIC | {"k": 0.2, "w": 0.05},
        "beta*L*k/(mu*(mu + k)*(mu + g))",
    ),
    "saturating incidence": Family(
        SIR + "; S > I: beta*S*I/(1 + a*I)", "I", BASIC | {"a": 0.01}, "beta*L/(mu*(mu + g))"
    ),
    "SEIR, saturating incidence": Family(
        SIR + "; S > E: beta*S*I/(1 + a*I); E > I: k*E; E >: mu*E",
        "E I",
        BASIC | {"k": 0.2, "a": 0.01},
        "beta*L*k/(mu*(mu + k)*(mu + g))",
    ),
    "SVIR": Family(
        SIR + "; S > I: beta*S*I; S > V: f*S; V > I: (1 - e)*beta*V*I; V >: mu*V",
        "I",
        BASIC | {"f": 0.03, "e": 0.8},
        "beta*L*(mu + (1 - e)*f)/(mu*(mu + f)*(mu + g))",
    ),
    "SVIR, waning vaccine": Family(
        SIR + "; S > I: beta*S*I; S > V: f*S; V > S: w*V; V > I: s*beta*V*I; V >: mu*V",
        "I",
        BASIC | {"f": 0.03, "w": 0.02, "s": 0.2},
        "beta*L*(mu + w + s*f)/(mu*(mu + w + f)*(mu + g))",
    ),
    "SICA, mass action": Family(
        SICA + "; S > I: beta*(I + ec*C + ea*A)*S",
        "I C A",
        SICA_VALUES | {"beta": 1e-3},
        f"beta*L/mu*{SICA_TIME}",
    ),
    "SICA, standard incidence": Family(
        SICA + "; S > I: beta*(I + ec*C + ea*A)*S/N",
        "I C A",
        SICA_VALUES | {"beta": 0.75},
        f"beta*{SICA_TIME}",
        {"N": "S + I + C + A"},
        unknown=("endemic locally", "endemic globally"),
    ),
    "3 stages": stages(3),
    "6 stages": stages(6),
    "10 stages": stages(10),
    "fast and slow progression": Family(
        "> S: L; S > E: (1 - p)*beta*S*I; S > I: p*beta*S*I; E > I: k*E; I >: g*I"
        + deaths("S E I"),
        "E I",
        BASIC | {"k": 0.05, "p": 0.1},
        "beta*L*(k + p*mu)/(mu*(mu + k)*(mu + g))",
    ),
    "virus": Family(VIRUS + "; T > I: k*T*V", "I V", CELLS | {"k": 2e-4}, "k*s*p/(d*a*c)"),
    "host and vector": Family(
        "> S: L; S > I: b*S*W; I >: g*I; > U: M; U > W: c*U*I; U >: m*U; W >: m*W" + deaths("S I"),
        "I W",
        {"L": 20, "mu": 0.02, "g": 0.1, "b": 1e-4, "c": 2e-4, "M": 500, "m": 0.1},
        "b*c*L*M/(mu*m^2*(mu + g))",
    ),
    "Ross and Macdonald": Family(
        "> x: a*(1 - x)*y; x >: r*x; > y: c*(1 - y)*x; y >: m*y",
        "x y",
        {"a": 0.6, "c": 0.15, "r": 0.05, "m": 0.1},
        "a*c/(r*m)",
        functions=((FREE, "m*x + a*y", True), (FREE, "x + y", False)),
        size=0.1,
    ),
    "logistic growth": Family(
        "> S: r*S*(1 - S/K); S > I: beta*S*I; I >: g*I",
        "I",
        {"r": 0.1, "K": 1000, "beta": 5e-4, "g": 0.1},
        "beta*K/g",
        functions=((FREE, "I", True), (ENDEMIC, volterra("S", "I"), True)),
    ),
    # With slow arrivals and fast growth, the endemic point loses stability at a Hopf point.
    "virus, logistic cells": Family(
        VIRUS + "; T > I: k*T*V; > T: r*T*(1 - T/K)",
        "I V",
        CELLS | {"r": 0.03, "K": 1500},
        "k*p*K/(2*r*a*c)*(r - d + sqrt((r - d)^2 + 4*r*s/K))",
        fails=("endemic locally", "endemic globally"),
    ),
    # Each of the next three has a backward bifurcation.
    "treatment that saturates": Family(
        "> S: L; S > I: beta*S*I; I >: g*I/(1 + a*I)" + deaths("S I"),
        "I",
        BASIC | {"a": 1e-3},
        "beta*L/(mu*(mu + g))",
        fails=BACKWARD,
        unknown=HARD,
    ),
    "reinfection": Family(
        "> S: L; S > E: beta*S*I; E > I: k*E + p*beta*E*I; I >: g*I" + deaths("S E I"),
        "E I",
        BASIC | {"k": 0.005, "p": 0.01},
        "beta*L*k/(mu*(mu + k)*(mu + g))",
        given=("p < 1",),
        fails=BACKWARD,
        unknown=HARD,
    ),
    "SIS with a leaky vaccine": Family(
        "> S: L; S > I: beta*S*I; I > S: g*I; S > V: f*S; V > I: (1 - e)*beta*V*I"
        + deaths("S V I"),
        "I",
        BASIC | {"f": 0.03, "e": 0.8},
        "beta*L*(mu + (1 - e)*f)/(mu*(mu + f)*(mu + g))",
        fails=BACKWARD,
        unknown=HARD,
    ),
}

# For each theorem: its quantity, what it says, and on which side of the threshold.
THEOREMS = {
    "free locally": (f"{FREE}.stability", LOCAL, "<"),
    "free unstable": (f"{FREE}.stability", "unstable", ">"),
    "free globally": (f"{FREE}.stability", GLOBAL, "<="),
    "none below": (f"{ENDEMIC}.count", "0", "<"),
    "one above": (f"{ENDEMIC}.count", "1", ">"),
    "endemic locally": (f"{ENDEMIC}.stability", LOCAL, ">"),
    "endemic globally": (f"{ENDEMIC}.stability", GLOBAL, ">"),
}


class Case(NamedTuple):
    name: str
    model: Model  # with one claim
    is_true: bool


def model_of(family: Family, random: np.random.Generator, names_total: bool = False) -> Model:
    """At seeded values, and half of the time written as equations."""
    flows = []
    for item in family.flows.split(";"):
        ends, rate = item.split(":")
        source, target = (end.strip() or None for end in ends.split(">"))
        flows.append({"source": source, "target": target, "rate": rate.strip()})
    first, *others = dict.fromkeys(
        filter(None, (x[end] for x in flows for end in ("source", "target")))
    )
    states = {first: family.size * (1 - len(others) / 100)} | dict.fromkeys(
        others, family.size / 100
    )
    shares = {"e", "p"} & {name for name, value in family.values.items() if value < 1}
    values = {
        name: float(f"{value * 10 ** random.uniform(-0.7, 0 if name in shares else 0.7):.2g}")
        for name, value in family.values.items()
    }
    definitions = dict(family.definitions)
    if names_total:
        values["N"] = family.size
    elif family.total:
        definitions["N"] = family.total
    infected = family.infected.split()
    model = Model(
        states=states, parameters=values, definitions=definitions, flows=flows, infected=infected
    )
    if random.random() < 0.5 and first not in infected:
        model = model.replace(flows=(), equations={x: plain(y) for x, y in model.equations.items()})
    return model


def cases(name: str, seed: int) -> Iterator[Case]:
    """Each theorem, and the same with its threshold moved, dropped, or its total as a parameter."""
    family, random = FAMILIES[name], np.random.default_rng([seed, *name.encode()])

    def case(
        title: str, is_true: bool, keys: dict[str, Any], bound: str, total: bool = False
    ) -> Case:
        model = model_of(family, random, total)
        claim = keys | {"given": [*family.given, bound]}
        return Case(f"{name}: {title}, given {bound[:30]}", model.replace(claims=[claim]), is_true)

    def left() -> str:
        return str(random.choice(["R0", "R0", "R0^2", family.ratio]))

    for title, (quantity, printed, side) in THEOREMS.items():
        if title in family.unknown:
            continue
        keys, is_true = {"quantity": quantity, "printed": printed}, title not in family.fails
        yield case(title, is_true, keys, f"{left()} {side} 1")
        if family.total:
            yield case(f"{title} with N", is_true, keys, f"{left()} {side} 1", total=True)
        yield case(title, False, keys, f"{left()} {side} {0.99 if side == '>' else 1.01}")
        # With no threshold, a theorem on the endemic point is about wherever that point exists.
        survives = is_true and quantity == f"{ENDEMIC}.stability"
        yield case(title, survives, keys, f"{next(iter(family.values))} > 0")
    for point, formula, is_true in family.functions:
        keys = {"quantity": f"{point}.lyapunov", "formula": formula}
        side, moved = ("<", 1.01) if point == FREE else (">", 0.99)
        yield case(formula, is_true, keys, f"R0 {side} 1")
        if family.total:
            yield case(f"{formula} with N", is_true, keys, f"R0 {side} 1", total=True)
        yield case(formula, False, keys, f"R0 {side} {moved}")
