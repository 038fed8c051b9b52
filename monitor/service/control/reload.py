"""Loads the limits again when their file or folder changes, and on SIGHUP."""

import asyncio
import time
from contextlib import suppress
from pathlib import Path

from charts.errors import ChartError
from monitor.errors import InputError
from monitor.limits.file import limit_files, read_limits
from monitor.runtime.configs import CompiledConfigs
from monitor.service.observability.logs import log
from monitor.text import count

_LOOK_EVERY = 1.0


class LimitsWatch:
    """`configs` always holds a complete and valid set of limits. Tasks switch to a new set between batches."""

    def __init__(self, *paths: Path) -> None:
        self._paths = paths
        self._where = " and ".join(map(str, paths))
        self._asked = asyncio.Event()
        self._seen = self._signature()
        self.configs = CompiledConfigs(read_limits(*paths))
        self.loaded_at = time.time()
        self.is_current = True
        self.reloads = {"loaded": 0, "refused": 0}
        log.info("Loaded %s from %s.", count(len(self.configs), "limit set"), self._where)

    def ask(self) -> None:
        self._asked.set()

    def _signature(self) -> list[tuple[object, ...]]:
        """It follows links, so a ConfigMap's swap shows as another inode. Looking works on any file system."""
        try:
            stats = [(file, file.stat()) for file in limit_files(*self._paths)]
        except OSError:
            return []
        return [(file, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for file, stat in stats]

    async def watch(self) -> None:
        previous = self._seen
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._asked.wait(), _LOOK_EVERY)
            signature = await asyncio.to_thread(self._signature)
            # A change must stand still for one look, so that a file being copied is not read half way.
            if self._asked.is_set() or self._seen != signature == previous:
                self._asked.clear()
                self._seen = signature
                await self._load()
            previous = signature

    async def _load(self) -> None:
        try:
            self.configs = await asyncio.to_thread(lambda: CompiledConfigs(read_limits(*self._paths)))
        except Exception as error:  # a plug-in may raise anything, and the old limits must stay
            cause = str(error) if isinstance(error, InputError | ChartError) else repr(error)
            log.error("The new limits are refused, and the old ones stay. %s", cause)
            self.is_current = False
        else:
            log.info("Reloaded %s from %s.", count(len(self.configs), "limit set"), self._where)
            self.is_current, self.loaded_at = True, time.time()
        self.reloads["loaded" if self.is_current else "refused"] += 1
