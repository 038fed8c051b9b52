"""A fixed alarm limit on the gas turbine's NOx, and trips of the wind turbines, against the readings themselves."""

import numpy as np

from benchmarks.measure import report
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.scoring.field import record
from monitor.testing.scoring.fixed_rules import in_alarm, runs_of
from monitor.testing.scoring.machines import GAS_TURBINE, WIND
from monitor.testing.scoring.trials import limits

TWO_HOURS = 12
"""In the wind record's readings."""


def limit_rows():
    baseline, later = record("gas_turbine")
    for title, options in (("NOX", {}), ("NOX, with drivers", GAS_TURBINE)):
        events = replay(later, CompiledConfigs(limits(baseline, None, alarm_above=100, **options))).events
        is_open, is_above = (
            in_alarm(later.streams["NOX"], events, "NOX", "alarm_limit"),
            later.streams["NOX"].values > 100,
        )
        missed = np.sum(is_above & ~is_open)
        yield f"{title}: hours above 100 with no alarm open", f"{missed} of {is_above.sum()}", "0", missed == 0
        yield "  alarms; hours in alarm", f"{len(runs_of(is_open, 1))}; {is_open.sum()}", "", None


def trip_rows():
    baseline, later = record("wind")
    events = replay(later, CompiledConfigs(limits(baseline, None, should_run=["*_Ws_avg>5"], **WIND))).events
    for turbine in ("R80711", "R80721"):
        pitch, wind = (later.streams[f"{turbine}_{name}_avg"] for name in ("Ba", "Ws"))
        is_open = in_alarm(pitch, events, f"{turbine}_Ba_avg", "trip")
        stops = runs_of((pitch.values >= 30) & (wind.values > 5), TWO_HOURS)
        raised = sum(is_open[first:stop].any() for first, stop in stops)
        yield f"{turbine}: stops of two hours in wind, raised", f"{raised} of {len(stops)}", "all", raised == len(stops)
        yield "  trips in all", str(len(runs_of(is_open, 1))), "", None


if __name__ == "__main__":
    report([*limit_rows(), *trip_rows()])
