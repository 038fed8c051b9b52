import pytest

from monitor.reports.sections.false_alarm_check import SignalCount, Verdict


@pytest.mark.parametrize(
    ("signals", "expected", "verdict"),
    [
        (0, 0.01, Verdict.TOO_SHORT),
        (1, 0.01, Verdict.DOUBTFUL),
        (6, 0.01, Verdict.EXCEEDED),
        (2, 1.0, Verdict.TOO_SHORT),
        (0, 10.0, Verdict.CONSISTENT),
        (13, 10.0, Verdict.CONSISTENT),
        (19, 10.0, Verdict.DOUBTFUL),
        (30, 10.0, Verdict.EXCEEDED),
    ],
)
def test_verdict(signals, expected, verdict):
    assert SignalCount(10_000, signals, expected).verdict == verdict


def test_no_signal_bounds_the_rate_by_twice_the_rule_of_three():
    assert "exceed 0.6 times" in SignalCount(10_000, 0, 10.0).explained()
