"""The nested JSON of historians' web APIs. Each answer is made up, in the shape of its product's."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.clock import SECOND, format_time
from monitor.errors import InputError
from tests.support.exports import EXPORTS, summary, usable

START = 1_773_648_000
TAGS = {"oven": [181.5, 180.25, 179.0, 182.5], "line": [2.5, 2.25, 2.0, 2.75]}
SECONDS = [START + 60 * n for n in range(4)]
MS = [1000 * each for each in SECONDS]
ISO = [format_time(each * SECOND) for each in SECONDS]
ROWS = list(zip(MS, *TAGS.values(), strict=True))


def points(name, point, times=MS):
    return [point(time, value) for time, value in zip(times, TAGS[name], strict=True)]


def pi(time, value, good=True, questionable=False):
    return {"Timestamp": time, "Value": value, "UnitsAbbreviation": "", "Good": good, "Questionable": questionable}


def sitewise(time, value, quality="GOOD"):
    return {
        "value": {"doubleValue": value},
        "timestamp": {"timeInSeconds": time, "offsetInNanos": 0},
        "quality": quality,
    }


LATER = SECONDS[-1] + 60
ANSWERS = {
    "PI stream set": {
        "Links": {},
        "Items": [
            {
                "WebId": f"F1{name}",
                "Name": name,
                "Path": f"\\\\pi\\{name}",
                "Links": {"Source": "points/1"},
                "Items": [
                    *points(name, pi, ISO),
                    pi("2026-03-16T08:04:00Z", {"Name": "I/O Timeout", "Value": 246, "IsSystem": True}, good=False),
                    pi("2026-03-16T08:05:00Z", 0.0, questionable=True),
                ],
            }
            for name in TAGS
        ],
    },
    "PI summaries": {
        "Items": [
            {"Name": name, "Items": points(name, lambda t, v: {"Type": "Average", "Value": pi(t, v)}, ISO)}
            for name in TAGS
        ]
    },
    "ThingsBoard": {name: points(name, lambda t, v: {"ts": t, "value": str(v)})[::-1] for name in TAGS},
    "ThingsBoard upload": [{"ts": t, "values": {"oven": a, "line": b}} for t, a, b in ROWS],
    "SiteWise": {
        "successEntries": [
            {
                "entryId": name,
                "assetPropertyValueHistory": [*points(name, sitewise, SECONDS), sitewise(LATER, 0.0, "BAD")],
            }
            for name in TAGS
        ],
        "errorEntries": [],
        "skippedEntries": [],
    },
    "Cognite": {
        "items": [
            {
                "id": number,
                "externalId": name,
                "isString": False,
                "datapoints": [
                    *points(name, lambda t, v: {"timestamp": t, "value": v}),
                    {"timestamp": LATER * 1000, "value": 0.0, "status": {"code": 2**30, "symbol": "Uncertain"}},
                ],
            }
            for number, name in enumerate(TAGS)
        ]
        + [{"id": 9, "externalId": "idle", "datapoints": []}]
    },
    "Canary": {
        "statusCode": "Good",
        "errors": [],
        "data": {
            name: [
                *points(name, lambda t, v: {"t": t, "v": v, "q": 192}, ISO),
                {"t": "2026-03-16T08:04:00Z", "v": 0, "q": 24},
            ]
            for name in TAGS
        },
        "continuation": None,
    },
    "Canary's tuples": {
        "data": {name: [*points(name, lambda t, v: [t, v, 192]), [LATER * 1000, 0, 0]] for name in TAGS}
    },
    "Ignition": {"columns": [{"name": name, "type": "Double"} for name in ("t_stamp", *TAGS)], "rows": ROWS},
    "InfluxDB 1": {"results": [{"statement_id": 0, "series": [{"columns": ["time", *TAGS], "values": ROWS}]}]},
    "Graphite": [{"target": name, "datapoints": points(name, lambda t, v: [v, t], SECONDS)} for name in TAGS],
    "OpenTSDB": [{"metric": name, "tags": {}, "dps": dict(zip(SECONDS, TAGS[name], strict=True))} for name in TAGS],
    "Time Series Insights": {"timestamps": ISO, "properties": [{"name": name, "values": TAGS[name]} for name in TAGS]},
    "Grafana": {
        "frames": [
            {"schema": {"fields": [{"name": n} for n in ("Time", *TAGS)]}, "data": {"values": [MS, *TAGS.values()]}}
        ]
    },
    "Kepware": [
        {
            "timestamp": t + 7,
            "values": [{"id": "oven", "v": a, "q": True, "t": t}, {"id": "line", "v": b, "q": True, "t": t}],
        }
        for t, a, b in ROWS
    ],
    "Elasticsearch": {
        "took": 3,
        "hits": {
            "total": {"value": 4},
            "hits": [{"_source": {"@timestamp": t, "oven": a, "line": b}} for t, a, b in ROWS],
        },
    },
    "MongoDB": [
        {"time": {"$date": {"$numberLong": str(t)}}, "oven": a, "line": {"$numberDouble": str(b)}} for t, a, b in ROWS
    ],
    "Timestream": {
        "ColumnInfo": [{"Name": name} for name in ("time", *TAGS)],
        "Rows": [{"Data": [{"ScalarValue": str(cell)} for cell in row]} for row in ROWS],
    },
    "CloudWatch": {
        "MetricDataResults": [{"Id": "m", "Label": name, "Timestamps": ISO, "Values": TAGS[name]} for name in TAGS],
        "Messages": [],
    },
    "Zabbix's API": {
        "jsonrpc": "2.0",
        "id": 1,
        "result": [
            {"itemid": name, "clock": str(t), "ns": "5", "value": str(v)}
            for name in TAGS
            for t, v in zip(SECONDS, TAGS[name], strict=True)
        ],
    },
    "ThingSpeak": {
        "channel": {"id": 9, "created_at": ISO[0]},
        "feeds": [{"created_at": t, "oven": a, "line": b} for t, a, b in ROWS],
    },
    "a reading beside a list": [{"time": t, "oven": a, "sensors": [{"name": "line", "value": b}]} for t, a, b in ROWS],
    "pandas by column": {name: dict(zip(MS, TAGS[name], strict=True)) for name in TAGS},
    "pandas by index": {t: {"oven": a, "line": b} for t, a, b in ROWS},
    "pandas split": {"columns": list(TAGS), "index": MS, "data": [row[1:] for row in ROWS]},
    "parallel lists": {"time": ISO, **TAGS},
    "rows under names": [["time", *TAGS], *ROWS],
    "one time for a list": [
        {"time": t, "sensors": [{"name": "oven", "value": a}, {"name": "line", "value": b}]} for t, a, b in ROWS
    ],
    "an object for each value": [
        {"time": t, "oven": {"value": a, "unit": "C"}, "line": {"value": b, "quality": "good"}} for t, a, b in ROWS
    ],
    "a time in each value": [{"oven": {"ts": t, "value": a}, "line": {"ts": t, "value": b}} for t, a, b in ROWS],
    "beside a description": {
        "meta": {"count": 4, "tags": [{"name": "oven", "low": 0}]},
        "data": [{"time": t, "oven": a, "line": b} for t, a, b in ROWS],
    },
}


@pytest.mark.parametrize("product", ANSWERS)
def test_every_answer_gives_the_same_readings(read, product):
    history = read(json.dumps(ANSWERS[product], indent=1))
    assert usable(history) == TAGS
    assert set(history.streams) == set(TAGS)
    for series in history.streams.values():
        assert (series.times[series.flaws == 0] // SECOND).tolist() == SECONDS


def test_the_sample_files(read):
    def case(name):
        return summary(read((EXPORTS / name).read_bytes()))

    assert case("wrapped_pi.json") == {"Value": (59, 30.1181, 60)}
    assert case("nested_values.json") == {"temp": (60, 20.9892, 60), "hum": (60, 45.0402, 60)}
    assert {name: (size, mean, round(pace)) for name, (size, mean, pace) in case("monitor_clock.ndjson").items()} == {
        "chiller1.Water temp": (25, 30.1524, 60),
        "chiller2.Water temp": (25, 60.0136, 60),
        "chiller1.Pressure": (25, 5.0256, 60),
        "chiller2.Pressure": (25, 8.9604, 60),
    }


def test_series_of_one_name_are_never_pooled(read):
    influx = [
        {
            "name": "plant",
            "tags": {"kiln": name},
            "columns": ["time", "t1"],
            "values": points(name, lambda t, v: [t, v]),
        }
        for name in TAGS
    ]
    assert list(read(json.dumps({"series": influx})).streams) == ["plant.oven.t1", "plant.line.t1"]
    vague = {
        key: points(name, lambda t, v: {"ts": t, "value": v}) for key, name in zip(("raw", "data"), TAGS, strict=True)
    }
    assert usable(read(json.dumps(vague))) == {"raw": TAGS["oven"], "data": TAGS["line"]}
    twins = [{"Name": "Temp", "Path": name, "Items": points(name, pi, ISO)} for name in TAGS]
    assert usable(read(json.dumps({"Items": twins}))) == {f"{name}.Temp": values for name, values in TAGS.items()}


def test_pages_are_joined_and_a_missing_one_is_noted(read):
    readings = points("oven", sitewise, SECONDS)
    first = json.dumps({"assetPropertyValueHistory": readings[:2], "nextToken": "abc"})
    assert "further page" in read(first).notes[0]
    assert usable(read(first + "\n" + json.dumps({"assetPropertyValueHistory": readings[2:]}))) == {
        "value": TAGS["oven"]
    }


def test_a_large_counter_is_not_taken_for_the_time(read):
    totals = [5e8 + n * n for n in range(4)]
    assert usable(read(json.dumps({"energy": list(zip(totals, SECONDS, strict=True))}))) == {"energy": totals}


def test_lists_without_times_are_columns(read):
    assert usable(read(json.dumps(TAGS))) == TAGS


def test_a_stated_unit_is_kept(read):
    answer = {"items": [{"externalId": "oven", "unit": "degC", "datapoints": points("oven", lambda t, v: [t, v])}]}
    assert read(json.dumps(answer)).units == {"oven": "degC"}


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"Errors": ["Unknown WebID"]}, "a server's error, and no readings: ['Unknown WebID']"),
        ({"error": {"code": 401, "message": "Unauthorized"}}, "a server's error"),
        ({"status": 401, "message": "Token has expired", "errorCode": 11, "timestamp": MS[0]}, "a server's error"),
        ({"Links": {}, "Items": []}, "has no readings"),
        ({"items": [{"id": 5, "externalId": "oven", "datapoints": []}]}, "has no readings"),
        ([], "has no readings"),
        ({"time": ISO, "oven": [1.5, 2.5]}, "lists of unequal length"),
        ({"columns": ["time", "oven"], "rows": [[MS[0], 1.5], [MS[1]]]}, "a table of 2 columns"),
        ({"Items": [{"Name": "oven", "Descriptor": "Zone one"}]}, "no numbers were found; 'Name' holds 'oven'"),
    ],
    ids=range(9),
)
def test_an_answer_without_readings_says_why(refused, answer, message):
    assert message in refused(json.dumps(answer))


def test_json_after_other_text_is_not_read_as_csv(refused):
    assert "JSON begins at line 3" in refused("HTTP/1.1 200 OK\n\n" + json.dumps(ANSWERS["Canary"]))


KEYS = st.sampled_from(["time", "t", "value", "values", "name", "Items", "columns", "rows", "quality", "a", "", "tags"])
CELLS = st.sampled_from([None, True, 0, 1.5, 192, MS[0], MS[1], ISO[0], "a", "time", ""])


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.dictionaries(
        KEYS,
        st.recursive(
            CELLS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3), max_leaves=12
        ),
        max_size=3,
    )
)
def test_any_document_gives_readings_or_a_message(read, document):
    with suppress(InputError):
        for series in read(json.dumps(document)).streams.values():
            assert not np.isnan(series.values[series.flaws == 0]).any()
