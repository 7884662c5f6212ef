"""A name means the same in a header as in a returned object, but for the stated exceptions."""

from vrcheck.subjects import _names as names


def test_the_field_of_an_estimate_is_a_column_of_estimates_too():
    others = [name for name in names.VALUES if not names.find(names.ESTIMATE, [name])]
    assert others == ["nominal_value"]


def test_the_field_of_an_error_is_a_column_of_errors_too():
    assert {names.kind_of(name) for name in names.ERRORS_BESIDE} == {names.Kind.ERROR}
    others = [name for name in names.ERRORS_BESIDE if not names.find(names.ERROR, [name])]
    assert others == ["std_dev"]


def test_the_fields_of_an_interval_are_columns_of_ends_too():
    def found(pair):
        return names.find(names.LOWER, pair) + names.find(names.UPPER, pair)

    assert [pair for pair in names.ENDS if found(pair) != [0, 1]] == [("left", "right")]
