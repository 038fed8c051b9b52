"""spcmon design gcusum"""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from monitor.commands.flags import Arl0, Json, Seed, parse_numbers
from monitor.commands.output import chart_flags, print_json, print_table, progress_bar
from monitor.text import number

if TYPE_CHECKING:
    from charts.design.gcusum import Delays


def command(
    arl0: Arl0 = 370,
    shifts: Annotated[
        list[str] | None, typer.Option("--shifts", "--shift", help="In sigmas; by default 0.5,1,2,3.")
    ] = None,
    weights: Annotated[list[str] | None, typer.Option(help="One for each shift; by default equal.")] = None,
    objective: Annotated[
        Literal["geometric", "desirability"],
        typer.Option(help="The geometric mean delay, or a score that also shuns being the worst at any shift."),
    ] = "geometric",
    sides: Annotated[Literal["both", "upper", "lower"], typer.Option(help="Which way to watch.")] = "both",
    late_slack: Annotated[
        float, typer.Option(help="How much slower than need be, as a share, it may find a late change.")
    ] = 0.005,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Search the shape of a generalized CUSUM's limit for your shifts, and show the gain over a plain CUSUM."""
    from charts.design.gcusum import design_gcusum

    sizes, shares = parse_numbers("--shifts", shifts) or [0.5, 1, 2, 3], parse_numbers("--weights", weights) or None
    with progress_bar("Searching") as progress:
        design = design_gcusum(
            arl0, sizes, shares, objective, sides, late_slack=late_slack, seed=seed, progress=progress
        )
    best, plain = design.best, design.plain
    if as_json:
        asked = {"arl0": arl0, "shifts": design.shifts, "weights": design.weights, "desirability": design.desirability}
        print_json(_document(best) | asked | {"cusum": _document(plain)})
        return

    def pair(ours: float, theirs: float) -> tuple[str, str, str]:
        return number(ours), number(theirs), f"{1 - ours / theirs:+.1%}"

    rows = [
        (f"{shift:g}", *pair(best.at_start[index], plain.at_start[index]), *pair(best.late[index], plain.late[index]))
        for index, shift in enumerate(design.shifts)
    ]
    rows.append(
        ("geometric mean", *pair(best.mean_at_start, plain.mean_at_start), *pair(best.mean_late, plain.mean_late))
    )
    print_table(
        (">shift", ">at the start", ">cusum", ">gain", ">late", ">cusum", ">gain"), rows, "Mean delay, in readings"
    )
    print(f"The best plain CUSUM is k={plain.chart.k:g}, h={number(plain.chart.h)}.")
    if design.desirability is not None:
        print(f"Desirability among the shapes tried: {design.desirability:.3f}.")
    print(f"For calibrate: {chart_flags([best.chart.spec])}")


def _document(delays: "Delays") -> dict[str, object]:
    return {
        "spec": delays.chart.spec,
        "h": delays.chart.h,
        "arl": delays.at_start,
        "late_arl": delays.late,
        "geometric_mean": delays.mean_at_start,
        "late_geometric_mean": delays.mean_late,
    }
