"""The table of kinds takes a reader's quantities, and every fact has its words."""

import ast
import pickle
from pathlib import Path
from string import Formatter

import pytest
from models import seir

import hivlib
from hivlib.claims import Observed
from hivlib.view.sentences import SENTENCES


def test_a_reader_adds_numbers_formulas_and_words():
    quantities = {
        "herd": lambda model: 1 - 1 / model.r0_formula(),
        "days": lambda model: 1 / model.values["gamma"],
        "spread": lambda model: Observed("grows" if model.r0() > 1 else "ends", "We used R0."),
    }
    right = [
        {"quantity": "own.herd", "formula": "(R0 - 1)/R0"},
        {"quantity": "own.days", "printed": "10.0"},
        {"quantity": "own.spread", "printed": "grows"},
    ]
    wrong = [right[0] | {"formula": "1/R0"}, *(x | {"printed": "11.0"} for x in right[1:])]
    ledger = hivlib.verify(seir.replace(claims=right + wrong), quantities)
    assert [entry.verdict for entry in ledger] == ["reproduced"] * 3 + ["differs"] * 3
    assert (ledger[0].basis, ledger[2].evidence) == ("proved", "We used R0.")
    assert tuple(pickle.loads(pickle.dumps(ledger))) == tuple(ledger)


@pytest.mark.parametrize("quantities", [{"days": 3}, ["days"]])
def test_quantities_that_are_no_functions_are_refused(quantities):
    with pytest.raises(hivlib.InputError, match="quantities"):
        hivlib.verify(seir, quantities)


def test_each_fact_has_a_sentence_with_its_values_and_no_sentence_is_left_over():
    texts = set()
    for path in Path(hivlib.__file__).parent.rglob("*.py"):
        if path.name == "sentences.py":
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            texts |= {node.value} if isinstance(node, ast.Constant) else set()
            is_fact = isinstance(node, ast.Call) and ast.unparse(node.func) == "fact"
            if is_fact and isinstance(node.args[0], ast.Constant):
                wanted = {x for _, x, _, _ in Formatter().parse(SENTENCES[node.args[0].value]) if x}
                given = {keyword.arg for keyword in node.keywords}
                assert None in given or given == wanted, (path.name, node.lineno)
    assert set(SENTENCES) <= texts
