"""What follows from a model's equations: equilibria, stability and reproduction numbers."""

from hivlib.analysis.conservation import conserved_totals
from hivlib.analysis.disease_free import disease_free_formula, disease_free_state
from hivlib.analysis.elasticity import elasticities
from hivlib.analysis.equilibria import Equilibria, Equilibrium, equilibrium_formulas
from hivlib.analysis.r0_formula import next_generation
from hivlib.analysis.reproduction import NextGeneration
from hivlib.analysis.stability import characteristic_polynomial, jacobian, routh_hurwitz

__all__ = [
    "Equilibria",
    "Equilibrium",
    "NextGeneration",
    "characteristic_polynomial",
    "conserved_totals",
    "disease_free_formula",
    "disease_free_state",
    "elasticities",
    "equilibrium_formulas",
    "jacobian",
    "next_generation",
    "routh_hurwitz",
]
