"""DataFrames of every kind are read as the streams that they show, or refused."""

from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from monitor.clock import format_time
from monitor.errors import InputError
from monitor.history.options import ReadOptions
from monitor.history.read import read_history
from monitor.history.sources import as_source

TIMES = pd.date_range("2026-03-01 08:00", periods=3, freq="min")
AS_TEXT = ["2026-03-01T08:00:00Z", "2026-03-01T08:01:00Z", "2026-03-01T08:02:00Z"]
VALUES = [1.5, 4.0, 2.5]


def read(data, **options):
    return read_history([as_source(data)], ReadOptions(**options))


def values(history):
    return {
        name: [None if flaw else value for value, flaw in zip(series.values, series.flaws, strict=True)]
        for name, series in history.streams.items()
    }


def times(history):
    return [format_time(int(time)) for time in next(iter(history.streams.values())).times]


TIME_INDEXES = {
    "naive": TIMES,
    "seconds": TIMES.as_unit("s"),
    "zoned": TIMES.tz_localize("UTC").tz_convert("America/New_York"),
    "oddly named": TIMES.rename("sampled"),
    "periods": TIMES.to_period("min"),
    "text": pd.Index(AS_TEXT),
    "categories": pd.CategoricalIndex(TIMES),
    "mixed zones": pd.Index([pd.Timestamp(AS_TEXT[0]), pd.Timestamp("2026-03-01T09:01+01:00"), TIMES[2]], dtype=object),
    "named numbers": pd.Index([1772352000, 1772352060, 1772352120], name="time"),
}


@pytest.mark.parametrize("kind", TIME_INDEXES)
def test_times_are_found_in_an_index_and_in_a_column(kind):
    frame = pd.DataFrame({"x": VALUES}, index=TIME_INDEXES[kind])
    for shape in (frame, frame["x"], frame.reset_index()):
        history = read(shape)
        assert (times(history), values(history), history.notes) == (AS_TEXT, {"x": VALUES}, [])


def test_timezone_applies_only_to_naive_times():
    naive = pd.Series(VALUES, TIMES)
    assert times(read(naive, timezone="Europe/Berlin"))[0] == "2026-03-01T07:00:00Z"
    assert times(read(naive.tz_localize("UTC"), timezone="Europe/Berlin")) == AS_TEXT


def test_nanoseconds_are_kept():
    assert times(read(pd.Series(VALUES, TIMES + pd.Timedelta(1, "ns"))))[0] == "2026-03-01T08:00:00.000000001Z"


def test_durations_keep_their_length_whatever_they_are_called():
    index = pd.to_timedelta([0, 1, 2], unit="min").rename("elapsed (min)")
    assert times(read(pd.Series(VALUES, index)))[2] == "1970-01-01T00:02:00Z"


def test_a_datetime_index_outranks_a_column_called_time():
    frame = pd.DataFrame({"time": [7.0, 9.5, 8.0], "x": VALUES}, index=TIMES)
    assert times(read(frame)) == AS_TEXT
    assert values(read(frame))["x"] == VALUES


def test_an_index_that_is_also_a_column_is_read_once():
    history = read(pd.DataFrame({"time": TIMES, "x": VALUES}).set_index("time", drop=False))
    assert [column.column for column in history.columns] == ["time", "x"]


def test_row_numbers_are_not_a_stream():
    history = read(pd.DataFrame({"x": VALUES}, index=[3, 17, 20]))
    assert (values(history), history.timed, history.notes) == ({"x": VALUES}, False, [])


@pytest.mark.parametrize("index", [[0.0, 0.5, 1.0], [1772352000, 1772352060, 1772352120]])
def test_an_unnamed_index_that_may_hold_times_is_mentioned(index):
    history = read(pd.DataFrame({"x": VALUES}, index=index))
    assert list(history.streams) == ["x"]
    assert "If it holds times, name it 'time'" in history.notes[0]


def test_a_multiindex_of_times_and_streams_is_a_long_table():
    index = pd.MultiIndex.from_product([TIMES, ["a", "b"]], names=["time", "stream"])
    assert values(read(pd.Series([1, 9, 3, 7, 2, 8], index))) == {"a": [1, 3, 2], "b": [9, 7, 8]}


@pytest.mark.parametrize(
    "dtype", ["Int64", "UInt8", "Float32", "float16", "category", object, "string", "Sparse[float]"]
)
def test_missing_cells_of_any_dtype_are_missing_readings(dtype):
    cells = pd.Series([3, None, 5], TIMES, dtype=object)
    history = read(cells.astype("Int64" if dtype == "string" else float).astype(dtype).rename("x"))
    assert (values(history), history.notes) == ({"x": [3, None, 5]}, [])


def test_an_object_column_may_mix_numbers_text_and_missing_cells():
    cells = [1, np.float64(2.5), Decimal("3.25"), "4.5", pd.NA, pd.NaT, np.nan, "Bad", 1e-7]
    history = read(pd.Series(cells, pd.date_range("2026-03-01", periods=9), dtype=object, name="x"))
    assert values(history) == {"x": [1, 2.5, 3.25, 4.5, None, None, None, None, 1e-7]}
    assert history.notes == ["DataFrame: text in 1 cell of x counts as bad quality."]


def test_a_float_among_decimal_commas_is_never_read_as_thousands():
    with pytest.raises(InputError, match="has a decimal point"):
        read(pd.Series(["1,5", 1.234, "2,5"], TIMES, dtype=object))


@pytest.mark.parametrize("cells", [[True, False, True], pd.array([True, None, False]), [1j, 2j, 3j], [{}, {}, {}]])
def test_a_column_that_holds_no_real_numbers_has_no_usable_readings(cells):
    history = read(pd.DataFrame({"x": VALUES, "odd": cells}, index=TIMES))
    assert values(history) == {"x": VALUES, "odd": [None] * 3}


def test_lists_are_subgroups():
    series = read(pd.Series([[1, 3], np.array([2.0, 4.0, 6.0]), None], TIMES, name="x")).streams["x"]
    assert (series.values[:2].tolist(), series.sizes[:2].tolist()) == ([2, 4], [2, 3])
    assert series.flaws[2]


def test_a_missing_time_is_refused_by_its_position():
    with pytest.raises(InputError, match="DataFrame, row 1: the time is missing"):
        read(pd.Series(VALUES, pd.DatetimeIndex([TIMES[0], pd.NaT, TIMES[2]])))


@pytest.mark.parametrize(
    ("headers", "streams"),
    [
        ([0, 1], ["0", "1"]),
        (pd.MultiIndex.from_tuples([("pump1", "flow"), ("air", "")]), ["pump1.flow", "air"]),
        (["x", "x"], ["x", "x_2"]),
        ([1, "1"], ["1", "1_2"]),
    ],
)
def test_any_header_names_a_stream(headers, streams):
    history = read(pd.DataFrame([[1, 9], [3, 7], [2, 8]], TIMES, headers))
    assert values(history) == dict(zip(streams, [[1, 3, 2], [9, 7, 8]], strict=True))
    assert bool(history.notes) == streams[1].endswith("_2")


def test_polars_enums_objects_and_nans():
    frame = pl.DataFrame(
        {
            "when": pl.Series(AS_TEXT, dtype=pl.Categorical),
            "stream": pl.Series(["a", "a", "a"], dtype=pl.Enum(["a"])),
            "value": pl.Series([1, float("nan"), Decimal(2)], dtype=pl.Object),
        }
    )
    assert (times(read(frame)), values(read(frame))) == (AS_TEXT, {"a": [1, None, 2]})


def test_a_column_of_durations_is_a_stream_in_seconds():
    assert values(read(pd.Series(pd.to_timedelta(VALUES, unit="s"), TIMES, name="x"))) == {"x": VALUES}


def test_an_object_column_of_durations_is_a_time():
    elapsed = pd.Series([timedelta(seconds=seconds) for seconds in (0, 30, 60)], dtype=object)
    assert times(read(pd.DataFrame({"time": elapsed, "x": VALUES})))[2] == "1970-01-01T00:01:00Z"
