"""Classic charts of samples that differ in size, are empty, or have lost a member."""

import numpy as np
import pytest
from scipy.special import gamma

from charts.classic.chart import classic_chart
from charts.errors import ChartError
from monitor.history.options import ReadOptions
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay, sample_problems
from monitor.testing.cli import json_lines
from monitor.testing.simulators.plant import at, second
from tests.support.classic import calibrated
from tests.support.needs import ROOT

CASES = ROOT / "tests/monitor/cases"


def test_an_infinite_member_leaves_the_rest_of_its_subgroup():
    flags = "--classic", "xbar-r", "--lower-spec", 12.4, "--capability-sigma", "pooled"
    [stream] = json_lines("chart", CASES / "inf_in_subgroup.csv.gz", *flags)[0]["streams"]
    assert stream["charts"][0]["points"][0] == pytest.approx(12.51067, abs=5e-6)
    assert stream["sigma"] == pytest.approx(0.020857, abs=5e-7)
    assert stream["capability"]["sigma_within"] != stream["sigma"]


def test_a_week_with_nothing_inspected_is_a_missing_point():
    history, entries, charted = calibrated(CASES / "none_inspected.csv.gz", ReadOptions(size_column="n"), classic="p")
    chart, configs = charted.streams[0].stages[None], CompiledConfigs(entries)
    assert np.flatnonzero(np.isnan(chart.charts[0].points)).tolist() == [6]
    assert chart.charts[0].centre == pytest.approx(0.053563, abs=5e-7)
    assert any("Nothing was inspected at point 7" in advice for advice in chart.advice)
    outcomes = replay(history, configs).outcomes
    assert {outcome.label: total for outcome, total in outcomes.items()} == {"applied": 23, "missing": 1}
    assert not sample_problems(history, configs)


@pytest.mark.parametrize(
    ("counts", "sizes", "expected"),
    [
        ([11 * n for n in range(1, 7)], [100 * n for n in range(1, 7)], []),
        ([11] * 14, [100] * 14, []),
        ([11, 44] * 7, [100, 400] * 7, []),
        ([1010, 102, 1030, 104, 1050, 106], [10000, 1000] * 3, [(6, "nelson_3")]),
        ([1010, 102] * 7, [10000, 1000] * 7, [(14, "nelson_4")]),
    ],
    ids=["level with growing sizes", "level", "level with alternating sizes", "rising", "alternating"],
)
def test_rules_3_and_4_look_at_the_plotted_points(tmp_path, counts, sizes, expected):
    rows = [f"{at(index)},{count},{size}" for index, (count, size) in enumerate(zip(counts, sizes, strict=True))]
    (path := tmp_path / "late.csv").write_text("\n".join(["time,late,n", *rows]))
    choices = {"classic": "p", "target": 0.1, "rules": "nelson:3,4"}
    history, entries, charted = calibrated(path, ReadOptions(size_column="n"), **choices)
    assert [signal[:2] for signal in charted.streams[0].stages[None].charts[0].signals] == expected
    signals = replay(history, CompiledConfigs(entries), signals=True).events
    assert [(second(signal.time) + 1, signal.chart) for signal in signals] == expected


def test_the_pooled_standard_deviation_changes_only_cp_and_cpk():
    subgroups = [[1.0, 3.0], [2.0, 4.0, 6.0], [1.0, 1.0, 4.0, 6.0]]
    plain, pooled = (
        classic_chart(subgroups, "xbar-s", lower_spec=-9, upper_spec=15, capability_sigma=sigma)
        for sigma in ("chart", "pooled")
    )
    # The squares within the subgroups sum to 2, 8 and 18, with six degrees of freedom in all.
    sigma = np.sqrt(28 / 6) / (np.sqrt(2 / 6) * gamma(3.5) / gamma(3))
    assert pooled.capability.sigma_within == pytest.approx(sigma)
    assert pooled.capability.cp == pytest.approx(4 / sigma)
    assert (pooled.sigma, pooled.capability.ppk) == (plain.sigma, plain.capability.ppk)


@pytest.mark.parametrize(
    ("data", "kind", "spec", "cause"),
    [([1, 2, 4], "i-mr", 0, "needs subgroups"), ([[1, 2], [2, 4]], "xbar-r", None, "need a specification")],
)
def test_a_pooled_standard_deviation_that_would_go_unused_is_refused(data, kind, spec, cause):
    with pytest.raises(ChartError, match=cause):
        classic_chart(data, kind, lower_spec=spec, capability_sigma="pooled")
