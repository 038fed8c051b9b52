"""Each GLR kernel against maximum likelihood by brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression, nnls

from charts import Runner


def best_fit(x, cones):
    """The fitted means of highest likelihood, where each cone is the positive mixtures of some shapes."""
    fits = [np.transpose(shapes) @ nnls(np.transpose(shapes), x)[0] for shapes in cones]
    fitted = min(fits, key=lambda fit: np.sum((x - fit) ** 2))
    return (np.sum(x**2) - np.sum((x - fitted) ** 2)) / 2, fitted


def cones(name, n, two_sided):
    u, one = np.arange(1.0, n + 1), np.ones(n)
    if name == "glr_sd" and two_sided:
        return [[one, -one, u, -u]]
    upward = {"glr_s": [one], "glr_l": [u], "glr_d": [u, u - 1], "glr_sd": [u - 1, n - u]}[name]
    return [upward, [-shape for shape in upward]] if two_sided else [upward]


@pytest.mark.parametrize("name", ["glr_s", "glr_l", "glr_d", "glr_sd"])
@given(
    seed=st.integers(0, 2**32),
    length=st.integers(1, 150),
    window=st.integers(4, 45),
    min_points=st.integers(2, 4),
    two_sided=st.booleans(),
    shift=st.floats(-3, 3),
    drift=st.floats(-0.5, 0.5),
)
def test_statistic_and_estimates(name, seed, length, window, min_points, two_sided, shift, drift):
    random = np.random.default_rng(seed)
    since = np.maximum(np.arange(length) - random.integers(length), 0)
    x = random.standard_normal(length) + shift * (since > 0) + drift * since
    min_points -= name in ("glr_s", "glr_l")
    runner = Runner(f"{name}:window={window},min_points={min_points},h=5,sides={'both' if two_sided else 'upper'}")
    runner.run(x, restart=False)
    found = runner.finding()

    fits = {n: best_fit(x[-n:], cones(name, n, two_sided)) for n in range(min_points, min(window, length) + 1)}
    best = max((score for score, _ in fits.values()), default=0.0)
    assert found.statistic == pytest.approx(best, rel=1e-9, abs=1e-9)
    if best > 1e-9:
        score, fitted = fits[int(found.age)]  # a start on a reading fits two segments equally well
        assert score == pytest.approx(best, rel=1e-9, abs=1e-9)
        slope = fitted[-1] - fitted[-2] if len(fitted) > 1 else fitted[0]
        if name != "glr_s":
            assert found.drift == pytest.approx(slope, abs=1e-7)
        if name in ("glr_s", "glr_sd"):
            assert found.shift == pytest.approx(fitted[0] - slope / 2 * (name == "glr_sd"), abs=1e-7)
        assert found.direction * fitted[-1] >= -1e-9


@pytest.mark.parametrize("name", ["glr_s", "glr_l", "glr_d", "glr_sd"])
@given(seed=st.integers(0, 2**32), min_points=st.integers(2, 6), h=st.floats(1, 9), upper=st.booleans())
def test_skipping_the_scan_changes_no_signal(name, seed, min_points, h, upper):
    runner = Runner(f"{name}:window=30,min_points={min_points},h={h},sides={'upper' if upper else 'both'}")
    for x in np.random.default_rng(seed).standard_t(5, 200):
        assert runner.update(x) == (runner.finding().statistic > h)


@given(seed=st.integers(0, 2**32), length=st.integers(1, 3000), level=st.floats(0, 1), drift=st.floats(-1e-3, 1e-3))
def test_isotonic_glr_equals_the_isotonic_fit(seed, length, level, drift):
    x = np.random.default_rng(seed).standard_normal(length) + level + drift * np.arange(length)
    runner = Runner(f"isotonic_glr:level={level},h=5,sides=upper")
    runner.run(x, restart=False)
    found, fit = runner.finding(), isotonic_regression(x).x
    assert found.statistic == pytest.approx(np.sum(np.maximum(fit - level, 0) ** 2) / 2)
    if found.statistic:
        assert (found.age, found.shift) == (np.sum(fit > level), pytest.approx(fit[-1]))


def test_isotonic_glr_does_not_decay_and_loses_little_when_its_stack_is_full():
    for x, tolerance in ((np.random.default_rng(0).normal(0.001, 1, 3_000_000), 1e-9), (np.linspace(0, 1, 500), 2e-3)):
        runner = Runner("isotonic_glr:h=1e9,sides=upper")
        runner.run(x)
        exact = np.sum(np.maximum(isotonic_regression(x).x, 0) ** 2) / 2
        assert runner.finding().statistic == pytest.approx(exact, rel=tolerance)
