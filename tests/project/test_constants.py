"""benchmarks.constants knows every constant, and can switch one off."""

from benchmarks.calibration.cells import CELLS
from benchmarks.constants import constants, switched_off, witness
from benchmarks.corpus.problems import PROBLEMS
from benchmarks.off_values import OFF, WITHOUT_A_SAY


def test_a_new_constant_is_listed_with_the_value_that_switches_it_off():
    assert set(constants()) == OFF.keys() | WITHOUT_A_SAY


def test_what_derives_from_a_constant_is_switched_off_with_it():
    names = {}
    exec(switched_off("A, B = 1, 2\nC = 10 * B\n", "B", "0"), names)
    assert (names["A"], names["C"]) == (1, 0)


def test_each_constant_names_a_witness_that_exists():
    known = {"corpus": PROBLEMS, "cell": CELLS}
    for kind, name in map(witness, OFF):
        assert kind == "test" or name in known[kind], name
