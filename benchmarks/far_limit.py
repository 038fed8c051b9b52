"""Confirms a limit that was solved for an ARL of a million, by waiting for its signals."""

from benchmarks.measure import report
from charts import arl, solve_limits


def main():
    [chart] = solve_limits("glr_sd", 1e6).charts
    found = arl(chart, runs=1500, seed=1)
    assert found.method == "simulation"
    report(
        [
            (
                chart.spec,
                f"{found.arl:,.0f} ± {found.se:,.0f}",
                "within 15% of 1,000,000",
                abs(found.arl / 1e6 - 1) < 0.15,
            )
        ]
    )


if __name__ == "__main__":
    main()
