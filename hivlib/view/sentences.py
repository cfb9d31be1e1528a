"""The words for each fact that a check can state. Each is a whole sentence or a whole label."""

import re
from collections.abc import Mapping, Sequence
from string import Formatter
from typing import Any

import sympy

from hivlib.analysis.signs import POSITIVE, ZERO, Condition
from hivlib.language import Message, all_of, list_mark, local, local_numbers, tr
from hivlib.model.printing import plain

SENTENCES = {
    # What counts as agreement
    "same_words": "the same words",
    "exact": "exact",
    "printed_digits": "the printed digits, rounded or truncated",
    "relative": "relative {tolerance:g}: {reason}",
    "close": "relative 1e-7",
    "about": "within {share:.0%}, because the printed value is marked as approximate",
    "equal_formulas": "equal as formulas",
    "equal_at_points": "equal to 30 digits at {count} scattered points; algebra did not settle it",
    "equal_in_domain": "equal as formulas, for all the values that the claim covers",
    # Numbers and formulas
    "labelled": "{label}: {evidence}",
    "given": "{quantity}, given {conditions: and }",
    "number_differs": "The printed value is {printed} and ours is {ours}.",
    "number_multiple": "The printed value is {printed} and ours is {ours}, which is {ratio} times "
    "the printed value.",
    "number_ratio": "The printed value is {printed} and ours is {ours} (ratio {ratio}).",
    "one_is_infinite": "One is infinite and the other is not.",
    "forms_differ": "The printed form is {printed} and ours is {ours}.",
    "forms_differ_at": "At {values} the printed form is {printed} and ours is {ours}.",
    "missing_term": "Ours minus the printed form is {term}.",
    "missing_factor": "Ours is the printed form times {factor}.",
    "no_closed_form": "no closed form, so compared as numbers",
    "model_values": "the model's values",
    # Claims about all values
    "counterexample": "It fails at {values}.",
    "sampled": "It holds at all {count} sets of values that we tried. That is no proof.",
    "sign_proved": "We proved the sign for all such values.",
    "undecided": "We could not decide this: {reason}.",
    "also_needs": "the model also needs {conditions: and }",
    "time_out": "One step ran out of time: {reason}. To allow more time, use --time-factor.",
    "bounds": "We also suppose that {conditions: and }. Without that, a rate or a population of "
    "the model would be negative.",
    "threshold_bounds": "We also suppose that {conditions: and }. Without that, the disease-free "
    "state has no people, or R0 is undefined.",
    "switched_off": "We also suppose that {conditions: and }, as in the file, so that the rates do "
    "not depend on time.",
    "balances": "We also suppose that {conditions: and }, as in the file, so that the population "
    "keeps its size.",
    "shares": "We keep to the states with {conditions: and }, because they are shares.",
    "flows": "We keep to the states with {conditions: and }, where no flow is negative.",
    "wherever": "No threshold is stated, so we read this as a claim about the endemic equilibrium "
    "wherever it exists.",
    # Readings
    "other_convention": "It would be right by another convention for R0, but the paper's other "
    "statements about R0 do not follow that one.",
    "negative_point": "The point can have a negative state here, and it then describes no "
    "population. It still solves the equations.",
    "other_solution": "This point solves the equations, although it is not the one that we list.",
    "residual": "We put the printed point into the equations. It gives {rates: and }, and not "
    "zero.",
    "convention": "We use the convention that gives R0 when {name}.",
    "convention_values": "At the model's values, R0 is then {theirs:.4g}, and by our usual "
    "convention it is {ours:.4g}.",
    "own_r0": "R0 is here the file's own definition, which we did not check. At the model's values "
    "it is {theirs:.4g}, and the next-generation method gives {ours:.4g}.",
    "usual_formula": "Our usual convention gives {formula}.",
    "constant_total": "This treats {names: and }, which never changes, as a constant.",
    "known_totals": "We take the total as fixed, with {totals: and }.",
    "in_shares": "The states are shares of the changing population.",
    "other_equilibrium": "The model has more than one {kind} equilibrium. This holds for {name}.",
    "negative_cost": "We give the cost a minus sign in H, as papers do that maximise H.",
    "thousands": "We read the point in {printed} as a mark for thousands.",
    # Where solutions stay
    "invariant": "invariant",
    "not_invariant": "not invariant",
    "not_positive": "a state can become negative",
    "leaves": "The solution from {state} breaks {bound} at once, at the rate {rate:.4g}.",
    "no_loss_when_empty": "When one state is zero and no other is negative, its rate of change is "
    "not negative. So no state can go below zero.",
    "edges_hold": "On every edge of the region, the rates point inwards or along that edge. So no "
    "solution can leave.",
    # Equilibria
    "none_found": "no {kind} equilibrium was found at these values",
    "some_found": "{count} {kind} equilibria were found at these values",
    "none_by_search": "no {kind} equilibrium was found, but by a search that can miss one",
    "some_by_search": "{count} {kind} equilibria were found, but by a search that can miss one",
    "centre": "This describes the linearised equations. The full ones may still spiral in or out.",
    "one_falls": "Another eigenvalue always has a negative real part.",
    "one_pair": "A discriminant is always negative, so one pair of eigenvalues is complex.",
    "all_real": "No discriminant is ever negative, so all the eigenvalues are real.",
    "hopf": "At {name} = {value:.6g}, the endemic equilibrium has the eigenvalues ±{speed:.4g}i.",
    "count_some": "An endemic equilibrium exists for all such values.",
    "count_at_most": "We solved the equations in symbols. The number of solutions of this kind is "
    "at most {count}.",
    "eigenvalues": "The eigenvalues are {values:, }.",
    "zero_left_out": "A total that never changes gives a zero, which we leave out.",
    "hurwitz_fails": "A condition for stability fails for all such values.",
    "hurwitz_holds": "The Routh-Hurwitz conditions hold for all such values.",
    "count_found": "The number that we find is {count}.",
    "count_exact": "Elimination finds no others.",
    "count_searched": "A numerical search finds no others.",
    "count_by_formulas": "We solved the equations in symbols, and found the sign of each solution.",
    "count_none": "At any endemic equilibrium, the equations would contradict the hypothesis.",
    "count_by_attraction": "Every solution tends to the disease-free equilibrium.",
    "count_one_attracts": "An endemic equilibrium exists. A Lyapunov function shows that every "
    "solution with infection tends to it, so there is no other.",
    "count_one": "With R0 > 1 an endemic equilibrium exists. The determinant of the Jacobian has "
    "the same sign at all of them, so there is only one.",
    "threshold_theorem": "A small infection grows if R0 > 1 and dies out if R0 < 1 (van den "
    "Driessche and Watmough). We proved that this theorem applies for all such values.",
    "centre_manifold": "Here R0 = 1, so the terms of second order decide.",
    "even_globally": "It is even globally stable.",
    "forward": "At {name} = {value:.4g}, endemic equilibria branch off above R0 = 1.",
    "backward": "At {name} = {value:.4g}, endemic equilibria branch off below R0 = 1.",
    # Global stability
    "not_global": "not globally stable",
    "lyapunov": "a Lyapunov function",
    "not_lyapunov": "not a Lyapunov function",
    "not_even_locally": "The equilibrium at {state} is not even locally stable.",
    "rival": "There is another equilibrium, at {state}.",
    "cycle": "The solution from {start} settles on a lasting oscillation.",
    "rises": "There the function rises at the rate {rate:.4g}. This refutes the proof, not the "
    "theorem.",
    "covers": "This proof covers all positive parameters with {conditions: and }.",
    "covers_all": "This proof covers all positive parameters.",
    "covers_own": "This proof covers only the file's values of the parameters.",
    "starts": "It covers every start with {conditions: and }.",
    "positive_starts": "It covers every start at which all the states are positive.",
    "stays": "It covers only the solutions that keep {conditions: and } at all times.",
    "bounded": "Each solution is non-negative and bounded.",
    "limits": "Each solution is non-negative and bounded, and in the limit {conditions: and }.",
    "comparison": "There the infected states grow no faster than by the linear equations "
    "x' = (F - V)x.",
    "take": "Take {letter} = {function}.",
    "falls": "This function falls while it is positive, so by LaSalle's principle it tends to 0.",
    "eigenvector": "Weigh them by the leading left eigenvector of F - V. Their sum falls while it "
    "is positive, so by LaSalle's principle it tends to 0.",
    "others_settle": "Without infection, the other states settle at the disease-free equilibrium.",
    "volterra": "This function never rises, and only the equilibrium stays where it is level. By "
    "LaSalle's principle, the equilibrium is the limit.",
    "squares": "This function falls everywhere except at the equilibrium, which is therefore the "
    "limit.",
    "dulac": "The states {states: and } obey equations of their own. Every endemic equilibrium is "
    "stable, and Dulac's test with the factor {factor} rules out a cycle. By the theorem of "
    "Poincaré and Bendixson, there is one such equilibrium, and it is the limit.",
    "one_state": "The state {state} obeys an equation of its own, whose one stable point is the "
    "limit.",
    "others_follow": "Each other state follows by a stable linear equation.",
    "least": "The function is convex, and it is least at the equilibrium.",
    "never_rises": "Its derivative is never positive.",
    "never_rises_in": "Its derivative is never positive where {conditions: and }, and every "
    "solution tends to that region.",
    # Delays and fractional orders. The first three are reasons, inside another sentence.
    "has_delay": "the model has a delay, and the equations without it may give another answer",
    "has_order": "the model has a fractional order, and ordinary equations may give another answer",
    "past_decides": "the ordinary equations keep a total that this model does not keep, so their "
    "equilibria may not be the same",
    "same_equilibria": "We use the ordinary equations that have the same equilibria.",
    "as_caputo": "We read the fractional derivative as Caputo's, with an order of at most 1.",
    "matignon": "The least angle between an eigenvalue and the positive real axis is {angle:.4g}°. "
    "By Matignon's condition, the point is stable if that angle is above {limit:.4g}°.",
    "any_order": "By Matignon's condition, this settles it for every order up to 1.",
    # Runs
    "curve": "It goes from {first:.4g} to {last:.4g}. Its highest value is {peak:.4g}, near "
    "t = {time:.3g}.",
    "swings": "Its highest and lowest values differ by {first:.4g}. In a span of the same length "
    "that ends at t = {time:g}, they differ by {last:.4g}.",
    "arrival": "At t = {time:g} the run is within {distance:.1%} of it. It is {stability}.",
}


class _Wording(Formatter):
    """A formula is written as in a model file. For a list, the format is what joins its items."""

    def get_value(self, key: int | str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        value = super().get_value(key, args, kwargs)
        if not isinstance(value, str):
            return value
        return side_text(value) if key in ("printed", "ours", "ratio", "values") else local(value)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, str):
            return value
        if isinstance(value, list | tuple) and not isinstance(value, Condition):
            items = [
                side_text(x) if isinstance(x, str) else self.format_field(x, "") for x in value
            ]
            return all_of(items) if format_spec == " and " else list_mark().join(items)
        return local_numbers(_written(value, format_spec))


def side_text(text: str) -> str:
    """What a paper prints or we compute: words, a number or a formula."""
    if (words := local(text)) != text or isinstance(text, Message):
        return words
    return text if re.search(r"\d,\d", text) else local_numbers(text)  # it may have its comma


def _written(value: Any, format_spec: str) -> str:
    if isinstance(value, Condition):
        return _condition(value)
    if isinstance(value, sympy.Eq):
        return f"{plain(value.lhs)} = {plain(value.rhs)}"
    if isinstance(value, sympy.Basic):
        return plain(value)
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {_value(x)}" for name, x in value.items())
    return format(value, format_spec)


def _value(value: float | str) -> str:
    """A number that was typed keeps every digit, so that a reader can type it again."""
    if isinstance(value, str):
        return value
    return f"{value:.12g}" if float(f"{value:.12g}") == value else f"{value:.6g}"


def _condition(condition: Condition) -> str:
    """The smaller side comes first, as in p < 1, unless it is a number, as in R0 > 1."""
    left, right, signs = condition
    relation = {POSITIVE: ">", ZERO: "="}.get(signs, "≥")
    if signs != ZERO and not right.is_number:
        left, right, relation = right, left, "<" if signs == POSITIVE else "≤"
    return f"{plain(left)} {relation} {plain(right)}"


def sentence(name: str, values: Mapping[str, Any]) -> str:
    return _Wording().vformat(tr(SENTENCES[name]), (), values)
