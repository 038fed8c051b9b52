"""The worker's settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator
from pydantic_settings import NoDecode

from monitor.clock import parse_duration
from monitor.errors import InputError
from monitor.kafka.settings import KafkaName, KafkaSettings, check_topic_name
from monitor.settings import Duration

_REPARTITION_DELAY_SECONDS = 5.0
"""This is the default of --max-delay with --repartition."""

Words = Annotated[
    list[str], NoDecode, BeforeValidator(lambda given: _split(given) if isinstance(given, str) else given)
]


def _split(text: str) -> list[str]:
    """Split a variable into items at spaces. Commas separate items too, except among a format's options."""
    return [item for word in text.split() for item in ([word] if ":" in word else word.split(",")) if item]


def check_address(address: str) -> str:
    host, _, port = address.rpartition(":")
    if not (port.isdecimal() and int(port) <= 65535):
        raise ValueError(f"write it as host:port, not {address!r:.60}")
    return f"{host or '127.0.0.1'}:{port}"


def _check_host_names(names: list[str]) -> list[str]:
    if wrong := [name for name in names if not name or set(name) & set(":/, ")]:
        raise ValueError(f"write one name with no scheme or port, such as spc.example.com, not {wrong[0]!r:.60}")
    return names


Address = Annotated[str, AfterValidator(check_address)]
HostNames = Annotated[Words, AfterValidator(_check_host_names)]


class GroupSettings(KafkaSettings):
    group: KafkaName = Field("spcmon", description="The consumer group. Workers in one group share the partitions.")

    @property
    def control_topic(self) -> str:
        return f"{self.group}-control"

    @property
    def known_streams_topic(self) -> str:
        return f"{self.group}-known-streams"

    @property
    def limits_topic_name(self) -> str:
        return f"{self.group}-limits"

    @property
    def plots_topic(self) -> str:
        return f"{self.group}-plots"

    @property
    def status_topic(self) -> str:
        return f"{self.group}-status"


class SourceSettings(GroupSettings):
    """Which topics hold readings, and in what formats."""

    topic: Words = Field(
        ["readings"], min_length=1, description="A topic of readings, as TOPIC or TOPIC=FORMAT. Repeat it for several."
    )
    format: str = Field(
        "json", description="The message format of topics that name none, as NAME or NAME:KEY=VALUE,KEY=VALUE."
    )
    sources: dict[KafkaName, dict[str, Any]] = Field(
        {}, description="In the settings file, each source topic may have a table with its format and options."
    )

    @field_validator("topic")
    @classmethod
    def _topic_names(cls, topics: list[str]) -> list[str]:
        names = [check_topic_name(topic.partition("=")[0]) for topic in topics]
        if len(set(names)) < len(names):
            raise ValueError("a topic is named twice")
        return topics

    def formats(self) -> dict[str, tuple[str, dict[str, Any]]]:
        """Return the spec of each source topic's format, with the options from the settings file."""
        by_tables = self.sources and "topic" not in self.model_fields_set
        formats = {}
        for topic in self.sources if by_tables else self.topic:
            name, _, spec = topic.partition("=")
            options = dict(self.sources.get(name, {}))
            own_spec = str(options.pop("format", self.format))
            formats[name] = spec or own_spec, options
        return formats


class AlarmSettings(GroupSettings):
    alarms_topic: KafkaName = Field("alarms", description="The topic to which workers publish events.")


class WorkerSettings(SourceSettings, AlarmSettings):
    limits: Annotated[list[Path] | Path, NoDecode] = Field(
        [], description="A limit file, or a folder of them. Repeat it for several."
    )
    limits_topic: bool = Field(
        False, description="Take limits from the topic GROUP-limits. Its entries override those of the files."
    )
    dead_letter_topic: KafkaName | None = Field(
        None, description="The topic for unreadable messages. The default is GROUP-dead-letters."
    )
    http: Address = Field("127.0.0.1:9464", description="Serve metrics, health and the live page at this HOST:PORT.")
    http_allowed_host: HostNames = Field(
        [],
        description="Also answer HTTP requests for this host name or glob, such as a proxy's. Repeat it for several.",
    )
    start_from: Literal["earliest", "latest"] = Field("earliest", description="Where a new group starts to read.")
    create_topics: bool = Field(True, description="Create the topics that are missing.")
    replication_factor: int | None = Field(
        None, ge=1, description="The replicas of each topic that is created. The default is 3, or all brokers if fewer."
    )
    checkpoint_interval: float = Field(
        2.0, ge=0.05, le=3600, description="Save the streams' state every this many seconds."
    )
    max_checkpoint_interval: float = Field(
        120.0,
        ge=0.05,
        le=3600,
        description="Large states are saved less often while readings are few, but at least every this many seconds.",
    )
    session_timeout: float = Field(
        10.0, ge=1, le=300, description="The group replaces a worker that has not answered for this many seconds."
    )
    stall_timeout: float = Field(
        60.0,
        ge=1,
        description="/healthz fails after this many seconds without progress. The worker exits at five times that.",
    )
    updates: bool = Field(False, description="Also publish `updated` events when an alarm's diagnosis changes.")
    repartition: bool = Field(
        False,
        description="Bring each stream's or asset's readings to one partition, through the topic GROUP-repartition.",
    )
    max_delay: Duration | None = Field(
        None,
        description="Sort readings by time, and wait this long for late ones. With --repartition the default is 5s.",
    )
    forget_after: Duration | None = Field(
        None, description="Drop the state of a stream that has sent nothing for this long, such as 30d."
    )
    max_streams: int = Field(
        250_000,
        ge=1,
        description="A worker that holds this many streams charts no new ones. It keeps all those that it recovers.",
    )
    max_stream_metrics: int = Field(
        1000,
        ge=0,
        description="At most this many streams get metrics of their own. Streams in alarm are always exported.",
    )
    plot_memory: float = Field(
        64,
        ge=0,
        le=65_536,
        description="Keep this many megabytes of plots. With 0, the console gets no plots and no capability data.",
    )
    direct_fetch: bool = Field(
        True, description="Fetch json, influx and kepware topics through librdkafka's C interface, which is faster."
    )
    log_format: Literal["text", "json"] = Field("text", description="Write log lines as text or as JSON.")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="Log messages of this level and above."
    )

    @classmethod
    def load(cls, flags: Mapping[str, Any], file_keys: Mapping[str, Any] | None = None) -> Self:
        settings = super().load(flags, file_keys)
        if not (settings.limit_paths or settings.limits_topic):
            raise InputError("Give --limits, or set SPCMON_LIMITS. To take the limits from Kafka, give --limits-topic.")
        return settings

    @property
    def limit_paths(self) -> list[Path]:
        return self.limits if isinstance(self.limits, list) else [self.limits]

    @property
    def expiry_seconds(self) -> float | None:
        return parse_duration(self.forget_after) if self.forget_after else None

    @property
    def delay_seconds(self) -> float | None:
        return (
            parse_duration(self.max_delay)
            if self.max_delay
            else _REPARTITION_DELAY_SECONDS
            if self.repartition
            else None
        )

    @property
    def repartition_topic(self) -> str:
        return f"{self.group}-repartition"

    def inputs(self) -> list[str]:
        """Return the topics whose partitions the workers share."""
        return [*self.formats(), *[self.repartition_topic] * self.repartition]

    @model_validator(mode="after")
    def _no_loops(self) -> Self:
        sources = list(self.formats())
        own = [
            self.alarms_topic,
            self.dead_letters,
            self.control_topic,
            *[self.repartition_topic] * self.repartition,
            *(check_topic_name(self.changelog(each)) for each in self.inputs()),
        ]
        if len({*sources, *own}) < len(sources) + len(own):
            raise ValueError(
                "the source, alarms, dead-letter, control, repartition and changelog topics must all differ"
            )
        if taken := {self.plots_topic, self.status_topic} & {*sources, *own}:
            raise ValueError(
                f"the topic {min(taken)} is reserved for the console, so choose another name or another --group"
            )
        if self.known_streams_topic in {*sources, *own}:
            raise ValueError(f"the topic {self.known_streams_topic} is reserved, so choose another name or --group")
        if self.limits_topic_name in {*sources, *own}:
            raise ValueError(f"the topic {self.limits_topic_name} keeps the limits, so choose another name or --group")
        return self

    @property
    def dead_letters(self) -> str:
        return self.dead_letter_topic or f"{self.group}-dead-letters"

    def changelog(self, source: str) -> str:
        is_own = self.repartition and source == self.repartition_topic
        return f"{source}-changelog" if is_own else f"{self.group}-{source}-changelog"
