"""Compartment models of epidemics."""
__version__ = "0.1.0"
