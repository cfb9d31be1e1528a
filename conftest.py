"""Make nbval strict, and have it compare just what `python tasks.py refresh` stores."""

import os
from unittest import mock

import pytest
from nbval.plugin import IPyNbCell

from tooling import notebooks


def pytest_itemcollected(item):
    if not isinstance(item, IPyNbCell):
        return
    # Left to itself, nbval passes a cell that was never run or that asks not to be checked.
    item.cell.execution_count = item.cell.execution_count or 0
    item.options.update(check=True, skip=False)
    compare = item.compare_outputs
    item.compare_outputs = lambda fresh, stored: compare(
        notebooks.compared(fresh), notebooks.compared(stored)
    )
    item.output_timeout = 60  # nbval's 5 s is too short for a busy computer


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """A notebook's kernel starts here; other tests must not see its settings."""
    if not isinstance(item, IPyNbCell):
        return (yield)
    with mock.patch.dict(os.environ, notebooks.KERNEL_ENVIRONMENT):
        return (yield)
