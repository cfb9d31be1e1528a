"""Fit a model to yearly data by maximum likelihood, with profile-likelihood intervals."""

from hivlib.fitting.estimation import fit
from hivlib.fitting.observation import Observation
from hivlib.fitting.result import Estimate, Fit, FitWarning

__all__ = ["Estimate", "Fit", "FitWarning", "Observation", "fit"]
