"""The papers' ledgers: complete, as expected, and able to fail."""

import importlib
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import pytest

import hivlib
from hivlib.claims import Formula, Number, judge
from hivlib.claims.formulas import PROVED
from hivlib.claims.numbers import read_number

# Numbered equations, figures and tables, counted in the papers.
NUMBERED = {
    "seropositive": (16, 7, 0),
    "sita": (5, 3, 1),
    "two_cities": (0, 5, 1),
    "needles": (11, 8, 3),
    "sia": (17, 4, 0),
}
each_paper = pytest.mark.parametrize("key", hivlib.papers.KEYS)


@cache
def claims_and_ledger(key):
    """Each computation is remembered, so that only the printed side is tried again."""
    module = importlib.import_module(f"hivlib.papers.{key}.claims")
    claims = [
        replace(
            claim, check=claim.check and replace(claim.check, computed=cache(claim.check.computed))
        )
        for claim in module.claims(hivlib.load(key))
    ]
    return claims, judge(key, claims)


@each_paper
def test_every_verdict_is_the_expected_one(key):
    assert not claims_and_ledger(key)[1].surprises


@pytest.mark.parametrize("key", NUMBERED)
def test_everything_numbered_has_an_entry(key):
    places = [entry.where for entry in claims_and_ledger(key)[1]]
    for word, count in zip(("eq.", "Figure", "Table"), NUMBERED[key], strict=True):
        found = {int(m[1]) for place in places if (m := re.match(rf"{word} (\d+)", place))}
        assert found == set(range(1, count + 1)), word


@each_paper
def test_entries_explain_themselves(key):
    for claim, entry in zip(*claims_and_ledger(key), strict=True):
        assert "--" not in entry.id, f"{entry.where} is used twice"
        if entry.verdict == "differs":
            assert entry.evidence and entry.cause and entry.consequence, entry.where
        if isinstance(claim.check, Formula):
            assert entry.tolerance == PROVED, entry.where


def alterations(printed, alter):
    """Copies of `printed`, each with one piece changed."""
    if isinstance(printed, str):
        yield alter(printed)
    elif isinstance(printed, Mapping):
        for key, piece in printed.items():
            yield from ({**printed, key: changed} for changed in alterations(piece, alter))
    else:
        for index, piece in enumerate(printed):
            for changed in alterations(piece, alter):
                yield [*printed[:index], changed, *printed[index + 1 :]]


def alter(check, text):
    """A small slip: two units in the last digit, one part in a thousand, or a negation."""
    if isinstance(check, Formula):
        return f"1.001*({text}) + 1e-9"
    if not isinstance(check, Number):
        return f"not {text}"
    number = read_number(text)
    if number.value == float("inf"):
        return "1e9"
    if not number.unit:
        return f"1.001*({text}) + 1e-9"
    steps = round(number.value.real / number.unit) + 2
    steps += round(3 * (check.tolerance or 0) * abs(number.value) / number.unit)
    imaginary = re.search(r"[-+][^-+]+(e[-+]\d+)?[ij]$", text.replace(" ", ""))
    return f"{steps}e{f'{number.unit:e}'.partition('e')[2]}{imaginary[0] if imaginary else ''}"


@each_paper
def test_altering_any_printed_piece_flips_its_verdict(key, monkeypatch):
    # Naming the missing factor is slow, and plays no part in the verdict.
    claims, ledger = claims_and_ledger(key)
    monkeypatch.setattr("hivlib.claims.formulas._relation", lambda *_: "")
    monkeypatch.setattr("hivlib.claims.formulas._typeset", lambda *_: "")
    altered = 0
    for claim, entry in zip(claims, ledger, strict=True):
        if entry.verdict not in ("reproduced", "reconstructed"):
            continue
        for printed in alterations(claim.check.printed, lambda x, c=claim.check: alter(c, x)):
            (flipped,) = judge(key, [replace(claim, check=replace(claim.check, printed=printed))])
            assert flipped.verdict == "differs", (claim.where, printed)
            altered += 1
    assert altered >= ledger.counts()["reproduced"] > 0


def test_changing_the_model_flips_verdicts():
    flipped = {entry.where for entry in hivlib.verify("sita", beta=0.00501).surprises}
    assert {"Table 1", "Simulation 1, R0", "Simulation 2, R0", "Simulation 2, E2"} <= flipped


@each_paper
def test_a_papers_inputs_must_be_equal_and_not_merely_round(key):
    claims, _ = claims_and_ledger(key)
    inputs = [c for c in claims if c.about.startswith(("the model runs on", "the model starts"))]
    assert inputs
    for claim in inputs:
        nudged = {name: value * 1.000001 for name, value in claim.check.computed().items()}
        assert not replace(claim.check, computed=nudged.copy).run().holds, claim.where
