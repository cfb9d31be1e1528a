"""The words for each fact that a check can state. Each is a whole sentence or a whole label."""

from collections.abc import Mapping
from string import Formatter
from typing import Any

import sympy

from hivlib.model.printing import plain, values_text

SENTENCES = {
    # What counts as agreement
    "same_words": "the same words",
    "exact": "exact",
    "printed_digits": "the printed digits, rounded or truncated",
    "relative": "relative {tolerance:g}: {reason}",
    "close": "relative 1e-7",
    "equal_formulas": "equal as formulas",
    "equal_at_points": "equal to 30 digits at {count} scattered points; algebra did not settle it",
    # Numbers and formulas
    "labelled": "{label}: {evidence}",
    "number_differs": "printed {printed}, computed {ours}.",
    "number_multiple": "printed {printed}, computed {ours}, which is {ratio} times the "
    "printed value.",
    "number_ratio": "printed {printed}, computed {ours} (ratio {ratio}).",
    "one_is_infinite": "One is infinite and the other is not.",
    "forms_differ": "The printed form is {printed} and ours is {ours}.",
    "forms_differ_at": "At {values} the printed form is {printed} and ours is {ours}.",
    "missing_term": "ours minus the printed form is {term}.",
    "missing_factor": "ours is the printed form times {factor}.",
    "no_closed_form": "no closed form, so compared as numbers",
    "model_values": "the model's values",
    # Claims about all values
    "counterexample": "It fails at {values}.",
    "sampled": "It holds at all {count} sets of values that we tried. That is no proof.",
    "sign_proved": "We proved the sign for all such values.",
    "undecided": "We could not decide this: {reason}.",
    # Readings
    "convention": "This is right for R0 when {name}.",
    "convention_values": "At the model's values, R0 is then {theirs:.4g}, and by our usual "
    "convention it is {ours:.4g}.",
    "usual_formula": "Our usual convention gives {formula}.",
    "constant_total": "This treats {names: and }, which never changes, as a constant.",
    "known_totals": "This takes {totals: and }, as at the start.",
    "in_shares": "The states are shares of the changing population.",
    "other_equilibrium": "The model has more than one {kind} equilibrium. This holds for "
    "{kind}[{position}].",
    # Equilibria
    "eigenvalues": "The eigenvalues are {values:, }.",
    "zero_left_out": "A total that never changes gives a zero, which we leave out.",
    "hurwitz_fails": "A condition for stability fails for all such values.",
    "hurwitz_holds": "The Routh-Hurwitz conditions hold for all such values.",
    "count_exact": "Elimination finds no others.",
    "count_searched": "A numerical search finds no others.",
    "count_by_formulas": "We solved the equations in symbols, and found the sign of each solution.",
    "forward": "At {name} = {value:.4g}, endemic equilibria branch off above R0 = 1.",
    "backward": "At {name} = {value:.4g}, endemic equilibria branch off below R0 = 1.",
    # Runs
    "curve": "It goes from {first:.4g} to {last:.4g}. Its highest value is {peak:.4g}, near "
    "t = {time:.3g}.",
    "arrival": "At t = {time:g} the run is within {distance:.1%} of it. It is {stability}.",
}


class _Wording(Formatter):
    """A formula is written as in a model file. For a list, the format is what joins its items."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, list | tuple):
            return format_spec.join(self.format_field(item, "") for item in value)
        if isinstance(value, sympy.Eq):
            return f"{plain(value.lhs)} = {plain(value.rhs)}"
        if isinstance(value, sympy.Basic):
            return plain(value)
        return values_text(value) if isinstance(value, Mapping) else format(value, format_spec)


def sentence(name: str, values: Mapping[str, Any]) -> str:
    return _Wording().vformat(SENTENCES[name], (), values)
