"""The kind that says how many equilibria there are."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hivlib.claims.comparison import Observed
from hivlib.claims.facts import fact, joined
from hivlib.claims.kinds.equilibria import is_allowed, is_large, rival_hunts, threshold_hunt
from hivlib.claims.kinds.kind import Hunt
from hivlib.claims.our_side import InNumbers, InSymbols, MissedError, Place
from hivlib.claims.proofs.endemic import prove_endemic
from hivlib.claims.proofs.existence import prove_count, prove_existence, require_one_kind_of_point
from hivlib.claims.proofs.linearisation import require
from hivlib.claims.proofs.setting import Setting
from hivlib.claims.request import Request
from hivlib.errors import HivlibError, InputError, NoClosedFormError, SolveError, quoted
from hivlib.language import message
from hivlib.model.characters import normalize

MAX_PROVED = 3  # of the numbers that a bound allows, we try to prove so many


class Counted(NamedTuple):
    """Which equilibria a claim counts, and how many it allows."""

    kind: str
    least: int
    most: float

    def allows(self, number: int) -> bool:
        return self.least <= number <= self.most


def read_count(request: Request) -> Request:
    """A count is about the equilibria of one kind, and does not need one of them to exist."""
    kind = request.place.kind if request.named["point"] else "equilibria"
    request = replace(request, subject=kind, place=Place())
    _counted(request)
    return request


def _counted(request: Request) -> Counted:
    found = re.fullmatch(r"\s*([<>]=?)?\s*(\d{1,4})\s*", normalize(str(request.printed)))
    if not found:
        raise InputError(
            f'a count is a whole number or a bound such as ">= 1", not {quoted(request.printed)}'
        )
    number = int(found[2])
    least = {"<": 0, "<=": 0, ">": number + 1}.get(found[1], number)
    most = {">": math.inf, ">=": math.inf, "<": number - 1}.get(found[1], number)
    if (least, most) == (0, math.inf):
        raise InputError(f"every count is {request.printed}, so there is nothing to check")
    return Counted(request.subject, least, most)


def count(request: Request, side: InNumbers) -> Observed:
    kind, least, most = claimed = _counted(request)
    points = [point for point in side.points if kind in ("equilibria", point.kind)]
    inside = [point for point in points if is_allowed(side, point.state)]
    if claimed.allows(len(inside)):  # the paper may or may not count those outside its region
        points = inside
    elif side.domain.is_general and not all(side.has_no_negative_flow(x.state) for x in points):
        raise SolveError("a flow is negative at one of them")
    if not side.points.complete and len(points) < least:
        raise MissedError(
            message("a search, which can miss some, found {count}", count=len(points))
        )
    evidence = fact("count_exact" if side.points.complete else "count_searched")
    if not least == len(points) == most:
        evidence = joined(fact("count_found", count=len(points)), evidence)
    could_be_more = not side.points.complete and len(points) <= most < math.inf
    value = request.printed if claimed.allows(len(points)) else len(points)
    return Observed(value, evidence, "sampled" if could_be_more else "computed")


def count_hunts(request: Request, side: InSymbols) -> Iterator[Hunt]:
    kind, least, most = _counted(request)
    if kind == "equilibria":  # so that these are the numbers of endemic points
        least, most = least - 1, most - 1
    if side.model.infected and kind != "disease-free":
        # The number of endemic points is odd above the threshold, and even below it.
        if least == most or least > 0:
            yield threshold_hunt(side, side.region, -1 if least % 2 else 1)
        if most < math.inf:
            yield from rival_hunts(side, int(most))


def prove_number(request: Request, side: InSymbols) -> str:
    kind, least, most = _counted(request)
    if least == most:
        return _prove_exactly(side, kind, least)
    with suppress(HivlibError):
        require((kind, least, most) == ("endemic", 1, math.inf))
        prove_existence(side)
        return fact("count_some")
    with suppress(HivlibError):
        require(least == 0 and len(side.formulas(kind)) <= most)
        return fact("count_at_most", count=len(side.formulas(kind)))
    for number in filter(_counted(request).allows, range(least, least + MAX_PROVED)):
        with suppress(HivlibError):
            return _prove_exactly(side, kind, number)
    raise NoClosedFormError("the number of equilibria was not found for all such values")


def _prove_exactly(side: InSymbols, kind: str, number: int) -> str:
    if (kind, number) == ("endemic", 1) and is_large(side):
        with suppress(HivlibError):
            endemic = replace(side, domain=side.domain.without_states(), place=Place("endemic"))
            require_one_kind_of_point(Setting(endemic))
            prove_existence(endemic)
            prove_endemic(endemic)
            return fact("count_one_attracts")
    return prove_count(side, kind, number)
