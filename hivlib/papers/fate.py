"""Where a run ends up, in words that a `Statement` can compare with a paper's."""

from hivlib.model import Model

__all__: list[str] = []

NEAR = 1e-3


def fate(model: Model, until: float) -> tuple[str, str]:
    """The equilibrium that the model's run has reached by `until`, and the evidence."""
    end = model.simulate([0, until]).values[-1]
    gaps = {point: abs(end - list(point.state.values())).max() for point in model.equilibria()}
    nearest = min(gaps, key=gaps.__getitem__)
    if gaps[nearest] >= NEAR:
        return "does not settle", f"At t = {until:g} no equilibrium is within {NEAR:g}."
    return (
        f"tends to the {nearest.kind} equilibrium, which is {nearest.stability}",
        f"At t = {until:g} the run is within {NEAR:g} of it.",
    )
