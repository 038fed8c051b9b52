import time

from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.service.state.expiry import expired
from monitor.service.state.store import StateStore
from monitor.testing.simulators.plant import batch, entry

DAY = 86400


def test_age_outlives_a_restart_but_an_outage_alone_expires_nothing():
    configs, store = CompiledConfigs([entry("*")]), StateStore(written={})
    before = Streams(configs)
    for name in ("gone", "recent", "back"):
        before.apply(batch([0.0], name))
    for offset, (name, state) in enumerate(before.take_changes()):
        store.put(offset, name.encode(), state, time=time.time() - (29 if name == "recent" else 31) * DAY)

    streams = Streams(configs, store.states, now=0.0)
    assert expired(streams, store, 30 * DAY, 599.0, 0.0) == []
    streams.apply(batch([0.0], "back", 1), now=300.0)
    assert expired(streams, store, 30 * DAY, 601.0, 0.0) == ["gone"]
    assert expired(streams, store, 30 * DAY, 601.0, 400.0) == []
