from fractions import Fraction

import mpmath
import pytest
from flint import arb

from core.enclosing import OVERLAP, assert_is, assert_keeps_radii, raises
from qkdcert.verify.checker.balls import Undecided
from qkdcert.verify.checker.sharp.mixtures import Mixture, relative_entropy

CHOICES = [{"a": [arb(8), arb(0)], "b": [arb(16), arb(4)]}, {"c": [arb(0), arb(32)]}]
MIXTURE = Mixture("fit", [], [arb(1), arb(2)], CHOICES)


def means(**chances):
    return MIXTURE.means({name: Fraction(x) for name, x in chances.items()})


def test_each_move_is_a_variable():
    assert (MIXTURE.variables, MIXTURE.rows) == (["a", "b", "c"], ())


def test_each_move_adds_its_share_to_the_means():
    assert_is(means(), [1, 2])
    assert_is(means(a="1/4", b="3/4", c=1), [15, 37])
    assert_is(means(a=0, c="1/8"), [1, 6])


@pytest.mark.parametrize("chances", [{"a": "-1e-99"}, {"a": "1/2", "b": "0.5000001"}, {"c": 1.01}])
def test_the_moves_of_one_choice_have_probabilities(chances):
    with raises(Undecided, "fit: the witness does not hold probabilities"):
        means(**chances)


def test_the_relative_entropy_is_the_log_likelihood_ratio_of_poisson_counts():
    def log_chance(count, mean):
        return mpmath.log(mpmath.exp(-mean) * mpmath.mpf(mean) ** count / mpmath.factorial(count))

    counts, expected = [7, 0, 40, 0, 0.5], [3, 2.5, 41, 0, 0.25]
    with mpmath.workdps(50):
        true = sum(
            log_chance(x, x) - log_chance(x, m) for x, m in zip(counts, expected, strict=True)
        )
        assert_is(relative_entropy(list(map(arb, counts)), list(map(arb, expected))), true)


@pytest.mark.parametrize(("count", "mean"), [(1, 0), (1, -1), (-1, 1), (-1, -1)])
def test_a_count_that_cannot_happen_is_infinitely_far(count, mean):
    assert relative_entropy([arb(count)], [arb(mean)]) == arb.pos_inf()


@pytest.mark.parametrize("middle", [-0.5, 0.5])
def test_a_mean_or_count_that_may_be_zero_is_undecided(middle):
    for count, mean in ((arb(1), arb(middle, 1)), (arb(middle, 1), arb(1))):
        with raises(Undecided, OVERLAP):
            relative_entropy([count], [mean])


@pytest.mark.parametrize("count", [arb(0), arb(9, 1)], ids=str)
def test_the_relative_entropy_keeps_its_radii(count):
    assert_keeps_radii(lambda x, mean: relative_entropy([x], [mean]), count, arb(4, 1))
