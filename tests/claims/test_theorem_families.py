"""Seeded theorems whose truth is known: nothing true differs, and nothing false is proved.

`python tasks.py bench theorems` judges all of the cases, of which these are a part.
"""

import random

import numpy as np
import pytest

import hivlib
from benchmarks._theorems import FAMILIES, cases, model_of
from hivlib.claims.facts import states

SEED = 7


def judged(chosen):
    return [(case, hivlib.verify(case.model)[0]) for case in chosen]


@pytest.mark.parametrize("name", FAMILIES)
def test_the_written_threshold_is_where_the_disease_free_state_turns(name):
    """The truth of every case rests on this ratio, so we check it by eigenvalues alone."""
    for seed in range(4):
        model = model_of(FAMILIES[name], np.random.default_rng(seed))
        ratio = float(model.parse(FAMILIES[name].ratio).subs(model.values))
        rows = [list(model.states).index(x) for x in model.infected]
        at_rest = {**model.values, **hivlib.analysis.disease_free_state(model)}
        block = np.array(hivlib.analysis.jacobian(model)[rows, rows].subs(at_rest), dtype=float)
        assert (np.linalg.eigvals(block).real.max() > 0) == (ratio > 1)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "10 stages"])
def test_nothing_true_differs_and_nothing_false_is_proved(name):
    for case, entry in judged(random.Random(name).sample(list(cases(name, SEED)), 6)):
        if case.is_true:
            assert entry.verdict != "differs", case.name
        else:
            assert entry.verdict == "differs", case.name


@pytest.mark.parametrize("name", ["SIR", "SIRS", "SVIR", "Ross and Macdonald", "logistic growth"])
def test_without_the_search_nothing_false_is_proved(name, monkeypatch):
    for step in ("quickly", "thoroughly", "among"):
        monkeypatch.setattr(f"hivlib.claims.refutation.Refutation.{step}", lambda *_: None)
    monkeypatch.setattr("hivlib.claims.all_values.OTHER_TRIALS", 0)
    for case, entry in judged(case for case in cases(name, SEED) if not case.is_true):
        assert (entry.verdict, entry.basis) != ("reproduced", "proved"), case.name


@pytest.mark.parametrize(
    ("name", "theorem"),
    [
        *((x, "free globally") for x in ("SICA, mass action", "SICA, standard incidence")),
        *((x, "free globally") for x in ("10 stages", "logistic growth", "Ross and Macdonald")),
        ("virus, logistic cells", "free globally"),
        ("6 stages", "one above"),
        *((x, "endemic globally") for x in ("SICA, mass action", "saturating incidence", "SVIR")),
        *((x, "endemic globally") for x in ("SIRS", "SIRS, constant population")),
        ("SI, standard incidence", "endemic globally"),
    ],
)
def test_the_usual_theorems_are_proved_for_all_parameters(name, theorem):
    case = next(x for x in cases(name, SEED) if x.name.startswith(f"{name}: {theorem}"))
    (entry,) = hivlib.verify(case.model)
    assert (entry.verdict, entry.basis) == ("reproduced", "proved")
    assert not states(entry.note, "time_out")
