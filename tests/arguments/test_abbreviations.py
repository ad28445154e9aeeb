import pytest

from pyncvreg._arguments.checks import choice

WORDS = ("SCAD", "slope", "class", "coefficients", "cv", "cv1se")


@pytest.mark.parametrize(
    ("given", "meant"), [("coef", "coefficients"), ("CL", "class"), ("S", "SCAD"), ("sc", "SCAD"), ("cv", "cv")]
)
def test_the_start_of_one_word_stands_for_it(given, meant):
    assert choice("type", given, WORDS) == meant


@pytest.mark.parametrize(
    ("given", "message"),
    [("c", "type='c' could be short for any of 'class', 'coefficients'"), ("", "one of"), ("coefs", "one of")],
)
def test_nothing_else_is_guessed(given, message):
    with pytest.raises(ValueError, match=message):
        choice("type", given, WORDS)
