"""spcmon demo"""

import signal
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.clock import SECOND, format_time
from monitor.commands.flags import Json, with_flags
from monitor.commands.output import event_line, number, print_json, print_table, say
from monitor.kafka.settings import KafkaSettings

if TYPE_CHECKING:
    from monitor.demo.run import Injection


@with_flags
def command(
    kafka: KafkaSettings | None,
    duration: Annotated[float | None, typer.Option(min=1, help="Seconds of plant time; else until Ctrl-C.")] = None,
    as_json: Json = False,
) -> None:
    """See it work: a simulated plant is calibrated and monitored, and three faults are injected.

    It needs no Java, Docker or network. With --broker it uses that Kafka, and topics named spcmon-demo-*.
    """
    from monitor.demo.run import Demo

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    demo = Demo(say, print_json if as_json else lambda event: print(event_line(event), flush=True))
    with suppress(KeyboardInterrupt):
        demo.run(kafka, duration)
    if demo.injections and not as_json:
        print()
        columns = ("fault", "", "began", ">shift", ">drift/h", ">at alarm", ">delay")
        print_table(columns, [row for injection in demo.injections[-6:] for row in _compare(injection)])
        print("An early alarm has few readings to tell a step from a drift; their sum at the alarm is surer.")
    if demo.injections:
        say(f"Found {sum(each.found is not None for each in demo.injections)} of {len(demo.injections)} faults.")


def _compare(injection: "Injection") -> list[tuple[str, ...]]:
    from monitor.demo.plant import INTERVAL
    from monitor.times import parse_times

    fault, event = injection.fault, injection.found
    stream = fault.stream.removeprefix("line1.")
    injected = (fault.name, "injected", *_change(injection.time, fault.shift, fault.drift))
    if event is None:
        return [(*injected, "", ""), (stream, "not found", "", "", "", "", "")]
    alarm, began = parse_times([event.time, event.change_time or event.time]).tolist()
    shift, drift = event.shift or 0.0, event.drift or 0.0
    true_size = fault.offset(fault.start + (alarm - injection.time) // INTERVAL)
    delay = f"{(alarm - injection.time) / SECOND:.2f} s"
    return [
        (*injected, number(true_size, 3, signed=True), ""),
        (stream, "found", *_change(began, shift, drift), number(event.departure, 3, signed=True), delay),
    ]


def _change(began: int, shift: float, drift: float) -> tuple[str, str, str]:
    return format_time(began)[11:-1], number(shift, 3, signed=True), number(drift, 3, signed=True)
