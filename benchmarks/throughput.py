"""The real worker against other consumers: one JSON reading a message, 1,000 streams, 4 partitions."""

import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.load import fill, kafka, limits_for, start_worker, stream_names, worker_rate
from benchmarks.measure import report
from monitor.testing.brokers.broker import CACHE, kafka_jars

MESSAGES = 12_000_000
PEERS = Path(__file__).with_name("peers")
STREAMS, MANY_STREAMS = stream_names(1000), stream_names(100_000)


def quix_python():
    """Quix pins older releases of libraries that spcmon uses, so it gets an environment of its own."""
    python = CACHE / "quix" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", CACHE / "quix"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "quixstreams"], check=True)
    return python


def peer_rate(site, name, python=sys.executable):
    command = [python, PEERS / f"{name}.py", site.address, site.topic, str(MESSAGES)]
    return float(subprocess.check_output(command, cwd=site.folder, timeout=300).split()[-1])


def kafka_streams_rate(site, threads):
    source = PEERS / "kafka_streams"
    java = ["java", "-Xmx2g", "-XX:+UseParallelGC", "-cp", f"{kafka_jars(source / 'pom.xml')}/*", source / "Cusum.java"]
    command = [*java, site.address, site.topic, str(MESSAGES), str(threads)]
    return float(subprocess.check_output(command, cwd=site.folder, timeout=300).split()[-1])


def our_rate(new_site, topic, chart="cusum", *flags, streams=STREAMS):
    with new_site() as site:
        return worker_rate(start_worker(site, limits_for(site, streams, chart), topic, *flags), MESSAGES)


def median_rates(contenders, rounds):
    """They take turns, so that a busy moment does not fall on one alone."""
    turns = [{name: measure() for name, measure in contenders.items()} for _ in range(rounds)]
    for name in contenders:
        print(name, *(f"{turn[name]:,.0f}" for turn in turns), sep="  ")
    return {name: median(turn[name] for turn in turns) for name in contenders}


def main(rounds=3):
    quix = quix_python()
    with kafka() as new_site, new_site() as site:
        fill(site, site.topic, STREAMS, MESSAGES)
        shifted = f"{site.topic}-shifted"
        fill(site, shifted, STREAMS, MESSAGES, level=3.0)
        many = f"{site.topic}-many"
        fill(site, many, MANY_STREAMS, MESSAGES)
        contenders = {
            "spcmon, cusum": lambda: our_rate(new_site, site.topic),
            "spcmon, glr_sd": lambda: our_rate(new_site, site.topic, "glr_sd"),
            "spcmon, calibrated as steady": lambda: our_rate(new_site, site.topic, "steady"),
            "spcmon, calibrated as wandering": lambda: our_rate(new_site, site.topic, "wandering"),
            "spcmon, all in alarm": lambda: our_rate(new_site, shifted, "steady", "--updates"),
            "spcmon, 100,000 streams": lambda: our_rate(new_site, many, streams=MANY_STREAMS),
            "spcmon, --no-direct-fetch": lambda: our_rate(new_site, site.topic, "cusum", "--no-direct-fetch"),
            "Kafka Streams": lambda: kafka_streams_rate(site, 1),
            "Kafka Streams, two threads": lambda: kafka_streams_rate(site, 2),
            "tutorial Faust": lambda: peer_rate(site, "tutorial_faust"),
            "Quix Streams": lambda: peer_rate(site, "quix", quix),
            "bare aiokafka": lambda: peer_rate(site, "bare_aiokafka"),
            "bare confluent-kafka": lambda: peer_rate(site, "bare_confluent"),
        }
        rates = median_rates(contenders, rounds)
    rows = [(name, f"{rate:,.0f} readings a second", "", None) for name, rate in rates.items()]
    for ours, theirs, target in (
        ("spcmon, cusum", "tutorial Faust", 80),
        ("spcmon, cusum", "Quix Streams", 5),
        ("spcmon, cusum", "bare aiokafka", 0.5),
        ("spcmon, cusum", "bare confluent-kafka", 0.8),
        ("spcmon, cusum", "Kafka Streams", 3),
        ("spcmon, cusum", "Kafka Streams, two threads", 3),
        ("spcmon, 100,000 streams", "spcmon, cusum", 0.5),
        ("spcmon, calibrated as steady", "spcmon, cusum", 0.6),
        ("spcmon, calibrated as wandering", "spcmon, cusum", 0.6),
        ("spcmon, glr_sd", "spcmon, cusum", 0.7),
        ("spcmon, calibrated as steady", "spcmon, glr_sd", 0.8),
        ("spcmon, calibrated as wandering", "spcmon, glr_sd", 0.8),
        ("spcmon, all in alarm", "spcmon, calibrated as steady", 0.5),
    ):
        ratio = rates[ours] / rates[theirs]
        rows.append((f"{ours} over {theirs}", f"{ratio:.3g}", str(target or ""), target and ratio >= target))
    report(rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
