"""spcmon worker"""

from monitor.commands.flags import with_flags
from monitor.commands.windows import refuse_on_windows
from monitor.service.settings import WorkerSettings


@with_flags
def command(settings: WorkerSettings) -> None:
    """Run the service: readings in, events and metrics out.

    Each flag is also an SPCMON_* variable and a key of the --config file; flag over variable over file.
    """
    refuse_on_windows("worker")
    from monitor.service.worker import run_worker

    run_worker(settings)
