"""What is looked at once a file is read, so that nothing is misread in silence."""

import numpy as np
import pytest

from monitor.history.options import ReadOptions
from monitor.history.read import read_history
from monitor.testing.simulators.exports import OVEN, PRESSURE, clock, lines
from tests.support.exports import usable

ROWS = range(len(OVEN))
HOT = [round(x + 40, 2) for x in OVEN]


def two(header, row, names=("A", "B")):
    """Two machines, of which the second runs hotter."""
    return lines(
        header, (row(n, name, values[n]) for n in ROWS for name, values in zip(names, (OVEN, HOT), strict=True))
    )


def one(header, row):
    return lines(header, map(row, ROWS))


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (two("time,which,temp", lambda n, name, x: f"{clock(n)},{name},{x}"), ("A.temp", "B.temp")),
        (two("time,Turbine_ID,temp", lambda n, name, x: f"{clock(n)},{name},{x}", (1, 2)), ("1.temp", "2.temp")),
        (two("time,machine,temp", lambda n, name, x: f"{clock(n, name == 'B')},{name},{x}"), ("A.temp", "B.temp")),
        (two("machine,temp", lambda n, name, x: f"{name},{x}"), ("A.temp", "B.temp")),
        (two("time,hall,tag,value", lambda n, name, x: f"{clock(n)},{name},temp,{x}"), ("A.temp", "B.temp")),
        (two("time,tag,avg", lambda n, name, x: f"{clock(n)},{name},{x}"), ("A.avg", "B.avg")),
    ],
    ids=["any text", "numbered", "at their own times", "untimed", "in a long file", "no column called value"],
)
def test_a_column_of_machines_splits_the_rows(read, content, names):
    history = read(content)
    assert usable(history) == dict(zip(names, (OVEN, HOT), strict=True))
    assert "told apart by" in history.notes[0]


def test_two_columns_may_be_needed_and_a_measure_may_be_chosen_for_all(read):
    rows = (f"{clock(n)},{hall},{cell},{OVEN[n]},{PRESSURE[n]},note" for n in ROWS for hall in "NS" for cell in "ab")
    content = lines("time,hall,cell,temp,bar,remark", rows)
    assert len(read(content).streams) == 8
    assert list(read(content, columns=["temp"], exclude=["S.*"]).streams) == ["N.a.temp", "N.b.temp"]
    assert list(read(content, stream_column="cell,hall", columns=["a.N.bar"]).streams) == ["a.N.bar"]


def test_a_subgroup_may_be_one_piece_from_each_station(read):
    content = two("time,station,temp", lambda n, name, x: f"{clock(n)},{name},{x}")
    assert read(content, subgroup_by_time=True).streams["temp"].sizes.tolist() == [2] * 40


def test_each_machine_may_have_its_own_file(read):
    files = [one("time,machine,temp", lambda n, name=name: f"{clock(n)},{name},{OVEN[n]}") for name in "AB"]
    assert list(usable(read(*files))) == ["A.temp", "B.temp"]
    assert list(usable(read(files[0]))) == ["temp"], "as release 0.1.0 named it"
    assert list(read(files[0], stream_column="machine").streams) == ["A.temp"]


@pytest.mark.parametrize(
    ("content", "cause", "option"),
    [
        (
            two("time,temp", lambda n, _, x: f"{clock(n)},{x}"),
            "about 2 values at each time in temp",
            {"keep_repeated_times": True},
        ),
        (
            two("time,temp", lambda n, _, x: f"{clock(0, n)},{x}"),
            "about 2 values at each time",
            {"subgroup_by_time": True},
        ),
        (
            two("time,k,temp", lambda n, name, x: f"{clock(n)},{name},{x}", (1, 2)),
            "differ in 'k' (1, 2)",
            {"stream_column": "k"},
        ),
        (
            two("time,cavity,temp", lambda n, name, x: f"{clock(n, name == 'B')},{name},{x}"),
            "differ by 'cavity' (A, B)",
            {"exclude": ["cavity"]},
        ),
    ],
    ids=range(4),
)
def test_what_reads_two_ways_stops_with_an_option_that_settles_it(read, refused, content, cause, option):
    message = refused(content)
    assert cause in message
    assert f"--{next(iter(option)).replace('_', '-')}" in message
    assert read(content, **option).streams


def test_files_of_two_machines_with_the_same_headers_are_not_pooled(read, refused):
    files = [one("time,temp", lambda n, values=values: f"{clock(n)},{values[n]}") for values in (OVEN, HOT)]
    assert "about 2 values at each time" in refused(*files)
    twice = read(files[0], files[0])
    assert (usable(twice), twice.notes) == ({"temp": OVEN}, ["Left out 40 readings of temp that came twice."])


@pytest.mark.parametrize(
    ("header", "row", "note"),
    [
        ("time,temp", lambda n: f"{clock(n - (n == 7))},{OVEN[n]}", "1 reading of temp repeat"),
        ("time,temp", lambda n: f"{clock(n // 4)[:-3]},{OVEN[n]}", "coarser than the readings"),
        ("time,temp,by", lambda n: f"{clock(n)},{OVEN[n]},{'XY'[n % 2]}", "whatever their 'by' (X, Y)"),
        ("time,temp,shift", lambda n: f"{clock(n)},{OVEN[n]},{'XY'[n // 20]}", None),
        ("time,temp,verdict", lambda n: f"{clock(n)},{OVEN[n]},{'OK' if OVEN[n] < 180 else 'NOK'}", None),
        ("time,temp,band", lambda n: f"{clock(n)},{OVEN[n]},{'LOW' if OVEN[n] < 180 else 'HIGH'}", None),
        ("time,temp,alarm", lambda n: f"{clock(n)},{OVEN[n]},{int(n % 9 == 0)}", "only 0 and 1 are in alarm"),
    ],
    ids=range(7),
)
def test_what_is_merely_odd_gets_a_note_at_most(read, header, row, note):
    history = read(one(header, row))
    assert usable(history)["temp"] == OVEN
    assert [note in each for each in history.notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("name", "cell", "kind"),
    [
        ("record", lambda n: 5001 + n, "an index"),
        ("id", lambda n: 7 * n + n % 3, "an index"),
        ("logger", lambda n: 1_772_352_000_000 + 60_000 * n, "a time"),
        ("serial", lambda n: round(46082 + n / 1440, 6), "a time"),
        ("elapsed", lambda n: 0.5 * n, "a time"),
        ("Minute", lambda n: n, "a time"),
        ("Status", lambda n: [3, 3, 17][n % 3], "a status code"),
    ],
)
def test_a_column_that_is_no_sensor_is_left_out(read, name, cell, kind):
    content = one(f"time,temp,{name}", lambda n: f"{clock(n)},{OVEN[n]},{cell(n)}")
    history = read(content)
    assert (list(history.streams), f"left out {name}, as {kind}" in history.notes[0]) == (["temp"], True)
    assert list(read(content, columns=[name]).streams) == [name]


def test_sensors_that_only_resemble_those_stay(read):
    total = np.cumsum(OVEN).round(2)
    history = read(
        one(
            "time,energy,cycle time,quality,rejects", lambda n: f"{clock(n)},{total[n]},{OVEN[n]},{PRESSURE[n]},{n % 4}"
        )
    )
    assert (list(history.streams), history.notes) == (["energy", "cycle time", "quality", "rejects"], [])


def test_a_sensor_of_whole_numbers_is_no_machine_whatever_its_name(read, refused):
    assert list(read(one("time,oven,temp", lambda n: f"{clock(n)},{OVEN[n]:.0f},{OVEN[n]}")).streams) == [
        "oven",
        "temp",
    ]
    assert "about 2 values" in refused(two("time,oven,temp", lambda n, _, x: f"{clock(n)},{x:.0f},{x}"))


def test_a_counter_that_is_named_as_one_is_a_sensor(tmp_path):
    (path := tmp_path / "hours.csv").write_text(one("time,temp,runtime", lambda n: f"{clock(n)},{OVEN[n]},{500 + n}"))
    assert list(read_history([path]).streams) == ["temp"]
    assert list(read_history([path], ReadOptions().with_sensors(["run*"])).streams) == ["temp", "runtime"]


def test_times_since_1970_need_no_known_header(read):
    history = read(one("logged,temp", lambda n: f"{1_772_352_000 + 60 * n},{OVEN[n]}"))
    assert (list(history.streams), history.timed) == (["temp"], True)


@pytest.mark.parametrize("header", ["time,a,a Quality,b,b_status", "time,a,Quality,b,Quality"])
def test_each_sensor_may_have_its_own_quality(read, header):
    content = one(
        header, lambda n: f"{clock(n)},{OVEN[n]},{192 if n else 0},{PRESSURE[n]},{'Good' if n < 39 else 'Bad'}"
    )
    assert usable(read(content)) == {"a": OVEN[1:], "b": PRESSURE[:-1]}


def test_one_quality_for_a_whole_row(read):
    content = one("time,a,b,Quality", lambda n: f"{clock(n)},{OVEN[n]},{PRESSURE[n]},{192 if n else 24}")
    assert usable(read(content)) == {"a": OVEN[1:], "b": PRESSURE[1:]}
