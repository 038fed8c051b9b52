"""Alarms on real records that were thinned by a dead band, against those on the full records."""

from benchmarks.measure import report
from monitor.testing.scoring.field import fault_windows, figures, record
from monitor.testing.scoring.trials import limits
from monitor.testing.simulators.dead_band import through_dead_band

SHARE = 0.25
"""Of each stream's standard deviation in its baseline."""


def rows_of(name, is_judged):
    (baseline, later), windows = record(name), fault_windows(name)
    bands = {stream: SHARE * series.values[series.flaws == 0].std() for stream, series in baseline.streams.items()}
    thin_baseline, thin_later = (through_dead_band(each, bands) for each in (baseline, later))
    entries = limits(thin_baseline, None)
    full, thin = figures(limits(baseline, None), later, windows), figures(entries, thin_later, windows)
    recognised = f"{sum(bool(entry.on_change) for entry in entries)} of {len(bands)} streams"
    yield f"{name}: {len(thin_later) / len(later):.0%} of the readings are sent", f"{recognised} recognised", "", None
    if full.faults:
        verdict = ("90%", thin.found >= 0.9 * full.found) if is_judged else ("", None)
        yield "  faults found", f"{thin.found}, against {full.found}", *verdict
    verdict = ("1.5 times", thin.other_count <= 1.5 * full.other_count) if is_judged else ("", None)
    yield "  other alarms", f"{thin.other_count}, against {full.other_count}", *verdict
    yield "  in alarm", f"{thin.in_alarm:.1%}, against {full.in_alarm:.1%}", "", None


if __name__ == "__main__":
    report([row for name in ("water", "gas_turbine", "wind", "process") for row in rows_of(name, name == "water")])
