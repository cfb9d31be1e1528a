import pytest
import sympy

from hivlib import InputError
from hivlib.claims import Claim, Formula, Number, Statement, judge, shape, sign
from hivlib.model.expressions import parse
from hivlib.view.ledger import ledger_html


@pytest.mark.parametrize(
    ("printed", "ours", "holds"),
    [
        ("1.82", 1.818, True),
        ("1.81", 1.818, True),
        ("1.80", 1.818, False),
        ("1.82", 1.811, False),
        ("-1.81", -1.818, True),
        ("1.81", -1.818, False),
        ("0.2", 0.3, False),
        ("135900", 135768.8, False),
        ("1.35e5", 135768.8, True),
        ("3.125 × 10^-2", 1 / 32, True),
        ("1/32", 0.03125, True),
        ("1/32", 0.03126, False),
        ("-0.079 + 0.1446i", -0.07927 + 0.14462j, True),
        ("-0.079 - 0.1446i", -0.07927 + 0.14462j, False),
        ("-0.079", -0.07927 + 0.14462j, False),
        ("12i", 12j, True),
        ("inf", float("inf"), True),
        ("4", float("inf"), False),
        ("4", float("nan"), False),
    ],
)
def test_numbers_agree_to_their_printed_digits(printed, ours, holds):
    assert Number(printed, lambda: ours).run().holds == holds


def test_number_options_and_refusals():
    assert not Number(["2.0", "1.0"], lambda: [1, 2]).run().holds
    assert Number(["2.0", "1.0"], lambda: [1, 2], any_order=True).run().holds
    assert not Number(["1.0", "1.0"], lambda: [1, 2], any_order=True).run().holds
    assert Number("100", lambda: 102, tolerance=0.03, reason="read from a graph").run().holds
    assert "1/2 times" in Number("3.00", lambda: 1.5).run().evidence
    with pytest.raises(InputError, match="reason"):
        Number("1", lambda: 1, tolerance=0.1)
    with pytest.raises(InputError, match=r"write 2\.999"):
        Number("2,999", lambda: 3).run()
    for kind in (Number, Formula):
        with pytest.raises(InputError, match="nothing is printed"):
            kind("?", lambda: 3).run()


@pytest.mark.parametrize(
    ("printed", "ours", "evidence"),
    [
        ("(a + b)^2", "a^2 + 2*a*b + b^2", None),
        ("sqrt(a)*sqrt(b/c^2)", "sqrt(a*b)/c", None),
        ("(a*b)^(1/3)", "a^(1/3)*b^(1/3)", None),
        ("a*sqrt(3 + 2*sqrt(2))^2", "a*(1 + sqrt(2))^2", None),
        ("a*log(6)", "a*(log(2) + log(3))", None),
        ("a/b", "a/(b*c)", "times 1/c"),
        ("a*b + c", "a*b + c - d", "printed form is -d"),
        ("a", "-a", "printed form is"),
        ("a", "max(a, b)", "printed form is"),
        ("a*(1 + 1e-20)", "a", "printed form is"),
    ],
)
def test_formulas_are_identities(printed, ours, evidence):
    finding = Formula(printed, lambda: parse(ours)).run()
    assert finding.holds == (evidence is None)
    assert (evidence or "") in finding.evidence
    assert finding.tolerance == "equal as formulas"


def test_agreement_at_the_models_values_alone_is_not_enough():
    assert not Formula("a", lambda: parse("b"), at={"a": 1, "b": 1}).run().holds


def test_verdicts():
    true, false = (Statement("up", lambda word=word: (word, "")) for word in ("up", "down"))
    ledger = judge(
        "paper",
        [
            Claim("eq. 1", "", true),
            Claim("eq. 2", "", false),
            Claim("Figure 1", "", true, "reconstructed", assumes="a start"),
            Claim("Figure 2", "", false, "reconstructed", assumes="a start"),
            Claim("eq. 3", "", None, "unreadable"),
            Claim("eq. 4", "", Formula(["a"], lambda: sympy.Matrix([1, 2])), "differs"),
        ],
    )
    verdicts = ["reproduced", "differs", "reconstructed", "differs", "unreadable", "differs"]
    assert [entry.verdict for entry in ledger] == verdicts
    assert [entry.where for entry in ledger.surprises] == ["eq. 2", "Figure 2"]


def test_text_stays_text_on_the_page():
    tag = "<script>x</script>"
    ledger = judge(tag, [Claim(tag, tag, Statement(tag, lambda: (tag, tag)), assumes=tag)])
    assert "<script" not in ledger_html(ledger)


def test_words_for_shapes_and_signs():
    assert shape([0, 5, 4.99, 9, 2]) == "rises, then falls"
    assert shape([100, 100.5, 100]) == "level"
    texts = ["a/(a + b)", "-a - b^2", "a - b", "(a^2 - b^2)/(a - b)", "a - a", "exp(a) - 2"]
    words = ["positive", "negative", "undecided", "positive", "zero", "undecided"]
    assert [sign(parse(text)) for text in texts] == words
    assert sign(parse("(sqrt(2)*a + sqrt(2)*b)/sqrt(2)")) == "positive"
