"""A real Apache Kafka broker on loopback, from its Maven jars."""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
from pathlib import Path

from tests.support.needs import free_port, wait_for

POM = Path(__file__).with_name("pom.xml")
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "spcmon-tests"


def why_no_kafka():
    for name in ("java", "mvn"):
        if not shutil.which(name):
            return f"real Kafka needs Java 17 and Maven, and {name} is not installed"
    banner = subprocess.run(["java", "-version"], capture_output=True, text=True).stderr
    version = re.search(r'version "(\d+)', banner)
    return None if version and int(version[1]) >= 17 else "real Kafka needs Java 17 or later"


def kafka_jars():
    jars = CACHE / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:8]}"
    jars.mkdir(parents=True, exist_ok=True)
    with (jars / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (jars / "complete").exists():
            goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
            shutil.copy(POM, jars)
            subprocess.run(["mvn", "-B", "-q", goal, f"-DoutputDirectory={jars}"], cwd=jars, check=True)
            (jars / "complete").touch()
    return jars


class Broker:
    """`listeners` maps the names of further listeners to their security protocols."""

    def __init__(self, folder, properties=None, listeners=None, format_options=(), heap="768m"):
        self.folder = Path(folder)
        self.process = None
        protocols = {"PLAINTEXT": "PLAINTEXT", **(listeners or {}), "CONTROLLER": "PLAINTEXT"}
        self.addresses = {name: f"127.0.0.1:{free_port()}" for name in protocols}
        self.address = self.addresses["PLAINTEXT"]
        urls = ",".join(f"{name}://{address}" for name, address in self.addresses.items())
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{self.addresses['CONTROLLER']}",
            "controller.listener.names": "CONTROLLER",
            "listeners": urls,
            "advertised.listeners": urls,
            "listener.security.protocol.map": ",".join(f"{name}:{kind}" for name, kind in protocols.items()),
            "log.dirs": self.folder / "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.min.isr": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "broker.session.timeout.ms": 4000,
            "broker.heartbeat.interval.ms": 500,
            "log.cleaner.backoff.ms": 500,
            "log.cleaner.dedupe.buffer.size": 32_000_000,
            **(properties or {}),
        }
        self.config = self.folder / "server.properties"
        self.config.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        self.java = ["java", f"-Xmx{heap}", "-XX:+UseSerialGC", "-cp", f"{kafka_jars()}/*"]
        storage = ["kafka.tools.StorageTool", "format", "-t", "c3BjbW9uLXRlc3RzLTAwMQ", "-c", self.config]
        subprocess.run([*self.java, *storage, *format_options], check=True, capture_output=True)

    def start(self):
        log = self.folder / "broker.log"
        with log.open("w") as sink:
            self.process = subprocess.Popen([*self.java, "kafka.Kafka", self.config], stdout=sink, stderr=sink)
        wait_for(lambda: "Kafka Server started" in log.read_text() or self.process.poll() is not None, "the broker")
        assert self.process.poll() is None, log.read_text()[-3000:]

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
