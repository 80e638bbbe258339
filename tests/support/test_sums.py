"""Exact sums, against rational arithmetic."""

import re
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import numpy as np

import cvxjstrc
from cvxjstrc.support.sums import running_sum, two_sum

RNG = np.random.default_rng(0)
SPREAD = RNG.normal(size=300) * 10 ** RNG.uniform(-40, 40, 300)


def test_two_sum_loses_nothing():
    for first, second, *parts in zip(
        SPREAD, SPREAD[::-1], *two_sum(SPREAD, SPREAD[::-1]), strict=True
    ):
        assert sum(map(Fraction, parts)) == Fraction(first) + Fraction(second)


def test_running_sum_is_right_to_the_last_digit_while_everything_cancels():
    values = np.append(SPREAD, -np.random.default_rng(1).permutation(SPREAD))
    exact = [float(total) for total in accumulate(map(Fraction, values))]
    np.testing.assert_allclose(running_sum(values), exact, rtol=4e-16, atol=0)


def test_package_uses_no_float_that_is_wider_on_some_machines():
    wide = re.compile(r"long_?double|longfloat|float(96|128)|complex(192|256)")
    sources = Path(cvxjstrc.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if wide.search(path.read_text("utf-8"))] == []
