import json
import shutil
import socket
import ssl
import subprocess
from base64 import b64encode
from contextlib import closing
from decimal import Decimal
from uuid import UUID

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.decoders.avro import AvroDecoder, schema_registry
from monitor.decoders.batch import decode_records
from monitor.decoders.contract import TryLater
from monitor.decoders.registry import build_decoder
from monitor.errors import InputError
from monitor.testing.messages.records import FakeRecord, decode, reasons, rows
from monitor.testing.simulators.plant import START
from tests.support.needs import lacking
from tests.support.schema_registry import READING, MockRegistry, avro_record, framed

DOCUMENT = {"stream": "a", "time": START // 10**6, "value": 1.5}
GOOD, ROW = framed(DOCUMENT), ("a", START, 1.5)
HUGE = b"\xfe" + b"\xff" * 7 + b"\x7f"
DECIMAL = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}


@pytest.fixture
def registry():
    with closing(MockRegistry().start()) as mock:
        yield mock


def file_spec(folder, schema):
    (folder / "schema.avsc").write_text(json.dumps(schema))
    return f"avro:schema={folder / 'schema.avsc'}"


def test_a_schema_file(tmp_path):
    spec = file_spec(tmp_path, READING)
    decoded = decode(spec, GOOD, GOOD[:-1], GOOD + b"x", b"{}")
    assert (rows(decoded), reasons(decoded)) == ([ROW], dict.fromkeys([1, 2, 3], "malformed"))
    assert rows(decode(f"{spec},framed=false", GOOD[5:])) == [ROW]


@pytest.mark.parametrize(
    ("kind", "unit"),
    [("timestamp-millis", 10**6), ("timestamp-micros", 1000), ("timestamp-nanos", 1), ("local-timestamp-micros", 1000)],
)
def test_logical_types_and_a_mapping(tmp_path, kind, unit):
    schema = avro_record(at={"type": "long", "logicalType": kind}, x=["null", DECIMAL], state="string")
    message = framed({"at": START // unit + 1, "x": Decimal("-1.25"), "state": "run"}, schema)
    decoded = decode(f"{file_spec(tmp_path, schema)},time=at,fields=.", message)
    assert (rows(decoded), decoded.not_numeric) == ([("key.x", START + unit, -1.25)], 1)


def test_each_id_is_asked_for_once_known_or_not(registry):
    registry.add("/schemas/ids/3", {}, schemaType="PROTOBUF")
    decoded = decode(f"avro:registry={registry.url}", *[framed(DOCUMENT, number=n) for n in (1, 2, 3)] * 2)
    assert rows(decoded) == [ROW] * 2
    assert list(reasons(decoded).values()) == ["unknown_schema", "bad_schema"] * 2
    asked = [path.removeprefix("/schemas/ids/") for path in registry.requests]
    assert asked == ["1?subject=readings-value", "2?subject=readings-value", "2", "3?subject=readings-value"]


def test_an_unknown_id_is_asked_for_again_later_and_old_schemas_are_dropped(registry, monkeypatch):
    monkeypatch.setattr(schema_registry, "REFUSAL_SECONDS", 0)
    monkeypatch.setattr(schema_registry, "MOST_SCHEMAS", 1)
    decoder = build_decoder(f"avro:registry={registry.url}")
    records = [FakeRecord(GOOD), FakeRecord(framed(DOCUMENT, number=2)), FakeRecord(GOOD)]
    assert reasons(decode_records(decoder, records)) == {1: "unknown_schema"}
    registry.add("/schemas/ids/2", READING)
    assert rows(decode_records(decoder, records)) == [ROW] * 3
    assert registry.requests.count("/schemas/ids/1?subject=readings-value") == 2


def test_references_and_a_guid_in_a_header(registry):
    guid, reference = UUID(int=7), {"name": "Reading", "subject": "a/b", "version": 2}
    registry.add("/subjects/a%2Fb/versions/2", READING)
    registry.add(f"/schemas/guids/{guid}", avro_record("Outer", inner="Reading"), references=[reference])
    record = FakeRecord(GOOD[5:], headers=[("__value_schema_id", b"\1" + guid.bytes)])
    spec = f"avro:registry={registry.url},stream=inner.stream,time=inner.time,value=inner.value"
    assert rows(decode(spec, record)) == [ROW]


NESTED = "stream=inner.stream,time=inner.time,value=inner.value"


def add_outer(registry, path, subject_of_inner, **more):
    reference = {"name": "Reading", "subject": subject_of_inner, "version": 1}
    registry.add(path, avro_record("Outer", inner="Reading"), references=[reference], **more)


def test_a_reference_that_was_soft_deleted_is_still_read(registry):
    add_outer(registry, "/schemas/ids/1", "inner")
    registry.add("/subjects/inner/versions/1?deleted=true", READING)
    assert rows(decode(f"avro:registry={registry.url},{NESTED}", GOOD)) == [ROW]


def test_an_id_means_the_schema_of_the_topics_own_context(registry):
    other = avro_record(value="double", stream="string", time="long")
    registry.add("/schemas/ids/1?subject=linked-value", other, subject=":.site:linked-value")
    records = FakeRecord(GOOD), FakeRecord(framed(DOCUMENT, other), topic="linked")
    assert rows(decode(f"avro:registry={registry.url}", *records)) == [ROW] * 2


@pytest.mark.parametrize(("named", "meant"), [("inner", "%3A.site%3Ainner"), (":.other:inner", "%3A.other%3Ainner")])
def test_a_reference_is_sought_in_the_context_of_its_parent(registry, named, meant):
    add_outer(registry, "/schemas/ids/1?subject=readings-value", named, subject=":.site:readings-value")
    registry.add(f"/subjects/{meant}/versions/1", READING)
    assert rows(decode(f"avro:registry={registry.url},{NESTED}", GOOD)) == [ROW]


def test_a_schema_under_another_subject_is_found_but_never_outside_a_named_context(registry):
    registry.is_strict = True
    assert rows(decode(f"avro:registry={registry.url}", GOOD)) == [ROW]
    assert reasons(decode(f"avro:registry={registry.url},subject=:.site:", GOOD)) == {0: "unknown_schema"}
    assert rows(decode_records(AvroDecoder(registry=registry.url, subject=""), [FakeRecord(GOOD)])) == [ROW]
    assert registry.requests[-2:] == ["/schemas/ids/1?subject=%3A.site%3A", "/schemas/ids/1"]


@pytest.mark.parametrize("failure", [200, 302, 401, 403, 404, 429, 500, 503])
def test_a_failing_registry_delays(registry, failure):
    decoder, registry.failure = build_decoder(f"avro:registry={registry.url}"), failure
    with pytest.raises(TryLater, match=f"HTTP {failure}"):
        decode_records(decoder, [FakeRecord(GOOD)])
    registry.failure = None
    assert rows(decode_records(decoder, [FakeRecord(GOOD)])) == [ROW]


def test_a_mute_registry_delays(monkeypatch):
    monkeypatch.setattr(schema_registry, "TIMEOUT", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(TryLater, match="Timeout"):
        decode(f"avro:registry=http://127.0.0.1:{mute.getsockname()[1]}", GOOD)


def test_credentials_are_sent_but_never_shown(registry, tmp_path, monkeypatch):
    registry.authorization = "Basic " + b64encode(b"user:right").decode()
    (file := tmp_path / "password").write_text("hunter2\n")
    decoder = build_decoder(f"avro:registry={registry.url},username=user,password_file={file}")
    with pytest.raises(TryLater) as refused:
        decode_records(decoder, [FakeRecord(GOOD)])
    assert str(refused.value) == f"The schema registry at 127.0.0.1:{registry.port} refuses the credentials (HTTP 401)."
    file.write_text("right\n")
    assert rows(decode_records(decoder, [FakeRecord(GOOD)])) == [ROW]

    monkeypatch.setenv("SPCMON_REGISTRY_USERNAME", "user")
    monkeypatch.setenv("SPCMON_REGISTRY_PASSWORD", "right")
    assert rows(decode(f"avro:registry={registry.url}", GOOD)) == [ROW]
    with pytest.raises(InputError, match="keep credentials out") as error:
        build_decoder(f"avro:registry={registry.url.replace('//', '//user:hunter2@')}")
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    "kind", ["string", "bytes", {"type": "array", "items": ["null", "int"]}, {"type": "map", "values": "null"}]
)
def test_a_hostile_length_is_malformed(tmp_path, kind):
    assert reasons(decode(file_spec(tmp_path, avro_record(value=kind)), GOOD[:5] + HUGE + b"\0\0")) == {0: "malformed"}


def test_a_vast_decimal_is_not_worked_out(tmp_path):
    message = framed({"value": b"\1" * 2_000_000}, avro_record(value="bytes"))
    assert rows(decode(file_spec(tmp_path, avro_record(value=DECIMAL)), message))[0][2] == float("inf")


@pytest.mark.parametrize(
    ("kind", "complaint"),
    [
        ({"type": "array", "items": "null"}, "take no room"),
        ({"type": "array", "items": avro_record("Empty")}, "take no room"),
        # Newer releases of fastavro refuse this one themselves.
        ({"type": "array", "items": {"type": "fixed", "name": "Nothing", "size": 0}}, "take no room|fixed size"),
        (["null", "Reading"], "contains itself"),
        ("nonsense", "not a usable"),
    ],
)
def test_a_schema_that_a_record_could_abuse_is_refused(tmp_path, kind, complaint):
    with pytest.raises(InputError, match=complaint):
        build_decoder(file_spec(tmp_path, avro_record(value=kind)))


def test_junk_never_crashes(tmp_path):
    value = ["null", DECIMAL, "string", {"type": "array", "items": "long"}, {"type": "map", "values": "boolean"}]
    spec = file_spec(tmp_path, avro_record(time={"type": "long", "logicalType": "timestamp-micros"}, value=value))

    @given(st.binary(max_size=12) | st.lists(st.integers(0, 9), max_size=6).map(bytes))
    def check(junk):
        assert set(reasons(decode(spec, junk, GOOD[:5] + junk)).values()) <= {"empty", "malformed", "bad_time"}

    check()


def test_https_trusts_only_the_given_authority(tmp_path):
    if not shutil.which("openssl"):
        lacking("openssl is not installed")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=registry -addext"
    subprocess.run([*request.split(), "subjectAltName=IP:127.0.0.1"], cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "ca.pem", tmp_path / "key.pem")
    with closing(MockRegistry().start(tls)) as registry:
        spec = f"avro:registry=https://127.0.0.1:{registry.port}"
        with pytest.raises(TryLater, match="certificate"):
            decode(spec, GOOD)
        assert rows(decode(f"{spec},ca={tmp_path / 'ca.pem'}", GOOD)) == [ROW]
