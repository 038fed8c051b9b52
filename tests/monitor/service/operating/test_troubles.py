"""Wrong clocks, changes of pace, reloads and commands, beside healthy streams. benchmarks/soak.py runs many more."""

import random

import pytest

from monitor.testing.brokers.chaos import Chaos

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("repartition", [False, True], ids=["keyed", "repartitioned"])
def test_a_devices_trouble_is_reported_and_changes_nothing_for_the_others(real_site, repartition):
    troubles = Chaos.TROUBLES
    with Chaos(real_site, None, random.Random(0), devices=len(troubles), repartition=repartition) as chaos:
        for fault in (*troubles, "terminate"):
            chaos.cause(fault)
        chaos.verify()
    assert "of 'device9.flow' has ended, because its limits were changed" in "".join(w.log for w in real_site.workers)
