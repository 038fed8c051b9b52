"""Records what release 0.2.0 does in each scenario. It must be run by that release, and refuses any other code:

    git worktree add ../spcmon-0.2.0 839eb00
    python -m venv ../spcmon-0.2.0/.venv && ../spcmon-0.2.0/.venv/bin/pip install -e ../spcmon-0.2.0
    cd tests/monitor && ../../../spcmon-0.2.0/.venv/bin/python -m oracle.record [SCENARIO...]

Without names it records only the scenarios that have no recording yet. The recordings were made on x86-64 Linux with
NumPy 2.4.6, SciPy 1.17.1 and Numba 0.68.1.

A recording is compressed JSON with these fields:

    digest      the SHA-256 of the simulated readings
    calibrated  the limit file that `spcmon calibrate` wrote
    limits      the limit file that was run, which differs where the scenario edits it
    replay      the events of `spcmon replay` in each mode
    workers     for a worker that charts readings at once, and for one that delays them: its events, the outcomes of
                its readings, and its cuts. A cut has the stored states and records, what each stream was doing, the
                events that followed a restart, and the events of a restart under changed limits.
"""

import json
import lzma
import sys
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from monitor.limits.file import read_limits
from monitor.readings import Outcome

from .running import CUTS, MODES, RECORDINGS, Files, feed, finish, reloaded, stored
from .scenarios import SCENARIOS


def record(files):
    calibrated = limits = files.calibrate()
    if files.scenario.edit:
        document = json.loads(calibrated)
        files.scenario.edit(document)
        limits = json.dumps(document, indent=2)
    return {
        "digest": files.digest,
        "calibrated": calibrated,
        "limits": limits,
        "replay": {mode: compact(files.replay(limits, mode)) for mode in MODES},
        "workers": {
            "prompt": record_worker(files, limits, {"is_delayed": False, "updates": True}, CUTS),
            "delayed": record_worker(files, limits, {"is_delayed": True, "updates": False}, CUTS[1:2]),
        },
    }


def record_worker(files, limits, options, cuts):
    from monitor.pipeline.plans import Plans
    from monitor.pipeline.streams import Streams

    plans, changed_plans = (Plans(read_limits(files.write_limits(text))) for text in (limits, reloaded(limits)))
    batches, how = files.batches(), (files.scenario, options["is_delayed"])
    streams, events, records, recorded_cuts, done = Streams(plans, **options), [], {}, [], 0
    for position in cuts:
        events += feed(streams, batches[done:position], *how)
        records |= streams.take_changes().records
        cut = {
            "batch": position,
            "states": {name: state.hex() for name, state in streams.table.items()},
            "records": {key.hex(): value.hex() for key, value in records.items() if value is not None},
            "situations": situations(streams),
        }
        table, kept = stored(cut)
        cut["events"] = compact(finish(Streams(plans, table, records=kept, **options), batches[position:], *how))
        table, kept = stored(cut)
        restarted = Streams(changed_plans, table, records=kept, **options)
        cut["reloaded"] = compact(feed(restarted, batches[position : position + 1], *how))
        recorded_cuts.append(cut)
        done = position
    events += finish(streams, batches[done:], *how)
    outcomes = {outcome.label: int(streams.outcomes[outcome]) for outcome in Outcome if streams.outcomes[outcome]}
    return {"options": options, "events": compact(events), "outcomes": outcomes, "cuts": recorded_cuts}


def situations(streams):
    found = {}
    for name, header, position in zip(streams.names, streams.headers(), streams.positions(), strict=True):
        facts = {
            "in an episode": header["episode"]["direction"],
            "sensor fault": header["sensor"]["fault"],
            "settled": position["settled_since"],
            "widened": position["widening"] > 1,
            "fallback": position["wanders_since"],
        }
        found[name] = [fact for fact, holds in facts.items() if holds]
    return found


def compact(value):
    """Round floats to eleven digits. That is well within the tests' tolerance, and makes the files much smaller."""
    if isinstance(value, dict):
        return {key: compact(each) for key, each in value.items()}
    if isinstance(value, list):
        return [compact(each) for each in value]
    return float(f"{value:.11g}") if isinstance(value, float) else value


def main(names):
    import monitor

    if version("spcmon") != "0.2.0" or not Path(monitor.__file__).with_name("pipeline").joinpath("plans.py").exists():
        sys.exit(f"{monitor.__file__} does not belong to release 0.2.0.")
    RECORDINGS.mkdir(exist_ok=True)
    for name in names or SCENARIOS:
        path = RECORDINGS / f"{name}.json.xz"
        if names or not path.exists():
            with TemporaryDirectory() as folder:
                recording = record(Files(SCENARIOS[name], Path(folder)))
            path.write_bytes(lzma.compress(json.dumps(recording, separators=(",", ":")).encode()))
            counts = ", ".join(f"{len(events)} {mode}" for mode, events in recording["replay"].items())
            print(f"{name}: {counts}; {path.stat().st_size:,} bytes", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
