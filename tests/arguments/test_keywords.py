import pytest

from pyncvreg._arguments.keywords import refuse_unknown


@pytest.mark.parametrize(
    ("given", "meant"), [("max.iter", "max_iter"), ("returnX", "return_x"), ("thresh", "eps"), ("max_itre", "max_iter")]
)
def test_an_unknown_keyword_names_the_one_that_was_meant(given, meant):
    with pytest.raises(TypeError, match=f"fit.. has no argument '{given}'. Use {meant}="):
        refuse_unknown("fit", [given], {"max_iter", "return_x", "eps"})


def test_failing_that_it_lists_them_all():
    with pytest.raises(TypeError, match="Its arguments are: eps, max_iter"):
        refuse_unknown("fit", ["colour"], {"self", "max_iter", "eps"})
