"""Imports point one way."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import hivlib

ROOT = Path(hivlib.__file__).parent
LAYERS = [
    "errors language moved model",
    "analysis simulation io",
    "claims fitting view spatial",
    "papers",
    "cli __main__ __init__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
# The only imports from a higher layer. They are the short methods of a model, such as Model.r0.
WHEN_CALLED = {
    ("model/model.py", f"hivlib.{name}")
    for name in [
        "analysis.equilibria",
        "analysis.reproduction",
        "analysis.r0_formula",
        "simulation.ode",
        "simulation.run",
        "simulation.sweep",
    ]
}
MODULES = {path.relative_to(ROOT).as_posix(): path for path in sorted(ROOT.rglob("*.py"))}


@pytest.mark.parametrize("module", MODULES)
def test_module_imports_only_from_its_layer_or_below(module):
    tree = ast.parse(MODULES[module].read_text(encoding="utf-8"))
    own = LEVEL[module.split("/")[0].removesuffix(".py")]
    for statement in ast.walk(tree):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            prefix = f"{statement.module}." if isinstance(statement, ast.ImportFrom) else ""
            is_allowed = statement not in tree.body and (module, prefix[:-1]) in WHEN_CALLED
            for alias in () if is_allowed else statement.names:
                package, _, inner = (prefix + alias.name).partition(".")
                if package == "hivlib" and inner != "__version__":
                    assert LEVEL.get(inner.partition(".")[0], len(LAYERS) - 1) <= own, inner


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import hivlib; hivlib.verify('sita')", ("io.data", "io.sbml", "fitting", "spatial")),
        ("import hivlib.spatial", ("view", "claims", "io")),
    ],
)
def test_a_small_task_imports_little(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.check_output(command, text=True).split()
    assert "hivlib.errors" in loaded and not {f"hivlib.{x}" for x in unwanted} & {*loaded}


@pytest.mark.parametrize("module", [name for name in MODULES if name.startswith("spatial/")])
def test_individuals_in_space_do_not_know_a_compartment_model(module):
    names = ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8")))
    assert "Model" not in {node.name for node in names if isinstance(node, ast.alias)}
