import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.decoders.compiled import decoder as compiled_module
from monitor.decoders.compiled.decoder import compiled_decoder
from monitor.decoders.json import JsonDecoder
from monitor.decoders.registry import build_decoder
from monitor.readings import Outcome
from monitor.runtime.admission import Admission
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.testing.cli import environment
from monitor.testing.messages.fuzzing import SOUND
from monitor.testing.messages.records import FakeRecord, assert_decoded_alike, compiled_count
from monitor.testing.simulators.plant import START, at, entry

JSON = build_decoder("json")


def compare(*values, spec="json"):
    return assert_decoded_alike(build_decoder(spec), [FakeRecord(value) for value in values])


@pytest.mark.parametrize("spec", ["json", "influx", "kepware"])
def test_usual_messages_never_reach_the_general_decoder(spec):
    decoded = compare(*SOUND[spec], spec=spec)
    assert compiled_count(decoded) == len(decoded.readings) >= 4


@pytest.mark.parametrize(
    "odd",
    [
        {"stream": "b", "value": 1, "unit": "mm"},
        {"stream": "b", "value": [1, 2]},
        {"stream": "b", "value": None},
        {"stream": "b", "value": 3, "size": 50},
        {"stream": "", "value": 1},
        {"stream": "b", "value": 1, "time": "2150-01-01"},
        {"stream": "b" * 513, "value": 1},
        {"stream": "b" * 70_000, "value": 1},
        [{"stream": "b", "value": 1}, {"stream": "\ud800", "value": 1}],
        b'{"stream":"b","value":1,"value":2}',
        b'{"stream":"b","value":1,}',
        b'{"stream":"b","value":-0}',
        b'{"stream":"b","value":1e999}',
        b'{"stream":"b","value":9007199254740993}',
        b'{"stream":"b","value":1}' + b" " * 2**22,
        b"[]",
        b"",
        None,
    ],
    ids=lambda odd: repr(odd)[:50],
)
def test_an_unusual_message_takes_its_place_among_the_others(odd):
    decoded = compare({"stream": "a", "value": 1}, odd, {"stream": "c", "value": 2, "product": "A"})
    assert (compiled_count(decoded), decoded.readings.streams[0], decoded.readings.streams[-1]) == (2, "a", "c")


DECIMALS = st.from_regex(r"-?(0|[1-9][0-9]{0,20})(\.[0-9]{1,22})?([eE][-+]?[0-9]{1,3})?", fullmatch=True)
FLOATS = st.floats(allow_nan=False, allow_infinity=False).map(repr)


@settings(max_examples=300)
@given(st.lists(DECIMALS | FLOATS, min_size=1, max_size=20))
def test_numbers_are_rounded_alike(numbers):
    compare(*(f'{{"value":{x}}}'.encode() for x in numbers), *(f'{{"value":1,"time":{x}}}'.encode() for x in numbers))
    compare(*(f"m x={x} {START}".encode() for x in numbers), spec="influx")


def test_numbers_as_python_writes_them_are_read_back_in_compiled_code():
    random = np.random.default_rng(0)
    numbers = random.normal(size=20_000) * 10.0 ** random.integers(-40, 40, 20_000)
    decoded = compare(*numbers.tolist())
    assert (compiled_count(decoded), decoded.readings.values.tolist()) == (numbers.size, numbers.tolist())


SCALARS = st.none() | st.booleans() | st.integers(-5, 300) | st.floats() | st.text('ab"\\é\0', max_size=3)
TIMES = st.datetimes().map(str) | st.integers(0, 10**19) | st.floats(0, 2e9) | st.integers(0, 9).map(at) | SCALARS
OBJECTS = st.fixed_dictionaries(
    {"value": st.floats() | st.integers() | SCALARS},
    optional={"stream": st.sampled_from("abc") | SCALARS, "time": TIMES, "quality": SCALARS, "product": SCALARS},
).flatmap(lambda members: st.permutations(list(members.items())).map(dict))
RECORDS = st.builds(
    lambda document, indent, escapes, key: FakeRecord(
        json.dumps(document, indent=indent, ensure_ascii=escapes).encode(), key
    ),
    OBJECTS | st.lists(OBJECTS, max_size=3) | SCALARS,
    st.sampled_from([None, "\t"]),
    st.booleans(),
    st.sampled_from([b"key", b"", None, b"\xff", b"\xef\xbb\xbfkey"]),
)


@settings(max_examples=300)
@given(st.lists(RECORDS, max_size=8))
def test_any_json_gives_the_same_readings_and_dead_letters(records):
    assert_decoded_alike(JSON, records)


TAGS = st.fixed_dictionaries(
    {"id": st.sampled_from("ab") | SCALARS, "v": st.floats() | SCALARS, "t": st.just(START) | TIMES},
    optional={"q": st.booleans() | SCALARS},
)


@settings(max_examples=200)
@given(st.lists(st.lists(TAGS, max_size=2), max_size=6))
def test_any_kepware_tags_give_the_same_readings_and_dead_letters(messages):
    compare(*({"timestamp": 1, "values": tags} for tags in messages), spec="kepware")


@pytest.mark.slow
def test_damaged_messages_give_the_same_and_no_read_leaves_its_message(tmp_path):
    """Numba's own check of every index is on, and a message is an array of its own."""
    checked = environment(NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path))
    command = [sys.executable, "-m", "monitor.testing.messages.fuzzing", "4000"]
    assert int(subprocess.check_output(command, env=checked)) > 10_000


def named(numbers):
    return [FakeRecord({"stream": f"s{number}", "value": 0}) for number in numbers]


def test_the_table_of_shapes_grows_for_streams_and_not_for_a_flood(monkeypatch):
    monkeypatch.setattr(compiled_module, "_ROOM_FOR_SHAPES", 10_000)
    flooded, growing = compiled_decoder(JSON), compiled_decoder(JSON)
    for start in range(0, 20_000, 1000):
        assert compiled_count(assert_decoded_alike(JSON, named(range(start, start + 1000)), flooded)) == 1000
        growing.decode(named(range(start, start + 1000)), start)
    assert list(growing.decode(named(range(20_000)), 20_000).readings.streams) == [f"s{n}" for n in range(20_000)]
    assert (len(flooded.meanings.streams), len(growing.meanings.streams)) == (1000, 20_000)


def test_codes_lead_to_the_right_slots_through_refusals_a_new_table_and_forgetting():
    admission = Admission(max_streams=3)
    streams, compiled = Streams(CompiledConfigs([entry("*")]), admission=admission), compiled_decoder(JSON)

    def last_values(decoder, *messages):
        streams.apply(decoder.decode([FakeRecord(each) for each in messages]).readings)
        return dict(zip(streams.names, streams.headers()["sensor"]["value"].tolist(), strict=True))

    def reading(stream, value, **more):
        return {"stream": stream, "value": value / 10, "time": at(value), **more}

    batch = reading("a", 1), reading("b", 2, unit="mm"), reading("c", 3), reading("d", 4)
    assert last_values(compiled, *batch) == {"a": 0.1, "b": 0.2, "c": 0.3}
    assert streams.outcomes[Outcome.TOO_MANY_STREAMS] == 1
    assert last_values(compiled, reading("a", 5, unit="mm"), reading("c", 6)) == {"a": 0.5, "b": 0.2, "c": 0.6}
    streams = streams.without(["a"], 0.0)
    assert last_values(compiled, reading("c", 7), reading("d", 8)) == {"b": 0.2, "c": 0.7, "d": 0.8}
    assert last_values(compiled_decoder(JSON), reading("b", 9), reading("d", 10)) == {"b": 0.9, "c": 0.7, "d": 1.0}


def test_a_subclass_or_a_mapping_keeps_its_own_decoder():
    class Own(JsonDecoder):
        pass

    others = Own(), *map(build_decoder, ("json:value=x", "influx:size=n", "kepware:product=a", "umh"))
    assert not any(map(compiled_decoder, others))
