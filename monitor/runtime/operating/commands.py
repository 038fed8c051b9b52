"""The operators' resets and mutes that are in force, and the streams that each concerns."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from monitor.assets.configs import AssetConfigs
from monitor.runtime.configs import compile_pattern


@dataclass(frozen=True)
class Instruction:
    action: Literal["reset", "mute", "unmute", "forget"]
    target: str
    issued: int
    """When it was issued, in nanoseconds since 1970. A stream's state notes this of its last reset."""
    is_pattern: bool = False
    """Whether the target is a glob, which may match a stream's name or its asset's. Otherwise it names one stream."""
    author: str | None = None
    note: str | None = None
    """The operator's reason."""


class _Index:
    """Finds the last of some instructions that concerns a stream."""

    def __init__(self, instructions: Iterable[Instruction]) -> None:
        self._all = list(instructions)
        self.by_stream: dict[str, int] = {}
        self.by_asset: dict[str, int] = {}
        self.globs = []
        for place, each in enumerate(self._all):
            if each.is_pattern and {"*", "?"} & set(each.target):
                self.globs.append((place, compile_pattern(each.target)))
                continue
            self.by_stream[each.target] = place
            if each.is_pattern:
                self.by_asset[each.target] = place

    def find(self, stream: str, assets: AssetConfigs) -> Instruction | None:
        if not self._all:
            return None
        asset = member.asset.name if (member := assets.of_stream.get(stream)) else None
        last = max(self.by_stream.get(stream, -1), self.by_asset.get(asset, -1) if asset else -1)
        for place, glob in reversed(self.globs):
            if place > last and (glob.match(stream) or (asset and glob.match(asset))):
                last = place
        return self._all[last] if last >= 0 else None


class Commands:
    """An unchanging list of instructions, in the order in which they took effect. The last for a stream decides."""

    def __init__(self, instructions: Iterable[Instruction] = ()) -> None:
        self.instructions = tuple(instructions)
        self._resets = _Index(each for each in self.instructions if each.action == "reset")
        self._mutes = _Index(each for each in self.instructions if each.action in ("mute", "unmute"))

    def reset_of(self, stream: str, assets: AssetConfigs) -> Instruction | None:
        return self._resets.find(stream, assets)

    def mute_of(self, stream: str, assets: AssetConfigs) -> Instruction | None:
        found = self._mutes.find(stream, assets)
        return found if found and found.action == "mute" else None

    def concerned(self, streams: Mapping[str, object], assets: AssetConfigs) -> Iterator[str]:
        """Yield the streams that some instruction concerns, perhaps twice. Only a glob needs a pass over them all."""
        for index in (self._resets, self._mutes):
            if index.globs:
                yield from (name for name in streams if index.find(name, assets))
                continue
            yield from index.by_stream.keys() & streams.keys()
            for name in index.by_asset.keys() & assets.by_name.keys():
                yield from filter(streams.__contains__, assets.by_name[name].members)


NO_COMMANDS = Commands()
