"""spcmon arl"""

from typing import Annotated, Literal

import typer

from monitor.commands.flags import Json, Seed, SpecArguments, Tau, Threads, parse_tau
from monitor.commands.output import print_json, progress_bar
from monitor.text import number


def command(
    specs: SpecArguments,
    shift: Annotated[float, typer.Option(help="The step, in sigmas.")] = 0.0,
    drift: Annotated[float, typer.Option(help="The drift, in sigmas a reading.")] = 0.0,
    tau: Tau = "0",
    early_signal: Annotated[
        Literal["discard", "reset"], typer.Option(help="What a signal before the change does to the run.")
    ] = "discard",
    runs: Annotated[int | None, typer.Option(min=2, help="How many runs, where it is simulated.")] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Simulate even where an exact method exists.")] = False,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """The average number of readings, after a change, until the charts signal. With no change, until a false signal."""
    from charts.run_lengths.arl import arl

    with progress_bar("Simulating") as progress:
        found = arl(
            specs,
            shift,
            drift,
            parse_tau(tau),
            early_signal,
            method="simulation" if simulate else "auto",
            runs=runs,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    if as_json:
        print_json(found)
        return
    if found.tail == "infinite":
        print("ARL infinite")
    else:
        figure = f"{number(found.arl, 5)} ± {number(found.se, 2)}" if found.se else number(found.arl, 7)
        method = f"{found.method}, {found.runs:,} runs" if found.runs else found.method
        print(f"ARL {'heavy-tailed, at least about ' if found.tail == 'heavy' else ''}{figure} ({method})")
    if found.note:
        print(found.note)
