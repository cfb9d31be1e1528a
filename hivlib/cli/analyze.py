"""`hivlib analyze`: R0, its elasticities, and the equilibria."""

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from hivlib.cli.common import add_model_arguments, load_model
from hivlib.errors import HivlibError, SolveError

if TYPE_CHECKING:
    from hivlib.model import Model

__all__: list[str] = []

HELP = "print R0, its elasticities, and the equilibria with their stability"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    model = load_model(args)
    report, notes = _reproduction(model)
    found, note = _equilibria(model)
    report |= found
    notes += [f"Equilibria: {note}"] * bool(note)
    report["note"] = ". ".join(notes)
    print(
        json.dumps(report, indent=2, allow_nan=False) if args.json else _for_people(model, report)
    )
    return 0


def _reproduction(model: "Model") -> tuple[dict[str, Any], list[str]]:
    """R0 and what follows from it. What does not exist is left empty, with a note saying why."""
    from hivlib.analysis import elasticities
    from hivlib.analysis.reproduction import INFINITE
    from hivlib.printing import plain

    report: dict[str, Any] = {"r0": None, "r0_formula": None, "elasticities": {}}
    try:
        r0 = model.r0()
    except SolveError as reason:
        return report, [str(reason)]
    if math.isinf(r0):
        return report, [INFINITE]
    report["r0"], notes = r0, []
    for key, compute in (
        ("r0_formula", lambda: plain(model.r0_formula())),
        ("elasticities", lambda: elasticities(model)),
    ):
        try:
            report[key] = compute()
        except HivlibError as reason:
            notes.append(str(reason))
    return report, notes


def _equilibria(model: "Model") -> tuple[dict[str, Any], str]:
    """The equilibria, or None where the search passes its limits, with a note."""
    try:
        points = model.equilibria()
    except SolveError as reason:
        return {"equilibria": None, "equilibria_complete": False}, str(reason)
    listed = [
        {
            "kind": point.kind,
            "state": dict(point.state),
            "stability": point.stability,
            "stability_at_fixed_totals": point.stability_at_fixed_totals,
            "eigenvalues": [[value.real, value.imag] for value in point.eigenvalues],
            "note": point.note,
        }
        for point in points
    ]
    return {"equilibria": listed, "equilibria_complete": points.complete}, points.note


def _for_people(model: "Model", report: dict[str, Any]) -> str:
    lines = [repr(model), ""]
    if report["r0"] is not None:
        lines.append(f"R0 = {report['r0']:.7g}")
    if report["r0_formula"]:
        lines.append(f"   = {report['r0_formula']}")
    if report["note"]:
        lines.append(f"Note: {report['note']}.")
    if report["elasticities"]:
        lines += ["", "Elasticities of R0 (per cent for each per cent)"]
        ranked = sorted(report["elasticities"].items(), key=lambda item: -round(abs(item[1]), 9))
        lines += [f"  {name:<12} {value:+.4f}" for name, value in ranked]
    if report["equilibria"] is None:
        return "\n".join(lines)
    lines += [
        "",
        "Equilibria" if report["equilibria"] else "No non-negative equilibrium was found.",
    ]
    for point in report["equilibria"]:
        state = ", ".join(f"{name} = {value:.7g}" for name, value in point["state"].items())
        eigenvalues = (f"{re:.5g}" + f"{im:+.5g}i" * bool(im) for re, im in point["eigenvalues"])
        lines += [f"  {point['kind']}, {point['stability']}", f"    {state}"]
        lines += [f"    eigenvalues: {', '.join(eigenvalues)}"]
        lines += [f"    {point['note']}"] * bool(point["note"])
    return "\n".join(lines)
