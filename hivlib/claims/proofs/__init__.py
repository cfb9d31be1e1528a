"""Proofs of theorems for all the values of a domain. docs/global-stability.md has the arguments.

Each step is a sign, which `analysis.regions` decides. A step that fails raises NoClosedFormError.
"""
