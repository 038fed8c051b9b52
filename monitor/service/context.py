"""What outlives a rebalance, shared by the parts of a worker."""

from dataclasses import dataclass, field

from monitor.decoders.contract import Decoder
from monitor.kafka.cluster import Cluster
from monitor.service.health import Health
from monitor.service.orders import Orders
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
