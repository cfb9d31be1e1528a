"""A printed statement, the check that tests it against the model, and the verdict."""

from hivlib.analysis.regions import sign
from hivlib.claims.comparison import Finding, Observed, Statement
from hivlib.claims.formulas import Formula
from hivlib.claims.kinds.runs import shape
from hivlib.claims.ledger import Claim, Entry, Ledger, judge
from hivlib.claims.numbers import Number

__all__ = [
    "Claim",
    "Entry",
    "Finding",
    "Formula",
    "Ledger",
    "Number",
    "Observed",
    "Statement",
    "judge",
    "shape",
    "sign",
]
