"""The paper's way of counting generations, in which every change of state starts a new one."""

from dataclasses import replace

import sympy

from hivlib import analysis
from hivlib.model import Model

__all__ = ["every_step", "step_matrix"]

CARRIERS = ("E1", "I1", "E2", "I2", "Ni")  # A is infected too, but passes nothing on


def every_step(model: Model) -> Model:
    """The same equations, with each flow into an infected state counted as a new infection.

    Its `r0()` is the number that the paper calls R0.
    """
    flows = [replace(flow, infection=flow.target in model.infected) for flow in model.flows]
    return model.replace(flows=flows)


def step_matrix(model: Model) -> sympy.Matrix:
    """The paper's K in symbols, for the states E1, I1, E2, I2 and Ni."""
    generation = analysis.next_generation(every_step(model))
    kept = [generation.states.index(state) for state in CARRIERS]
    return generation.K[kept, kept]
