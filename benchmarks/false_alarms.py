"""False signals against the budget, and what detection costs: on public plant data and on simulated streams."""

from benchmarks.measure import report
from charts import arl
from charts.design.limit import solve_limits
from monitor.testing.scoring.trials import (
    NOISES,
    budget_multiple,
    plant_faults,
    simulated,
    skab_halves,
    step_delay,
    tep,
    wear_delays,
)


def main():
    rows = []
    for name, (train, test), most in (
        ("TEP", (tep("normal_train"), tep("normal_test")), 1.5),
        ("SKAB", skab_halves(), 2),
    ):
        found = budget_multiple(train, test)
        rows.append((f"{name}: signals over budget", f"{found:.2f}", f"at most {most}", found <= most))
        for every in ("10000", "100000"):
            rows.append((f"  at one in {int(every):,}", f"{budget_multiple(train, test, every):.1f}", "", None))
    reverse = budget_multiple(tep("normal_test"), tep("normal_train"), "10000")
    rows.append(("TEP from the longer baseline, at one in 10,000", f"{reverse:.1f}", "", None))
    for cuts in ((0, 2000, 4000), (2000, 5000, 8000), (3000, 6000, 9405), (5000, 7000, 9405)):
        rows.append((f"SKAB, cut at rows {cuts}", f"{budget_multiple(*skab_halves(cuts)):.2f}", "", None))
    for name in NOISES:
        found = budget_multiple(simulated(name, 200, 2000, 0), simulated(name, 200, 10_000, 1))
        rows.append((f"{name}: signals over budget", f"{found:.2f}", "0.4 to 1.3", 0.4 <= found <= 1.3))
    for name in NOISES:
        found = budget_multiple(simulated(name, 200, 2000, 0), simulated(name, 200, 200_000, 1), "100000")
        rows.append((f"{name}: the same at one in 100,000", f"{found:.2f}", "", None))
    ratio = step_delay(200) / arl(solve_limits("glr_sd", 370).charts, 1, tau=50, early_signal="reset").arl
    rows.append(("delay at a 1-sigma step, over the ideal glr_sd's", f"{ratio:.2f}", "at most 1.3", ratio <= 1.3))
    early, delays = plant_faults()
    rows.append(("TEP plant budget: signals before the faults", str(early), "at most 3", early <= 3))
    rows.append(("TEP plant budget: rows to find each fault", str(delays), "at most 100", max(delays) <= 100))
    for name in ("independent", "AR(1) 0.9"):
        chosen, named = wear_delays(name, 200).mean(), wear_delays(name, 200, chart=["glr_sd"]).mean()
        target = f"glr_sd by name: {named:.1f}"
        rows.append((f"{name}: readings to find wear", f"{chosen:.1f}", target, chosen <= named))
    report(rows)


if __name__ == "__main__":
    main()
