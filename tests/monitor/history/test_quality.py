"""Columns of quality codes, as various products write them."""

import pytest

from monitor.readings import is_good_quality
from monitor.testing.simulators.exports import OVEN, PRESSURE, ROWS, clock, lines
from tests.support.exports import EXPORTS, summary, usable


def trend(header, good, bad, beside=False):
    """The first reading is a bad 0."""
    rows = (f"{clock(n)};{OVEN[n] if n else 0};{good if n else bad}" + f";{PRESSURE[n]}" * beside for n in ROWS)
    return lines(f"time;oven;{header}" + ";line" * beside, rows)


def test_the_sample_with_braces(read):
    history = read((EXPORTS / "bms_status_braces.csv").read_bytes())
    assert (summary(history), len(history.streams)) == ({"Value (°F)": (59, 55.1034, 900)}, 1)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Status", "{ok} @ def", "{down,stale}"),
        ("Status", "{alarm,unackedAlarm}", "{fault,alarm}"),
        ("Status Flags", "{true,false,false,false}", "{false,true,false,false}"),
        ("Reliability", "no-fault-detected", "open-loop"),
        ("Status", "OK", "Comm Fail"),
        ("State", "Normal", "Unreliable"),
        ("Qualität", "Gut", "Schlecht"),
        ("IsValid", "True", "False"),
        ("oven_flag", "valid", "suspect"),
        ("oven QC", "", "invalid"),
        ("OPCQuality", 448, 280),
        ("Quality", "0x01C0", 500),
    ],
)
def test_known_codes_need_no_option(read, header, good, bad):
    history = read(trend(header, good, bad))
    assert (list(history.streams), usable(history)) == (["oven"], {"oven": OVEN[1:]})


def test_only_the_low_byte_of_an_opc_quality_counts(read):
    codes = {192: True, 448: True, 0xFFD8: True, 257: False, 0x100: False, 0x158: False, 404: False}
    rows = (f"{clock(n)},oven,{n},{code},0" for n, code in enumerate(codes))
    flaws = read(lines("DateTime,TagName,Value,OPCQuality,Quality", rows)).streams["oven"].flaws
    assert (flaws == 0).tolist() == list(codes.values())


@pytest.mark.parametrize(
    ("header", "good", "bad", "beside"),
    [
        ("Status", "A", "X", False),
        ("Status", 0, 4, False),
        ("Status", "OK", "FAIL", False),
        ("Status", "OK", "Fault", True),
        ("Quality", 3, 0, True),
        ("Flag", "", "E", False),
        ("IsBad", False, True, False),
        ("Reliability", "Reliable", "Open", False),
        ("oven_qc", 1, 4, True),
    ],
)
def test_unknown_codes_stop_and_both_options_work(read, refused, header, good, bad, beside):
    content = trend(header, good, bad, beside)
    message = refused(content)
    assert f"{header!r} may say which readings are bad" in message
    assert f"--good-quality '{good}'. If not, give --exclude {header!r}" in message
    named = {"quality_column": header} if "--quality-column" in message else {}
    assert usable(read(content, good_quality=[str(good)], **named))["oven"] == OVEN[1:]
    assert usable(read(content, exclude=[header]))["oven"] == [0, *OVEN[1:]]


def test_unknown_codes_in_a_long_file(read, refused):
    def long(header, good):
        return lines(f"time,tag,value,{header}", (f"{clock(n)},oven,{OVEN[n]},{good if n else 'E7'}" for n in ROWS))

    assert "--quality-column 'Qualifier' --good-quality 'A'" in refused(long("Qualifier", "A"))
    assert "the codes E7 in 'quality' are not known, and count as bad" in read(long("quality", "Good")).notes[0]


@pytest.mark.parametrize(
    ("header", "usual", "other"),
    [
        ("Status", "Running", "Stopped"),
        ("Status", "OK", "NOK"),
        ("Status", "Produktion", "Rüsten"),
        ("machine_status", "NORMAL", "BROKEN"),
        ("Status", 1, 0),
    ],
)
def test_the_state_of_a_machine_or_a_part_rules_out_nothing(read, header, usual, other):
    assert usable(read(trend(header, usual, other, beside=True)))["oven"] == [0, *OVEN[1:]]


def test_of_two_such_columns_the_one_that_varies_counts(read):
    rows = (f"{clock(n)},oven,{OVEN[n]},Good,{'{ok}' if n else '{fault}'}" for n in ROWS)
    assert usable(read(lines("time,tag,value,Quality,Status", rows))) == {"oven": OVEN[1:]}


def test_each_sensor_may_have_its_own_status(read):
    rows = (f"{clock(n)},{OVEN[n]},{'{ok}' if n else '{fault}'},{PRESSURE[n]},{{ok}}" for n in ROWS)
    assert usable(read(lines("time,oven,Status,line,Status", rows))) == {"oven": OVEN[1:], "line": PRESSURE}


@pytest.mark.parametrize(("code", "is_good"), [(448, True), ("448", True), (257, False), (2**31 + 192, False)])
def test_messages_judge_the_low_byte_as_files_do(code, is_good):
    assert is_good_quality(code) == is_good
