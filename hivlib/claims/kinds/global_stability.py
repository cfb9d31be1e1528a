"""The check of a claim that an equilibrium is globally stable, or has a given Lyapunov function."""

import itertools
from dataclasses import dataclass, replace

import sympy

from hivlib.analysis.global_stability import decide, obeys
from hivlib.claims.comparison import Finding
from hivlib.claims.domain import R0, Domain
from hivlib.claims.request import Request
from hivlib.errors import InputError
from hivlib.model.expressions import TIME
from hivlib.model.printing import plain

TRIALS = 24


@dataclass(frozen=True)
class GlobalCheck:
    printed: str
    place: str
    hypothesis: Domain
    function: sympy.Expr | None
    kind = "statement"

    def run(self) -> Finding:
        hypothesis, fixed = self.hypothesis, self.hypothesis.fixed
        model = hypothesis.reduced(hypothesis.imposed(hypothesis.model))
        stated = [x.relation().xreplace(fixed) for x in hypothesis.inequalities]
        shares = (x for x in hypothesis.conditions if x not in hypothesis.inequalities)
        given = [replace(x, is_strict=True).relation().xreplace(fixed) for x in shares]
        given += stated or [R0 > 1 if self.place == "endemic" else R0 < 1]
        given = [x.canonical for x in given if x.free_symbols]
        scope = f"all positive parameters with {' and '.join(map(plain, given))}"
        given += [sympy.Symbol(name) > 0 for name in model.parameters]
        others = map(hypothesis.reduced, hypothesis.trials(lambda x: obeys(x, given)))
        trials = itertools.chain([model], itertools.islice(others, TRIALS if stated else 0))
        if not stated and not obeys(model, given):
            given = []  # the claim is about the file's values, which no threshold theorem covers
        if sympy.Tuple(*stated, *fixed, *fixed.values()).has(*model.system.state_symbols):
            trials = itertools.chain()  # a counterexample might lie outside the paper's region
        function = self.function and self.function.xreplace(fixed)
        found = decide(model, self.place, given, trials, function)
        what = "globally stable" if function is None else "a Lyapunov function"
        letter = next((x for x in "LWU" if x not in model.system.names), "ℒ")
        argument = " ".join(found.steps).replace("ℒ", letter)
        if not found.holds:
            return Finding(False, self.printed, f"not {what}", argument)
        scope = scope if found.is_general else "only the file's values of the parameters"
        note = f"This proof covers {scope}. Take {letter} = {plain(found.function)}. {argument}"
        basis = "proved" if found.is_general else "computed"
        return Finding(True, self.printed, what, tolerance="exact", basis=basis, reading=note)


def global_check(request: Request, hypothesis: Domain) -> GlobalCheck:
    printed, function = request.keys.get("printed", request.printed), None
    if not isinstance(printed, str):
        raise InputError(f"{request.keys['quantity']} needs one text")
    if "function" in request.named:
        function = replace(request, has_stars=True).theirs(printed)
        if function.has(TIME):
            raise InputError("a Lyapunov function depends on the states, and not on the time t")
    return GlobalCheck(printed, request.place.kind, hypothesis, function)
