"""Drivers, running state, incidents and the multivariate chart. docs/benchmarks.md has the method."""

import numpy as np

from benchmarks.measure import report
from monitor.assets.multivariate import SMOOTHING, distances, fit_multivariate
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.scoring import machines
from monitor.testing.scoring.field import fault_windows, figures, record
from monitor.testing.scoring.machines import TEP_FAULTS, TEP_ONSET, added_steps, tep_limits, tep_rows, tep_upset
from monitor.testing.scoring.trials import limits, tep

RECORDS = {
    "gas_turbine": (machines.GAS_TURBINE, ["AFDP", "GTEP", "TIT", "TAT", "CDP", "CO", "NOX"], 0.8),
    "wind": (machines.WIND, ["R80711_P_avg", "R80721_P_avg"], 0.9),
}
# Russell, Chiang and Braatz (2000): one less the missed detection rates of PCA's T-squared and Q.
PUBLISHED = {
    "01": (0.992, 0.997),
    "04": (0.044, 0.962),
    "05": (0.225, 0.254),
    "11": (0.206, 0.644),
    "13": (0.94, 0.955),
}
PUBLISHED_FALSE, PUBLISHED_COMPONENTS = (0.014, 0.016), 11


def driver_rows(name):
    (baseline, later), (options, streams, share) = record(name), RECORDS[name]
    entries, alone = (
        limits(baseline, None, **options),
        [each for each in limits(baseline, None) if each.name in streams],
    )
    hits, added = added_steps(entries, baseline, later, streams)
    yield f"{name}: steps of 1 found", f"{hits} of {added}", f"at least {share:.0%}", hits >= share * added
    yield "  without drivers", f"{added_steps(alone, baseline, later, streams)[0]} of {added}", "", None
    found = figures(entries, later, fault_windows(name), streams)
    yield "  other alarms over budget", f"{found.other_alarms:.2f}", "at most 2", found.other_alarms <= 2
    yield "  in alarm", f"{found.in_alarm:.1%}", "at most 8%", found.in_alarm <= 0.08


def multivariate_rows():
    for name, options in ({"water": {}, "process": {}} | {name: each[0] for name, each in RECORDS.items()}).items():
        baseline, later = record(name)
        entries = limits(baseline, None, multivariate=True, **options)
        found = figures(entries, later, fault_windows(name), [each.name for each in entries if each.multivariate])
        faults = f"{found.found} of {found.faults} faults; " * bool(found.faults)
        other = f"{found.other_count} other alarms, {found.other_alarms:.2f} of the budget"
        yield f"{name}: the multivariate chart alone", f"{faults}{other}; in alarm {found.in_alarm:.1%}", "", None


def incident_rows():
    plain, whole, single = tep_limits(), tep_limits(multivariate=True), [0, 0]
    for number in TEP_FAULTS:
        (delay, alarms, count), (sooner, _, joint) = tep_upset(plain, number), tep_upset(whole, number)
        single = [single[0] + (count == 1), single[1] + (joint == 1)]
        yield (
            f"TEP {number}: incidents",
            f"{count}, of {alarms} alarms; multivariate {joint}",
            "at most 2",
            max(count, joint) <= 2,
        )
        yield "  rows until found", f"{delay}; multivariate {sooner}", "no later", sooner <= delay
    yield "TEP: faults that are one incident", f"{single[0]}; multivariate {single[1]}", "most of 5", min(single) >= 3


def table(name):
    return np.column_stack([series.values for series in tep(name).streams.values()])


def rates(statistic):
    """As published: fitted on normal_train, with the limit at the tenth highest value of normal_test."""
    limit = np.sort(statistic(table("normal_test")))[-10]
    return [np.mean(statistic(table(f"fault_{number}"))[TEP_ONSET:] > limit) for number in TEP_FAULTS]


def detection_rows():
    train = table("normal_train")
    variances, vectors = np.linalg.eigh(np.corrcoef(train, rowvar=False))

    def scores(rows):
        return (rows - train.mean(axis=0)) / train.std(axis=0, ddof=1) @ vectors

    found = {
        "published T2": [PUBLISHED[number][0] for number in TEP_FAULTS],
        "published Q": [PUBLISHED[number][1] for number in TEP_FAULTS],
        "T2, repeated here": rates(lambda rows: (scores(rows) ** 2 / variances)[:, -PUBLISHED_COMPONENTS:].sum(axis=1)),
        "Q, repeated here": rates(lambda rows: (scores(rows) ** 2)[:, :-PUBLISHED_COMPONENTS].sum(axis=1)),
    }
    for smoothing in (1.0, SMOOTHING, 0.1):
        model = fit_multivariate(list(tep("normal_train").streams), train, 180.0, smoothing).model
        found[f"distance, smoothing {smoothing}"] = rates(lambda rows, model=model: distances(model, rows)[0])
    for name, shares in found.items():
        yield f"TEP rows beyond the limit: {name}", " ".join(f"{share:6.1%}" for share in shares), "", None

    configs = CompiledConfigs(tep_limits("normal_train", multivariate=True))

    def in_incident(name):
        history, open_now = tep(name), 0
        events, is_in = replay(history, configs).events, np.zeros(960, bool)
        for event, row in zip(events, tep_rows(history, events), strict=True):
            open_now += {"raised": 1, "cleared": -1}.get(event.event, 0) * (event.stream == "tep")
            is_in[row:] = open_now > 0
        return is_in

    shares = " ".join(f"{in_incident(f'fault_{number}')[TEP_ONSET:].mean():6.1%}" for number in TEP_FAULTS)
    yield "TEP rows in the multivariate chart's episodes", shares, "", None
    published = " and ".join(f"{share:.1%}" for share in PUBLISHED_FALSE)
    yield "  of normal_test", f"{in_incident('normal_test').mean():.1%} (published false alarms: {published})", "", None


def breakaway_rows(runs=40):
    delays, named = np.array([machines.breakaway(seed) for seed in range(runs)]).T
    measured = f"median {np.median(delays):.0f}, longest {delays.max():.0f} readings"
    yield f"one of six breaks away, {runs} runs", measured, "within 20", 0 < delays.min() <= delays.max() <= 20
    yield "  named first", f"{named.sum():.0f}", "all", named.all()


def main():
    report(
        [
            *(row for name in RECORDS for row in driver_rows(name)),
            *multivariate_rows(),
            *incident_rows(),
            *breakaway_rows(),
            *detection_rows(),
        ]
    )


if __name__ == "__main__":
    main()
