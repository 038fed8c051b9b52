import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from charts import ChartError, Runner, parse_chart
from tests.support.tables import REFERENCE, reference_rows

NIST = json.loads((REFERENCE / "nist_handbook.json").read_text())


def states(spec, readings):
    runner = Runner(spec)
    return np.array([[runner.update(x), *runner.state] for x in readings])


@pytest.mark.parametrize("spec", ["cusum:h=4", "gcusum:h=2.96"])
def test_the_worked_cusum_example(spec):
    rows = reference_rows("cusum_worked_example.csv")
    expected = [[float(row[name]) for name in ("c_plus", "n_plus", "c_minus", "n_minus")] for row in rows]
    assert states(spec, [float(row["z"]) for row in rows])[:, 1:] == pytest.approx(np.array(expected))


def test_the_nist_cusum():
    case = NIST["cusum"]
    found = states(f"cusum:k={case['k_data_units']},h={case['h_data_units']}", np.array(case["x"]) - case["target"])
    assert found[:, 0].argmax() + 1 == case["first_signal_1based"]
    assert found[:, 1] == pytest.approx(case["s_hi"], abs=0.0051)
    assert found[:, 3] == pytest.approx(case["s_lo"], abs=0.0051)


def test_the_nist_ewma():
    case = NIST["ewma"]
    spec, centre, sigma = f"ewma:weight={case['lambda']},h={case['L']}", case["center"], case["sigma"]
    found = states(spec, (np.array(case["x"]) - centre) / sigma)
    assert not found[:, 0].any()
    assert centre + sigma * found[:, 1] == pytest.approx(case["ewma"], abs=0.0051)
    assert centre + sigma * case["L"] * parse_chart(spec).spread == pytest.approx(case["ucl"], abs=2e-4)


@pytest.mark.parametrize(
    ("rule", "readings"),
    [
        (1, [0.1, -3.1]),
        (2, [-1] + [0.1] * 9),
        (3, [0, 0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        (4, [1.5, 0.5] * 7),
        (5, [2.1, -2.1, 0, 2.1, 0, 2.1]),
        (6, [1.1, 0, 1.1, 1.1, 1.1]),
        (7, [1.5] + [0.9, -0.9, 0] * 5),
        (8, [1.1] * 9 + [-1.1]),
    ],
)
def test_each_of_nelsons_tests_fires_on_its_last_reading(rule, readings):
    assert Runner(f"nelson:rules={rule}").run(readings).tolist() == [len(readings) - 1]


@given(st.lists(st.floats(-4, 4), min_size=1, max_size=30))
def test_exact_ewma_limits_and_the_variance_cusum_follow_their_formulas(readings):
    ewma, variance = Runner("ewma:weight=0.2,h=3,limits=exact"), Runner("variance_cusum:ratio=2,h=4")
    weights = 0.2 * 0.8 ** np.arange(len(readings))[::-1]
    ratios = norm.logpdf(readings, scale=2) - norm.logpdf(readings)
    for runner in (ewma, variance):
        runner.run(readings, restart=False)
    assert ewma.finding().statistic == pytest.approx(abs(weights @ readings) / np.linalg.norm(weights), abs=1e-9)
    assert variance.finding().statistic == pytest.approx(max(0, np.cumsum(ratios[::-1]).max()), abs=1e-9)


def test_the_coupled_ewma_follows_a_ramp():
    runner = Runner("coupled_ewma:h=3")
    runner.run(0.1 * np.arange(1, 501), restart=False)
    assert runner.finding()[4:] == pytest.approx((50.0, 0.1))


@pytest.mark.parametrize(
    ("spec", "named"),
    [
        ("cusum:k=-1", "k:"),
        ("cusum:h=nan", "h:"),
        ("cusum:h=2,head_start=3", "h must be above 3"),
        ("cusum:kk=1", "Did you mean 'k'"),
        ("cusum:k", "key=value"),
        ("cusum:k=1,k=2", "twice"),
        ("ewma:weight=1.5", "weight:"),
        ("ewma:barrier=-1", "barrier needs sides"),
        ("glr_sd:min_points=1", "min_points"),
        ("glr_s:window=1000000000", "window:"),
        ("gcusum:shape=linear", "needs slope"),
        ("gcusum:shape=linear,slope=1,knot=3", "knot belongs"),
        ("nelson:rules=9", "rules:"),
        ("trend:h=3", "h:"),
        ("variance_cusum:ratio=1", "ratio:"),
        ("shewhart:sides=left", "sides:"),
    ],
)
def test_a_bad_parameter_is_named(spec, named):
    with pytest.raises(ChartError, match=named):
        parse_chart(spec)


def test_readings_must_be_finite():
    with pytest.raises(ChartError, match="finite"):
        Runner("glr_sd:h=9").run([0.0, np.nan])
