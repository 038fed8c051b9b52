import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.decoders.influx.line_protocol import parse_lines
from monitor.decoders.registry import build_decoder
from monitor.testing.messages.records import RECORD_TIME_MS, FakeRecord, assert_decoded_alike, decode, reasons, rows
from monitor.testing.simulators.plant import START


def line(text):
    return f"{text} {START}\n".encode()


def test_the_opc_ua_input_as_documented():
    message = rb'group2_metric_name,group2_tag=val3,id=ns\=3;i\=1004 sin=1.902113,Quality="OK (0x0)" '
    decoded = decode("influx", message + b"1606893246000000000")
    assert rows(decoded) == [("group2_metric_name.val3.ns=3;i=1004.sin", 1606893246000000000, 1.902113)]
    assert decoded.not_numeric == 0


def test_types_comments_and_several_lines():
    message = b"# a comment\r\n\n" + line('m,b=2,a=1 i=-3i,u=4u,e=1e3,on=T,s="a, b=1\n\\"c"') + b"n x=.5\r\n"
    decoded = decode("influx", message)
    assert rows(decoded) == [
        ("m.1.2.i", START, -3),
        ("m.1.2.u", START, 4),
        ("m.1.2.e", START, 1000),
        ("n.x", RECORD_TIME_MS * 10**6, 0.5),
    ]
    assert (decoded.not_numeric, reasons(decoded)) == (2, {})


@pytest.mark.parametrize(
    ("spec", "text", "results"),
    [
        ("influx", 'm Quality="The operation succeeded. StatusGood (0x0)",x=1', [1]),
        ("influx", 'm x=1,quality="Uncertain (0x40900000)"', ["bad_quality"]),
        ("influx", "m,Quality=bad x=1", ["bad_quality"]),
        ("influx", "m x=1,quality=0.97", [1, 0.97]),
        ("influx:quality=q", "m x=1,q=192i", [1]),
        ("influx:quality=q", "m x=1,q=0i", ["bad_quality"]),
    ],
)
def test_quality(spec, text, results):
    found = rows(decode(spec, line(text)))
    assert ([value for *_, value in found], found[0][0]) == (results, "m.x")


def test_a_product_is_no_part_of_the_name():
    decoded = decode("influx:product=sku", line("m,sku=A x=1"), line("m x=2,sku=7i"), line('m sku="B",x=3'))
    assert (list(decoded.readings.streams), list(decoded.readings.products)) == (["m.x"] * 3, ["A", "7", "B"])


def test_templates():
    records = [FakeRecord(line("m,host=h,z=1 x=1"), key=key) for key in (b"a", b"b", None)]
    decoded = decode("influx:stream={topic}/{key}/{tag.host}/{field}", *records, line("m x=1"))
    assert list(decoded.readings.streams) == ["readings/a/h/x", "readings/b/h/x"]
    assert reasons(decoded) == {2: "no_stream", 3: "no_stream"}
    assert rows(decode("influx:stream={pairs}.{field}", records[0]))[0][0] == "host=h,z=1.x"


@pytest.mark.parametrize(
    ("precision", "stamp", "time"),
    [("auto", START // 10**9, START), ("s", START // 10**9, START), ("us", START // 1000, START), ("ms", 5, 5_000_000)],
)
def test_precision(precision, stamp, time):
    decoded = decode(f"influx:precision={precision}", b"m x=1 %d" % stamp, b"m x=1,y=2 %d" % stamp)
    assert (decoded.readings.times.tolist(), decoded.readings.redelivered) == ([time] * 3, False)


@pytest.mark.parametrize(
    "bad", ["m", "m x", "m x=", "m, x=1", "m,a x=1", "m x=1.5i", "m x=-1u", "m x=1_0", "m x=nan", 'm x="a', "m x=1 2"]
)
def test_a_bad_line_leaves_the_others_alone(bad):
    decoded = decode("influx", line("a x=1") + line(bad) + line("b x=2"), line(bad))
    assert (list(decoded.readings.streams), reasons(decoded)) == (["a.x", "b.x"], {0: "malformed", 1: "malformed"})


@pytest.mark.parametrize(
    "text", ['m s="a=1,b=2 ",x=3', "m x=1,x=3", 'm s="\nn y=1 5\n",x=3', "\ufeffm x=3", "# n y=1 5\n m  x=3 "]
)
def test_what_only_looks_like_a_number_or_a_line(text):
    decoded = decode("influx", line("a x=1"), line(text), line("b x=2"))
    assert (rows(decoded), reasons(decoded)) == ([("a.x", START, 1), ("m.x", START, 3), ("b.x", START, 2)], {})


NAMES = st.text('ab,= \\"#é1', min_size=1, max_size=5).filter(lambda name: name[-1] != "\\")
VALUES = (
    st.floats(allow_nan=False, allow_infinity=False)
    | st.integers(-(2**63), 2**64 - 1)
    | st.booleans()
    | st.text('a,= \\"#\né1', max_size=8)
)
POINTS = st.tuples(
    NAMES.filter(lambda name: name[0] != "#"),
    st.dictionaries(NAMES, NAMES, max_size=3),
    st.dictionaries(NAMES | st.just("Quality"), VALUES, min_size=1, max_size=3),
    st.just(START) | st.none() | st.integers(-(2**63), 2**63 - 1),
)


def escape(text, special):
    return "".join("\\" + each if each in special else each for each in text)


def write_value(value):
    if isinstance(value, str):
        return '"' + escape(value, '"\\') + '"'
    return f"{value}{'u' if value >= 2**63 else 'i'}" if type(value) is int else repr(value)


def write(point):
    measurement, tags, fields, time = point
    series = [escape(measurement, ", "), *(f"{escape(k, ',= ')}={escape(v, ',= ')}" for k, v in tags.items())]
    written = ",".join(f"{escape(key, ',= ')}={write_value(value)}" for key, value in fields.items())
    return f"{','.join(series)} {written}" + ("" if time is None else f" {time}")


@given(st.lists(POINTS, max_size=4))
def test_what_is_written_is_read_back(points):
    assert repr([tuple(each) for each in parse_lines("\n".join(map(write, points)))]) == repr(points)


@given(
    st.sampled_from(
        ["influx", "influx:product=a,quality=b", "influx:precision=ns,stream={key}{tag.a}{field}", "influx:precision=s"]
    ),
    st.lists(st.lists(POINTS.map(write), min_size=1, max_size=2).map("\n".join), max_size=5),
)
def test_the_compiled_decoder_agrees_with_the_parser(spec, messages):
    keys = [b"a"] * len(messages) + [b"b", None] * len(messages)
    records = [FakeRecord(each.encode(), key) for each, key in zip(messages * 3, keys, strict=True)]
    assert_decoded_alike(build_decoder(spec), records)


@given(st.lists(st.text("01.-+eEiu", min_size=1, max_size=5), min_size=1, max_size=30), st.integers(0, 10**20))
def test_the_scanner_and_the_parser_take_the_same_numbers(numbers, time):
    for stamp in (time, START):
        assert_decoded_alike(build_decoder("influx"), [FakeRecord(f"m x={x} {stamp}".encode()) for x in numbers])


def test_repeats_are_dropped_on_request():
    assert decode("influx:drop_repeats=true", b"m f=1 1772352000").readings.redelivered
