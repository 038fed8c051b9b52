"""Alarms on months of real sensors, with the defaults of `calibrate`. docs/benchmarks.md defines the figures."""

from math import inf
from typing import NamedTuple

from benchmarks.measure import report
from monitor.clock import SECOND
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.scoring.field import RAMP, STEP, added_faults, nab_score, part, record, times_of
from monitor.testing.scoring.trials import limits, tep
from monitor.testing.scoring.units import record_figures, uncleaned


class Target(NamedTuple):
    found: int = 0
    over_budget: float = inf
    other: float = inf

    def __str__(self):
        others = f"{self.over_budget} times the budget" if self.other == inf else self.other
        return "" if self.over_budget == self.other == inf else f"at most {others}"


TARGETS = {
    "logan_river": Target(40, over_budget=1.5),
    "smap_msl": Target(36, other=48),
    "metal_etch": Target(8, other=4),
    "water": Target(51, over_budget=3.2),
    "water, uncleaned": Target(19, over_budget=3),
    "logan_river, uncleaned": Target(18, over_budget=1),
    "process": Target(1),
    "wells_3w": Target(7),
    "ims_bearings": Target(1),
    "gas_turbine": Target(over_budget=1),
    "wind": Target(over_budget=1),
}
POOLED = "logan_river", "smap_msl", "metal_etch", "water"
SHORT_BASELINES = {"water": 1440, "gas_turbine": 750, "wind": 4320}
MONTH = 30 * 86400 * SECOND


def rows_of(title, scores):
    name, target = title.removesuffix(", uncleaned"), TARGETS[title]
    baseline, later = record(name) if name == title else uncleaned(*record(name))
    entries = limits(baseline, None)
    own = scores[title] = record_figures(name, entries, later)
    if own.faults:
        found = f"{own.found} of {own.faults} ({own.all.by_chance:.1f} by chance)"
        yield f"{title}: faults found", found, f"at least {target.found}", own.found >= target.found
        yield "  by high alarms", f"{own.high.found} ({own.high.by_chance:.1f} by chance)", "", None
    else:
        for kind, fault in (("steps", STEP), ("ramps", RAMP)):
            hits, added, by_chance = added_faults(entries, baseline, later, fault)
            found = f"{hits} of {added} ({by_chance:.1f} by chance)"
            yield f"{title}: added {kind} found", found, "at least 90%", hits >= 0.9 * added
    is_met = own.other_alarms <= target.over_budget and own.other_count <= target.other
    yield "  other alarms", f"{own.other_count} ({own.other_alarms:.2f})", str(target), is_met if str(target) else None
    is_long = max(series.times[-1] - series.times[0] for series in later.streams.values()) >= MONTH
    high = f"{own.high.other} ({own.high.other / own.allowed:.2f})"
    yield (
        "  other high alarms",
        high,
        "within the budget" * int(is_long),
        own.high.other <= own.allowed if is_long else None,
    )
    yield "  in alarm", f"{own.in_alarm:.1%}", "", None
    if length := SHORT_BASELINES.get(title):
        short = record_figures(name, limits(part(baseline, -length), None), later)
        faults = f"{short.found} found ({short.all.by_chance:.1f} by chance), " * bool(short.faults)
        others = f"{short.other_count} ({short.other_alarms:.2f}), {short.in_alarm:.1%}"
        yield f"  from the last {length:,} rows", faults + others, "", None


def priority_rows(pooled):
    high, other_high = sum(each.high.alarms for each in pooled), sum(each.high.other for each in pooled)
    inside = 1 - other_high / high
    yield "high alarms in a fault", f"{high - other_high} of {high} ({inside:.1%})", "at least 85%", inside >= 0.85
    rest, other = sum(each.lower.alarms for each in pooled), sum(each.lower.other for each in pooled)
    yield "  the other priorities", f"{rest - other} of {rest} ({1 - other / rest:.1%})", "", None
    by_high, found = sum(each.high.found for each in pooled), sum(each.found for each in pooled)
    yield "faults found by high alarms", f"{by_high} of {found}", "at least 60%", by_high >= 0.6 * found


def main():
    scores = {}
    rows = [row for title in TARGETS for row in rows_of(title, scores)]
    rows += priority_rows([scores[name] for name in POOLED])
    score = nab_score()
    rows.append(("NAB score", f"{score:.1f}", "at least 66", score >= 66))
    alarms = len(times_of(replay(tep("normal_test"), CompiledConfigs(limits(tep("normal_train"), None))).events))
    rows.append(("TEP: alarms on normal_test", str(alarms), "at most 11", alarms <= 11))
    report(rows)


if __name__ == "__main__":
    main()
