import pytest

from gtlib.parameters import check_parameter


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("mean_risk", "1e-3", 0.001),
        ("mean_risk", "7%", 0.07),
        ("mean_risks", ["1e-3", 0.1], [0.001, 0.1]),
        ("risks", "[0.1,0.2; 5 % 1]", [0.1, 0.2, 0.05, 1.0]),
        ("risks", " ", None),
        ("max_pool_size", "8", 8),
        ("max_pool_size", None, None),
    ],
)
def test_text_becomes_the_number_that_it_spells(name, value, expected):
    assert check_parameter(name, value) == expected


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("replicates", "many", "replicates is 'many'"),
        ("replicates", 2.5, "whole number"),
        ("seed", True, "seed is True"),
        ("mean_risk", "nan", "mean_risk is nan"),
        ("risks", "0,1 0,2", "decimals with a point"),
        ("risks", "0.1, x", r"risks\[1\] is 'x'"),
        ("risks", [], "empty"),
        ("example_risks", [0.1], "must hold 4 risks"),
        ("pool_risks", [0.1] * 8, "must hold 2 to 7 risks"),
        ("sheet", 2024, "put it in quotes"),
        ("replicats", 5, "Did you mean 'replicates'"),
    ],
)
def test_bad_values_are_named(name, value, message):
    with pytest.raises(ValueError, match=message):
        check_parameter(name, value)
