"""Small SBML documents built with libSBML alone, and libroadrunner as the reference solver."""

import re

import libsbml
import numpy as np
import pytest


def document(
    *reactions,
    species=None,
    parameters=None,
    compartments=None,
    assign=None,
    rates=None,
    start=None,
    functions=None,
    level=(3, 2),
    edit=None,
):
    """SBML text. A reaction is `2 A + B -> C; rate; local=value`, with <-> if reversible.

    A species is a concentration in the compartment `cell`, or a dictionary of libSBML's setters.
    """
    sbml = libsbml.SBMLDocument(*level)
    model = sbml.createModel()
    assign, rates = assign or {}, rates or {}
    for key, formula in (functions or {}).items():
        _set(model.createFunctionDefinition(), Id=key, Math=_math(formula))
    for table, create, setter in (
        (compartments or {"cell": 2.5}, model.createCompartment, "Size"),
        ({"k": 0.3} if parameters is None else parameters, model.createParameter, "Value"),
    ):
        for key, value in table.items():
            constant = key not in {*assign, *rates}
            _set(create(), Id=key, Constant=constant, **({} if value is None else {setter: value}))
    for key, given in ({"A": 4, "B": 1} if species is None else species).items():
        given = given if isinstance(given, dict) else {"InitialConcentration": given}
        flags = dict.fromkeys(["HasOnlySubstanceUnits", "BoundaryCondition", "Constant"], False)
        _set(model.createSpecies(), **{"Id": key, "Compartment": "cell", **flags, **given})
    for table, create in (assign, model.createAssignmentRule), (rates, model.createRateRule):
        for key, formula in table.items():
            _set(create(), Variable=key, Math=_math(formula))
    for key, formula in (start or {}).items():
        _set(model.createInitialAssignment(), Symbol=key, Math=_math(formula))
    for number, text in enumerate(reactions, 1):
        _add_reaction(model, f"r{number}", *text.split("; "))
    if edit:
        edit(model)
    return libsbml.writeSBMLToString(sbml)


def _add_reaction(model, key, scheme, rate, *local):
    reaction = _set(model.createReaction(), Id=key, Reversible="<->" in scheme, Fast=False)
    creators = reaction.createReactant, reaction.createProduct
    for side, create in zip(re.split("<?->", scheme), creators, strict=True):
        for count, name in re.findall(r"([\d.]*) ?([A-Za-z]\w*)", side):
            _set(create(), Species=name, Stoichiometry=float(count or 1), Constant=True)
    law = _set(reaction.createKineticLaw(), Math=_math(rate))
    for name, value in (each.split("=") for each in local):
        create = law.createLocalParameter if model.getLevel() == 3 else law.createParameter
        _set(create(), Id=name, Value=float(value))


def _set(element, **values):
    for key, value in values.items():
        getattr(element, f"set{key}")(value)
    return element


def _math(formula):
    tree = libsbml.parseL3Formula(formula)
    assert tree is not None, libsbml.getLastParseL3Error()
    return tree


def reference(text, ids, times):
    """libroadrunner's trajectory of each id, in the unit that the id has in formulas."""
    roadrunner = pytest.importorskip("roadrunner", reason="it has no wheel for this platform")
    parsed = libsbml.readSBMLFromString(text)
    species = parsed.getModel().getListOfSpecies()
    levels = {each.getId() for each in species if not each.getHasOnlySubstanceUnits()}
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance = 1e-12
    runner.integrator.absolute_tolerance = 1e-18
    runner.integrator.maximum_num_steps = 1_000_000
    runner.timeCourseSelections = [f"[{key}]" if key in levels else key for key in ids]
    return np.array(runner.simulate(times[0], times[-1], len(times)))


def worst_error(model, text, until, ids=None):
    """The largest gap from libroadrunner, as a fraction of that state's largest value."""
    times = np.linspace(0, until, 101)
    expected = reference(text, ids or list(model.states), times)
    gaps = np.abs(model.simulate(times).values - expected).max(axis=0)
    return (gaps / np.maximum(np.abs(expected).max(axis=0), 1e-300)).max()
