"""SBML import and export, through libSBML (the `sbml` extra)."""

from hivlib.io.sbml.read import read_sbml
from hivlib.io.sbml.write import to_sbml

__all__ = ["read_sbml", "to_sbml"]
