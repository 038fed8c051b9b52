"""Calibration from histories that nobody has cleaned, and what leaving upsets out costs on clean ones.

docs/benchmarks.md defines the figures.
"""

import numpy as np

from benchmarks.measure import report
from monitor.testing.scoring.field import STEP, added_faults, nab_score, record
from monitor.testing.scoring.trials import NOISES, limits, signals, simulated
from monitor.testing.scoring.units import record_figures, uncleaned, with_gross_faults

# The fewest faults to find, and the most other alarms as a multiple of the budget.
UNCLEANED = {"water": (16, 3), "logan_river": (18, 1)}
KEPT = {"upsets": "keep", "missing_value": ["none"]}
CLEAN = ["water", "process", "gas_turbine", "wind", "logan_river", "smap_msl", "metal_etch", "wells_3w", "ims_bearings"]


def scored(name, baseline, later, **options):
    return record_figures(name, limits(baseline, None, **options), later)


def in_words(found):
    return f"{found.found} of {found.faults}; " * bool(found.faults) + f"{found.other_count} ({found.other_alarms:.2f})"


def uncleaned_rows():
    for name, (fewest, most) in UNCLEANED.items():
        halves = uncleaned(*record(name))
        now, kept = scored(name, *halves), scored(name, *halves, **KEPT)
        is_met = now.found >= fewest and now.other_alarms <= most
        yield f"{name}, uncleaned", in_words(now), f"at least {fewest}; at most ({most})", is_met
        yield "  with the upsets kept", in_words(kept), "", None


def gross_fault_rows():
    for name in ("gas_turbine", "wind"):
        baseline, later = record(name)
        clean, added, _ = added_faults(limits(baseline, None), baseline, later, STEP)
        for faults in (1, 6, 25):
            dirty = with_gross_faults(baseline, seed=faults, faults=faults)
            now, kept = (
                added_faults(limits(dirty, None, upsets=each), baseline, later, STEP)[0] for each in ("exclude", "keep")
            )
            what, target = f"{name}, 3% in {faults} gross faults: steps found", f"90% of {clean}"
            yield what, f"{now} of {added}; {kept} if kept", target, now >= 0.9 * clean


def clean_rows():
    for name in CLEAN:
        now, kept = (scored(name, *record(name), **each) for each in ({}, KEPT))
        is_met = now.found >= kept.found and (now.other_alarms <= 1 or now.other_count <= 1.25 * kept.other_count)
        yield f"{name}, clean", in_words(now), f"{in_words(kept)}, or 1.25 times", is_met
    score = nab_score()
    yield "NAB score", f"{score:.1f}", "at least 62", score >= 62


def simulated_rows():
    for noise in NOISES:
        history, later = simulated(noise, 100, 5000, 1), simulated(noise, 100, 20_000, 2)
        entries = limits(history, "10000")
        share = np.sum([upset.readings for entry in entries for upset in entry.provenance.upsets]) / len(history)
        rate = len(signals(later, entries)) / (len(later) / 10_000)
        yield (
            f"{noise}: left out; false signals",
            f"{share:.2%}; {rate:.2f}",
            "under 0.5%; 1",
            share < 0.005 and rate <= 1,
        )


def main():
    report([*uncleaned_rows(), *gross_fault_rows(), *clean_rows(), *simulated_rows()])


if __name__ == "__main__":
    main()
