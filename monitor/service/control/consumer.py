"""Follows the control topic, and carries out its commands on this worker's streams."""

import asyncio
import re
import time
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import NamedTuple, NoReturn

import msgspec
from confluent_kafka import KafkaException, Message

from monitor.errors import InputError, ServiceError
from monitor.kafka.client_thread import ClientThread
from monitor.kafka.clients import describe_error
from monitor.kafka.cluster import Cluster
from monitor.kafka.control import Command
from monitor.kafka.reader import Reader, read_to_end
from monitor.readings import MAX_NAME_LENGTH
from monitor.runtime.configs import compile_pattern
from monitor.runtime.operating.commands import NO_COMMANDS, Commands, Instruction
from monitor.runtime.streams import Streams
from monitor.service.observability.logs import log


class Forget(NamedTuple):
    text: str
    pattern: re.Pattern[str]
    issued: int
    received_at: float


class ControlConsumer:
    def __init__(self, cluster: Cluster, topic: str) -> None:
        """Read the commands that are already on the topic, so that none is missed for the first readings."""
        self._cluster, self._topic = cluster, topic
        self._resets: dict[str, int] = {}
        self._mutes: dict[str, int] = {}
        self._forgets: dict[int, Forget] = {}
        self._commands = NO_COMMANDS
        self._offset: int | None = None
        for records in read_to_end(cluster, topic):
            self._take(records)

    async def follow(self) -> NoReturn:
        while True:
            try:
                with closing(ClientThread(self._open)) as reader:
                    while True:
                        for command in self._take(await reader.call(partial(Reader.fetch, wait=1.0))):
                            log.info("Order received: %s %r.", command.action, command.stream)
            except (KafkaException, InputError, ServiceError) as error:
                self._offset = None  # as when the topic was made again; reading a command twice is harmless
                log.warning("Cannot read orders from %s: %s", self._topic, describe_error(error))
                await asyncio.sleep(5)

    def _open(self) -> Reader:
        where = self._topic, 0
        return Reader(self._cluster, {where: self._offset or self._cluster.first_offsets([where])[where]})

    def _take(self, records: Iterable[Message]) -> list[Command]:
        commands, resets = [], {}
        for record in records:
            self._offset = (record.offset() or 0) + 1
            try:
                command = msgspec.json.decode(record.value() or b"", type=Command)
                if not 0 <= command.issued < 2**63:
                    raise msgspec.ValidationError("`issued` is out of range")
                if len(command.stream) > MAX_NAME_LENGTH:
                    raise msgspec.ValidationError("`stream` is too long")
            except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
                log.warning("%s offset %d is no order that this release knows: %s", self._topic, record.offset(), error)
                continue
            if command.action == "reset":
                resets[command.stream] = command.issued
            elif command.action == "forget":
                forget = Forget(command.stream, compile_pattern(command.stream), command.issued, time.monotonic())
                self._forgets.setdefault(command.issued, forget)
            else:
                self._mutes[command.stream] = command.until or 0
            commands.append(command)
        if resets:
            self._resets = self._resets | resets
        return commands

    def carry_out(self, streams: Streams) -> None:
        """Resets and mutes. Each state notes its last reset, so that none is done twice."""
        now = time.time_ns()
        self._mutes = {stream: until for stream, until in self._mutes.items() if until > now}
        resets = (Instruction("reset", stream, issued) for stream, issued in self._resets.items())
        instructions = (*resets, *(Instruction("mute", stream, 0) for stream in self._mutes))
        if instructions != self._commands.instructions:
            self._commands = Commands(instructions)
        streams.apply_commands(self._commands)

    @property
    def last_forget(self) -> int:
        return next(reversed(self._forgets), 0)

    def forgets_after(self, done: int, moment: float) -> list[Forget]:
        """Those that follow the one issued at `done`, and had come by `moment`.

        They go by their place in the topic, since operators' clocks differ.
        """
        if done == self.last_forget:
            return []
        start = list(self._forgets).index(done) + 1 if done in self._forgets else 0
        return [command for command in list(self._forgets.values())[start:] if command.received_at <= moment]
