"""The SITA paper's printed systems, against the slips that its ledger describes."""

import pytest

import hivlib
from hivlib.papers.sita.printed import printed_system

MODEL = hivlib.load("sita").replace(claims=()).with_values(theta=0.3)


@pytest.mark.parametrize(("number", "slip_in_a"), [(1, "-2*alpha*T"), (2, "-delta*I")])
def test_a_printed_system_has_its_slips_and_the_values_of_a_copy(number, slip_in_a):
    printed = printed_system(MODEL, number)
    slips = [(printed.equations[x] - MODEL.equations[x]).expand() for x in MODEL.states]
    assert slips == [MODEL.parse(text) for text in ("0", "theta*I", "0", slip_in_a)]
    assert printed.values == MODEL.values


def test_there_is_no_third_printed_system():
    with pytest.raises(hivlib.InputError, match="the choices are 1, 2"):
        printed_system(MODEL, 3)
