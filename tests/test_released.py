"""What an earlier release gave to users still works.

The model files in released/ are from faa843b. The lists of names and keys cover each release since.
"""

import importlib
import inspect
import json
from pathlib import Path

import pytest

import hivlib
from hivlib.claims import Ledger
from tooling.api import public_names
from tooling.record import record

FOLDER = Path(__file__).parent / "released"
NAMES, MEMBERS, OWN, MODELS, RECORD = (
    json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
    for name in ("names", "members", "own_quantities", "models", "record_keys")
)


def assert_has(owner, names):
    for name, arguments in names.items():
        item, released = getattr(owner, name), arguments.split()
        if released:
            assert [x for x in inspect.signature(item).parameters if x in released] == released


@pytest.mark.parametrize("path", NAMES)
def test_each_import_path_gives_its_names_with_their_arguments(path):
    assert_has(importlib.import_module(path), NAMES[path])


@pytest.mark.parametrize("name", MEMBERS)
def test_each_class_keeps_its_methods_with_their_arguments(name):
    path = next(path for path, names in NAMES.items() if name in names)
    assert_has(getattr(importlib.import_module(path), name), MEMBERS[name])


@pytest.mark.parametrize("key", OWN)
def test_an_exported_paper_still_finds_its_own_quantities(key):
    quantities = importlib.import_module(f"hivlib.papers.{key}.quantities").QUANTITIES
    assert set(OWN[key]) <= set(quantities)


def test_a_module_that_a_function_now_hides_can_still_be_reached():
    from hivlib.analysis import Branch, bifurcation
    from hivlib.simulation import sweep

    assert (bifurcation.bifurcation, bifurcation.Branch) == (bifurcation, Branch)
    assert sweep.sweep is sweep


def test_each_released_name_is_exported_by_a_subpackage():
    exported = {name for names in public_names().values() for name in names}
    assert {name for names in NAMES.values() for name in names} <= exported


@pytest.mark.parametrize("name", MODELS)
def test_a_model_file_opens_and_gives_the_same_results(name):
    model, released = hivlib.load(FOLDER / f"{name}.toml"), MODELS[name]
    assert model.r0() == pytest.approx(float(released["r0"]), rel=1e-12)
    assert dict(model.simulate([1]).final) == pytest.approx(released["state at t = 1"], rel=1e-6)
    assert [entry.verdict for entry in hivlib.verify(model)] == released["verdicts"]


def test_the_record_has_only_gained_keys():
    made = record(Ledger(hivlib.verify(FOLDER / "starter.toml")))
    made["commit"] = made["commit"] or ""  # there is none outside a repository
    assert made["format"] == 1
    parts = {"record": made, "counts": made["counts"], "claim": made["claims"][0]}
    for part, kinds in RECORD.items():
        assert {key: type(parts[part][key]).__name__ for key in kinds} == kinds
