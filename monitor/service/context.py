"""What outlives a rebalance, shared by the parts of a worker."""

from collections import deque
from dataclasses import dataclass, field

from monitor.decoders.contract import Decoder
from monitor.kafka.cluster import Cluster
from monitor.pipeline.message import Event
from monitor.service.health import Health
from monitor.service.orders import Orders
from monitor.service.recent import Recent
from monitor.service.reload import LimitsWatch
from monitor.service.settings import WorkerSettings
from monitor.service.tally import Tally


@dataclass
class Context:
    settings: WorkerSettings
    cluster: Cluster
    decoders: dict[str, Decoder]
    limits: LimitsWatch
    orders: Orders
    tally: Tally = field(default_factory=Tally)
    health: Health = field(default_factory=Health)
    recent: Recent = field(default_factory=Recent)
    recent_events: deque[Event] = field(default_factory=lambda: deque(maxlen=2000))
