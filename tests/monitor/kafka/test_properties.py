import json
import ssl
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.errors import InputError
from monitor.kafka.properties import parse_properties
from monitor.kafka.settings import KafkaSettings
from monitor.testing.cli import refusal
from monitor.testing.needs import free_port


def load(*properties, **flags):
    return KafkaSettings.load({"broker": "127.0.0.1", "kafka": list(properties), **flags})


def test_each_property_has_its_own_precedence_and_outranks_a_default(tmp_path, monkeypatch):
    (tmp_path / "s.toml").write_text('[kafka]\nclient.rack = "a"\n"linger.ms" = 7\nsocket.keepalive.enable = true\n')
    monkeypatch.setenv("SPCMON_KAFKA", "client.rack=b client.id=variable")
    config = load("client.id=flag=1", "socket.timeout.ms=20000", config=tmp_path / "s.toml").client_config(
        {"linger.ms": 1}
    )
    expected = {
        "client.rack": "b",
        "client.id": "flag=1",
        "linger.ms": "7",
        "socket.keepalive.enable": "true",
        "socket.timeout.ms": "20000",
    }
    assert expected.items() <= config.items()


def test_a_providers_snippet_reaches_both_kinds_of_client():
    settings = load(
        "security.protocol=SASL_SSL",
        "sasl.mechanisms=PLAIN",
        "sasl.username=u",
        "sasl.password=s3cret",
        "ssl.endpoint.identification.algorithm=none",
        "acks=all",
    )
    assert (settings.sasl_mechanism, settings.sasl_username, settings.password) == ("PLAIN", "u", "s3cret")
    assert (settings.tls_context().check_hostname, settings.tls_context().verify_mode) == (False, ssl.CERT_REQUIRED)
    assert settings.client_config()["security.protocol"] == "SASL_SSL"
    assert "s3cret" not in repr(settings)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("acks=1", "acks cannot be changed"),
        ("topic.request.required.acks=0", "acks cannot be changed"),
        ("enable.idempotence=false", "exactly once"),
        ("isolation.level=read_uncommitted", "exactly once"),
        ("transactional.id=s3cret", "fences"),
        ("auto.offset.reset=latest", "--start-from"),
        ("enable.auto.commit=true", "resumes from its changelog"),
        ("partitioner=random", "one partition"),
        ("group.id=x", "use --group"),
        ("security.protocol=SASL_SSL", "disagrees"),
        ("ssl.keystore.password=s3cret", "cannot use ssl.keystore.password"),
        ("error_cb=x", "takes no text"),
        ("s3cret", "KEY=VALUE"),
        ("sasl.password:s3cret==", "lower-case words"),
        ("sasl.oauthbearer.client.secret=s3cret", "OAuth needs"),
        ("sasl.oauthbearer.token.endpoint.url=https://a:s3cret@127.0.0.1/", "no credentials"),
    ],
)
def test_what_cannot_be_set_is_refused_without_its_value(given, message):
    with pytest.raises(InputError, match=message) as refused:
        load(given)
    assert "s3cret" not in str(refused.value)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("no.such.key=s3cret", "no.such.key"),
        ("linger.ms=soon", "linger.ms|queue.buffering.max.ms"),
        ("retries=0", "retries"),
        ("max.in.flight=9", "max.in.flight"),
    ],
)
def test_what_librdkafka_refuses_is_named_before_connecting(given, message):
    said = refusal("alarms", "--broker", f"127.0.0.1:{free_port()}", "--kafka", given)
    assert any(word in said for word in message.split("|"))
    assert "s3cret" not in said


@given(st.dictionaries(st.from_regex(r"[a-z][a-z.]{0,9}", fullmatch=True), st.text()))
def test_all_spellings_agree(properties):
    assert parse_properties([f"{key}={value}" for key, value in properties.items()]) == properties
    assert parse_properties(json.dumps(properties)) == properties


@given(st.text())
def test_any_text_is_read_or_refused(text):
    with suppress(ValueError):
        assert all(isinstance(value, str) for value in parse_properties(text).values())
