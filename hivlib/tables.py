"""Checks of the lists and tables from which a `Model` is built."""

from collections.abc import Iterable, Mapping
from typing import Any

from hivlib.errors import InputError, located, quoted, unknown_name
from hivlib.expressions import normalize
from hivlib.system import Flow, checked_name
from hivlib.values import finite_number

__all__: list[str] = []

FLOW_KEYS = ("source", "target", "rate", "infection", "name")


def as_mapping(table: object, what: str) -> dict[Any, Any]:
    if not isinstance(table, Mapping | None):
        raise InputError(f"{what} must be a table of name = value, not {quoted(table)}")
    return dict(table or {})


def as_list(items: object, what: str) -> list[Any]:
    if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
        raise InputError(f"{what} must be a list, not {quoted(items)}")
    return list(items)


def known_name(name: object, known: Iterable[str]) -> str:
    if normalize(str(name)) not in known:
        raise unknown_name(name, known)
    return normalize(str(name))


def named_table(table: object, what: str, convert: Any, known: Any = None) -> dict[str, Any]:
    """A checked copy of a table whose keys are new names, or else come from `known`."""
    checked = {}
    for key, value in as_mapping(table, what).items():
        with located(what):
            name = checked_name(key) if known is None else known_name(key, known)
            if name in checked:
                raise InputError(f"{name} is given twice")
            with located(name):
                checked[name] = convert(value)
    return checked


def plain_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text, not {quoted(value)}")
    return value


def number_pair(value: object) -> tuple[float, float]:
    items = as_list(value, "it")
    if len(items) != 2:
        raise InputError(f"expected two numbers, not {quoted(value)} (a decimal comma?)")
    return finite_number(items[0], "the first"), finite_number(items[1], "the second")


def number_range(value: object) -> tuple[float, float]:
    low, high = number_pair(value)
    if low >= high:
        raise InputError("expected [low, high] with low below high")
    return low, high


def as_flow(flow: object, number: int) -> Flow:
    if isinstance(flow, Flow):
        return flow
    with located(f"flow {number}"):
        entries = as_mapping(flow, "a flow")
        for key in entries.keys() - set(FLOW_KEYS):
            raise unknown_name(key, FLOW_KEYS, "key")
        if "rate" not in entries:
            raise InputError("it has no rate")
        return Flow(**entries)
