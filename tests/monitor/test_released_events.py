"""Today's code gives the limits and the events that release 0.2.0 gave, and carries on from its stored states.

The recordings in frozen/release-0.2.0 were made by that release, and never change. oracle/record.py describes them.
"""

import json
from collections import Counter
from functools import cache
from itertools import compress
from math import isclose

import pytest

from monitor.limits.file import read_limits
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.testing.releases import CORRECTED, without_new_fields
from tests.monitor.oracle.running import MODES, RECORDINGS, Files, feed, finish, load, reloaded, stored
from tests.monitor.oracle.scenarios import SCENARIOS

WORKERS = ("prompt", "delayed")


@pytest.fixture(scope="module", params=SCENARIOS)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def recording(name):
    return load(name)


@pytest.fixture(scope="module")
def files(name, recording, tmp_path_factory):
    files = Files(SCENARIOS[name], tmp_path_factory.mktemp(name))
    assert files.digest == recording["digest"], "The simulated readings are no longer those that were recorded."
    return files


@pytest.fixture(scope="module")
def batches(files):
    return files.batches()


def differences(now, then, tolerance, allows_new_fields, path=""):
    if isinstance(now, dict) and isinstance(then, dict):
        for key in then if allows_new_fields else then | now:
            found, expected = now.get(key, "<absent>"), then.get(key, "<absent>")
            if found != expected:
                yield from differences(found, expected, tolerance, allows_new_fields, f"{path}.{key}")
    elif isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        for index, pair in enumerate(zip(now, then, strict=True)):
            yield from differences(*pair, tolerance, allows_new_fields, f"{path}[{index}]")
    elif isinstance(now, float) and isinstance(then, float):
        if not isclose(now, then, rel_tol=tolerance, abs_tol=1e-12):
            yield f"{path} is {now!r}, and was {then!r}"
    elif now != then:
        yield f"{path} is {now!r}, and was {then!r}"


def assert_same_events(found, expected):
    def brief(event):
        return " ".join(str(event[key]) for key in ("time", "stream", "event", "reason", "chart") if event[key])

    # The product without limits was not charted then either, but in silence.
    faults = [event for event in found if (event["event"], event["reason"]) == ("sensor_fault", "no_limits")]
    assert {event["product"] for event in faults} <= {"trial"}
    found = [event for event in found if event["reason"] != "no_limits"]
    for number, (now, then) in enumerate(zip(found, expected, strict=False)):
        reworded = {key: now[key] for key in CORRECTED}
        changed = list(differences(now, then | reworded, 1e-9, allows_new_fields=True))
        assert not changed, "\n".join([f"Event {number} is {brief(now)}, and was {brief(then)}.", *changed])
    assert [brief(event) for event in found[len(expected) :]] == [], "These events are new."
    assert [brief(event) for event in expected[len(found) :]] == [], "These events are missing."


def worker_of(configs, *arguments, **options):
    """Return Streams that bridge no short outage of a source. 0.2.0 lost the filled points before one."""
    streams, waits = Streams(configs, *arguments, **options), configs.rows["forward_fill"]["wait"]
    advance, usual = streams.advance, waits.copy()

    def advance_with_the_wait(clock):
        waits[:] = usual
        advance(clock)
        waits[:] = -1

    streams.advance, waits[:] = advance_with_the_wait, -1
    return streams


def configs_of(files, limits):
    return CompiledConfigs(read_limits(files.write_limits(limits)))


@pytest.mark.parametrize("mode", MODES)
def test_a_released_limit_file_gives_the_released_events(files, recording, mode):
    assert_same_events(files.replay(recording["limits"], mode), recording["replay"][mode])


@pytest.mark.parametrize("worker", WORKERS)
def test_readings_that_arrive_in_batches_give_the_released_events(files, recording, batches, worker):
    run = recording["workers"][worker]
    streams = worker_of(configs_of(files, recording["limits"]), **run["options"])
    assert_same_events(finish(streams, batches, files.scenario, run["options"]["is_delayed"]), run["events"])


@pytest.mark.parametrize("worker", WORKERS)
def test_released_states_carry_on_to_the_released_events(files, recording, batches, worker):
    run = recording["workers"][worker]
    for cut in run["cuts"]:
        table, records = stored(cut)
        streams = worker_of(configs_of(files, recording["limits"]), table, records=records, **run["options"])
        found = finish(streams, batches[cut["batch"] :], files.scenario, run["options"]["is_delayed"])
        assert_same_events(found, cut["events"])


@pytest.mark.parametrize("worker", WORKERS)
def test_released_states_under_changed_limits_close_their_episodes_as_they_did(files, recording, batches, worker):
    run, configs = recording["workers"][worker], configs_of(files, reloaded(recording["limits"]))
    for cut in run["cuts"]:
        table, records = stored(cut)
        streams = Streams(configs, table, records=records, **run["options"])
        is_dead = streams.headers()["sensor"]["fault"] != 0
        is_held = configs.rows["forward_fill"]["at"][streams.slots["first_config"]] != 0
        corrected = set(compress(streams.names, is_dead | is_held))

        def uncorrected(events, corrected=corrected):
            """0.2.0 called a dead sensor healthy, and stopped watching a value that was sent on change."""
            return [each for each in events if each["stream"] not in corrected or each["reason"] == "limits_changed"]

        found = feed(streams, [batches[cut["batch"]]], files.scenario, run["options"]["is_delayed"])
        assert_same_events(uncorrected(found), uncorrected(cut["reloaded"]))


def test_calibration_that_keeps_upsets_and_codes_gives_the_released_entries(files, recording):
    now, then = (
        without_new_fields(files.calibrate("--upsets", "keep", "--missing-value", "none", "--without", "spike,shape")),
        without_new_fields(recording["calibrated"]),
    )
    assert list(differences(now, then, 1e-6, allows_new_fields=False)) == []


@cache
def census():
    """How often each kind of event, each part of an entry and each situation at a cut occurs in the recordings."""
    seen = Counter()
    for recording in map(load, SCENARIOS):
        for entry in json.loads(recording["limits"])["streams"]:
            seen.update(("part", part) for part in [*entry, *entry["baseline"]])
            seen["classic", entry.get("classic", {}).get("kind")] += 1
            seen.update(("spec", chart["spec"].partition(":")[0]) for chart in entry["charts"])
        for event in recording["replay"]["updates"] + recording["replay"]["signals"]:
            seen.update([(event["event"], event["reason"]), ("kind", event["kind"]), ("chart", event["chart"])])
            seen.update(("field", field) for field, value in event.items() if value is not None)
        for run in recording["workers"].values():
            seen.update(("outcome", outcome) for outcome in run["outcomes"])
            seen.update(("worker", event["reason"]) for event in run["events"])
            for cut in run["cuts"]:
                seen.update(("cut", fact) for facts in cut["situations"].values() for fact in facts)
                seen.update(("worker", event["reason"]) for event in cut["reloaded"])
    return seen


_SENSOR_FAULTS = "stuck bad_quality running_unknown driver_missing driver_out_of_range"
COVERED = {
    "raised": [None],
    "updated": [None],
    "signal": [None],
    "cleared": "back_at_baseline settled superseded product_changed",
    "sensor_fault": _SENSOR_FAULTS,
    "sensor_ok": _SENSOR_FAULTS,
    "worker": "offline limits_changed limits_removed",
    "kind": "step drift both spike spread unclear",
    "chart": "level change spread further_change multivariate",
    "field": "product crossing_time crossing_time_range spread peak duration incident contributors point control_limit",
    "outcome": "applied missing bad_quality out_of_range bad_time late duplicate no_limits offline online bad_sample",
    "cut": ["in an episode", "sensor fault", "settled", "widened", "fallback"],
    "classic": "i-mr xbar-r xbar-s p np c u laney-p laney-u",
    "part": "pattern product asset multivariate on_change counter angle drivers cycle fallback smallest_change "
    "episodes learning specification ar tail_dof common_share",
    "spec": "multiscale binomial_cusum coupled_ewma cuscore cusum ewma gcusum gewma glr_d glr_l glr_s glr_sd "
    "isotonic_glr nelson poisson_cusum rolling_regression shewhart shiryaev_roberts trend variance_cusum "
    "western_electric",
}


def test_the_recordings_hold_every_kind_of_event_reason_and_entry():
    wanted = [
        (what, each) for what, all_ in COVERED.items() for each in (all_.split() if isinstance(all_, str) else all_)
    ]
    assert [each for each in wanted if not census()[each]] == []


def test_every_recording_has_a_scenario_that_raises_alarms():
    assert {path.name for path in RECORDINGS.iterdir()} == {f"{name}.json.xz" for name in SCENARIOS}
    assert [name for name in SCENARIOS if not all(load(name)["replay"].values())] == []
