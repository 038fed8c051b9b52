from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.clock import LATEST_TIME, format_time
from monitor.testing.simulators.plant import START
from monitor.times import BAD_TIME, parse_times


@given(st.datetimes(datetime(1970, 1, 3), datetime(2199, 12, 29)), st.integers(-1439, 1439), st.sampled_from("T "))
def test_iso_times_agree_with_the_standard_library(moment, offset, separator):
    moment = moment.replace(tzinfo=timezone(timedelta(minutes=offset)))
    expected = (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1) * 1000
    assert parse_times([moment.isoformat(separator)]).tolist() == [expected]


@given(st.integers(0, LATEST_TIME - 1))
def test_a_formatted_time_is_read_back_to_the_nanosecond(time):
    assert parse_times([format_time(time)]).tolist() == [time]


@given(st.text("0123456789-:TZ+. é", max_size=8), st.integers(0, 25))
def test_mangled_text_is_refused_or_read_as_the_standard_library_does(noise, at):
    valid = "2026-03-01T08:00:00+01:00"
    text = valid[:at] + noise + valid[at + len(noise) :]
    [time] = parse_times([text]).tolist()
    if time != BAD_TIME and ":60" not in text:
        moment = datetime.fromisoformat(text)
        assert time / 1e9 == pytest.approx(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), abs=1e-5)


def test_an_epoch_numbers_unit_shows_in_its_size():
    given_times = [START // 10**9, START // 10**6, START // 1000, START, START / 1e9, "2026-03-01 08:00", None]
    assert parse_times(given_times).tolist() == [START] * 6 + [BAD_TIME]
    assert parse_times([START // 10**9 + 0.123]).tolist() == [START + 123_000_000]
