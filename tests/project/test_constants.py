"""benchmarks.constants knows every constant, and can switch one off."""

from benchmarks.constants import constants, switched_off
from benchmarks.off_values import OFF, WITHOUT_A_SAY


def test_a_new_constant_is_listed_with_the_value_that_switches_it_off():
    assert set(constants()) == OFF.keys() | WITHOUT_A_SAY


def test_what_derives_from_a_constant_is_switched_off_with_it():
    names = {}
    exec(switched_off("A, B = 1, 2\nC = 10 * B\n", "B", "0"), names)
    assert (names["A"], names["C"]) == (1, 0)
