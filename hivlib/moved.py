"""Import paths of earlier releases, which keep working after their files have moved."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "hivlib.claims.evidence": "hivlib.claims",
    "hivlib.expressions": "hivlib.model.expressions",
    "hivlib.loading": "hivlib.papers.loading",
    "hivlib.printing": "hivlib.model.printing",
    "hivlib.simulation.kinetic": "hivlib.spatial.kinetic",
    "hivlib.simulation.particles": "hivlib.spatial.particles",
    "hivlib.simulation.spatial": "hivlib.spatial.population",
    "hivlib.system": "hivlib.model.system",
    "hivlib.values": "hivlib.model.values",  # a pickled Model names it
    "hivlib.verification": "hivlib.papers.verification",
    "hivlib.view.animation": "hivlib.spatial.animation",
    "hivlib.view.ensemble": "hivlib.view.plots",
}


class OldPaths:
    """Importing an old path gives the module itself, and not a copy of it."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
