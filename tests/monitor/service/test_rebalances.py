"""Workers that come and go leave nothing behind: no client in the others, and no member in the group."""

import signal

from monitor.testing.needs import wait_for
from monitor.testing.simulators.plant import entry, limits_file, messages

LONG_SESSION = "--session-timeout", 300


def members(site):
    return len(site.admin.describe_consumer_groups([site.group])[site.group].result().members)


def test_descriptors_and_threads_stay_level(real_site, tmp_path):
    site, limits = real_site, limits_file(tmp_path, entry())
    stayer, footprints = site.start_worker(limits).ready(), []
    for turn in range(4):
        site.start_worker(limits).ready().stop()
        stayer.wait_for_metric("spcmon_partitions", 4)
        site.send([("a", b"junk"), ("a", messages([0.0], start=turn))])
        site.settle()
        footprints.append(stayer.footprint())
    # One leaked producer a turn would add about 20 descriptors and 12 threads.
    assert footprints[-1][0] <= footprints[0][0] + 4
    assert footprints[-1][1] <= footprints[0][1] + 4


def test_workers_that_stop_during_a_rebalance_do_not_stay_members(real_site, tmp_path):
    """The sessions are so long that a member left behind would outlast the test."""
    site, limits = real_site, limits_file(tmp_path, entry())
    workers = [site.start_worker(limits, *LONG_SESSION) for _ in range(4)]
    stayer, first, second, third = (worker.ready() for worker in workers)
    # The rebalance that the first causes cannot end while the stayer is paused, so the second leaves within its join.
    stayer.process.send_signal(signal.SIGSTOP)
    first.stop()
    second.wait(lambda: second.get("/readyz")[0] == 503, "the rebalance")
    second.stop()
    assert members(site) == 2
    stayer.process.send_signal(signal.SIGCONT)
    third.stop()
    wait_for(lambda: members(site) == 1, "the others to leave", 30)
    stayer.wait_for_metric("spcmon_partitions", 4)
