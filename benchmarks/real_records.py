"""Alarms on months of real sensors, with the defaults of `calibrate`. docs/benchmarks.md defines the figures."""

from benchmarks.measure import report
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.scoring.field import (
    RAMP,
    STEP,
    added_faults,
    fault_windows,
    figures,
    nab_score,
    part,
    record,
    times_of,
)
from monitor.testing.scoring.trials import limits, tep

# The fewest faults to find, and the most other alarms as a multiple of the budget.
TARGETS = {"water": (46, 4), "process": (1, None), "gas_turbine": (0, 1), "wind": (0, 1)}
SHORT_BASELINES = {"water": 1440, "gas_turbine": 750, "wind": 4320}


def rows_of(name):
    (baseline, later), (fewest, most), windows = record(name), TARGETS[name], fault_windows(name)
    entries = limits(baseline, None)
    found = figures(entries, later, windows)
    if found.faults:
        yield f"{name}: faults found", f"{found.found} of {found.faults}", f"at least {fewest}", found.found >= fewest
    else:
        for kind, fault in (("steps", STEP), ("ramps", RAMP)):
            hits, added = added_faults(entries, baseline, later, fault)
            yield f"{name}: added {kind} found", f"{hits} of {added}", "at least 90%", hits >= 0.9 * added
    target = f"at most {most}" if most else ""
    yield f"{name}: other alarms over budget", f"{found.other_alarms:.2f}", target, most and found.other_alarms <= most
    yield f"{name}: in alarm", f"{found.in_alarm:.1%}", "at most 5%", found.in_alarm <= 0.05
    if length := SHORT_BASELINES.get(name):
        short = figures(limits(part(baseline, -length), None), later, windows)
        faults = f"{short.found} found, " * bool(short.faults)
        yield f"  from the last {length:,} rows", f"{faults}{short.other_alarms:.2f}, {short.in_alarm:.1%}", "", None


def main():
    rows = [row for name in TARGETS for row in rows_of(name)]
    score = nab_score()
    rows.append(("NAB score", f"{score:.1f}", "at least 60", score >= 60))
    alarms = len(times_of(replay(tep("normal_test"), CompiledConfigs(limits(tep("normal_train"), None))).events))
    rows.append(("TEP: alarms on normal_test", str(alarms), "at most 11", alarms <= 11))
    report(rows)


if __name__ == "__main__":
    main()
