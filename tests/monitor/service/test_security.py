"""TLS, mutual TLS and SASL, against a real broker."""

import ssl
import subprocess
from contextlib import closing

import pytest

from monitor.service.settings import WorkerSettings
from monitor.service.setup.check import check
from monitor.testing.brokers.broker import Broker
from monitor.testing.brokers.site import Site
from monitor.testing.cli import json_lines, refusal, spcmon
from monitor.testing.needs import tool
from monitor.testing.simulators.plant import entry, limits_file

PASSWORD, KEY_PASSWORD = "sasl-s3cret", "key-s3cret"
JAAS = "org.apache.kafka.common.security.{}LoginModule required {};"


def make_certificates(folder):
    def request(name, *options):
        new_key = ["-newkey", "rsa:2048", "-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}"]
        subprocess.run(
            [tool("openssl"), "req", "-x509", *new_key, *options], cwd=folder, check=True, capture_output=True
        )

    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    for authority in ("ca", "stranger"):
        request(authority, "-nodes")  # with no key usage, which Python's default context refuses from 3.13 on
    request("broker", "-nodes", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    request("client", "-passout", f"pass:{KEY_PASSWORD}", *signed)
    (folder / "store.pem").write_text((folder / "broker.key").read_text() + (folder / "broker.pem").read_text())


@pytest.fixture(scope="module")
def guarded(real_broker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    make_certificates(folder)
    (folder / "password").write_text(PASSWORD + "\n")
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "store.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "ca.pem",
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.plain.sasl.enabled.mechanisms": "PLAIN",
        "listener.name.plain.plain.sasl.jaas.config": JAAS.format("plain.Plain", f'user_spc="{PASSWORD}"'),
        "listener.name.scram.sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.scram.scram-sha-512.sasl.jaas.config": JAAS.format("scram.Scram", ""),
    }
    listeners = {"TLS": "SSL", "MUTUAL": "SSL", "PLAIN": "SASL_SSL", "SCRAM": "SASL_PLAINTEXT"}
    user = ["--add-scram", f"SCRAM-SHA-512=[name=spc,password={PASSWORD}]"]
    with Broker(folder, properties, listeners, user) as broker:
        yield broker


def variables(broker, listener):
    folder = broker.folder
    trust = {"TLS_CA": folder / "ca.pem"}
    own = {
        "TLS": trust,
        "MUTUAL": trust
        | {"TLS_CERT": folder / "client.pem", "TLS_KEY": folder / "client.key", "TLS_KEY_PASSWORD": KEY_PASSWORD},
        "PLAIN": trust | {"SASL_MECHANISM": "PLAIN", "SASL_USERNAME": "spc", "SASL_PASSWORD": PASSWORD},
        "SCRAM": {"SASL_MECHANISM": "SCRAM-SHA-512", "SASL_USERNAME": "spc", "SASL_PASSWORD_FILE": folder / "password"},
    }[listener]
    return {f"SPCMON_{key}": str(value) for key, value in (own | {"BROKER": broker.addresses[listener]}).items()}


@pytest.mark.xdist_group("guarded")
@pytest.mark.parametrize("listener", ["TLS", "MUTUAL", "PLAIN", "SCRAM"])
def test_every_command_connects_and_no_secret_is_logged(guarded, listener, tmp_path):
    env, limits = variables(guarded, listener), limits_file(tmp_path, entry())
    (tmp_path / "history.csv").write_text("a\n5\n6\n")
    with closing(Site(guarded.address, tmp_path)) as site:
        site.address = guarded.addresses[listener]
        spcmon("publish", tmp_path / "history.csv", "--topic", site.topic, env=env)
        assert "2 of 2 sampled" in spcmon("check", *site.flags(limits), env=env).stdout
        worker = site.start_worker(limits, "--log-level", "debug", env=env).ready()
        site.settle()
        [event] = json_lines("alarms", "--alarms-topic", site.alarms, "--no-follow", env=env)
        worker.stop()
    assert event["event"] == "raised"
    assert "s3cret" not in worker.log


@pytest.mark.xdist_group("guarded")
@pytest.mark.parametrize(
    ("listener", "wrong", "text"),
    [("PLAIN", {"SPCMON_SASL_PASSWORD": "wrong-s3cret"}, "Authentication failed"), ("TLS", None, "certificate")],
)
def test_a_refusal_is_explained(guarded, listener, wrong, text):
    env = variables(guarded, listener) | (wrong or {"SPCMON_TLS_CA": str(guarded.folder / "stranger.pem")})
    message = refusal("alarms", "--no-follow", env=env)
    assert text in message
    assert "s3cret" not in message


@pytest.mark.xdist_group("guarded")
def test_check_also_connects_as_the_client_that_joins_the_group(guarded, tmp_path, monkeypatch):
    limits, authority = limits_file(tmp_path, entry()), guarded.folder / "ca.pem"
    settings = WorkerSettings(broker=guarded.addresses["TLS"], tls_ca=authority, limits=limits)
    usual_context = ssl.create_default_context

    def strict_context(**trusted):
        context = usual_context(**trusted)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    def verdict():
        return next(remark for remark in check(settings, 1) if "joins the group" in remark.message)

    monkeypatch.setattr(ssl, "create_default_context", strict_context)  # as it is from Python 3.13 on
    assert verdict().level == "ok"
    monkeypatch.setattr(WorkerSettings, "tls_context", lambda _: strict_context(cafile=authority))
    refused = verdict()
    assert refused.level == "error"
    assert "certificate verify failed" in refused.message
