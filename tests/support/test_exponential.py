import mpmath
import numpy as np

from cvxjstrc.support.exponential import at_tangent_gaps


def test_tangent_gap_is_inverted_to_the_last_digits_at_every_scale():
    roots = np.r_[0, np.logspace(-40, -2, 20), np.geomspace(0.01, 600, 300)]
    with mpmath.workdps(120):
        gaps = [float(x * mpmath.exp(x) - mpmath.expm1(x)) for x in map(mpmath.mpf, roots)]
    np.testing.assert_allclose(at_tangent_gaps(np.array(gaps)), roots, rtol=3e-15)
