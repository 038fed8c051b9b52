"""Takes a stored state over under today's limits, whichever release wrote it."""

import struct
from collections.abc import Collection

import numpy as np

from monitor.core.blocks import NO_CONFIG
from monitor.errors import InputError
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.layout import HEADER, PREAMBLE
from monitor.runtime.state import format_1
from monitor.runtime.state.layouts import BARE, STATE_FORMAT, Layout, StoredBlock, read_blocks

_FORMAT_AND_VERSION = struct.Struct("<i 4x q")


def _fresh() -> bytes:
    record = BARE.assemble(bytes(PREAMBLE.itemsize), {}, {})
    assert record
    header = np.frombuffer(record, HEADER, 1)
    header["clock"]["time"], header["sensor"]["value"] = -1, np.nan
    return bytes(record)


_FRESH = _fresh()


def new_state() -> bytearray:
    return bytearray(_FRESH)


def header_of(record: bytearray) -> np.void:
    header: np.void = np.frombuffer(record, HEADER, 1)[0]
    return header


def check_format(name: str, record: bytearray) -> tuple[int, int]:
    """Return a stored state's format, and the version of the limits that it ran under."""
    stored_format, version = _FORMAT_AND_VERSION.unpack_from(record[:16].ljust(16, b"\0"))
    if stored_format > STATE_FORMAT:
        raise InputError(
            f"The state of {name!r} has format {stored_format}, written by a newer release; this one reads "
            f"format {STATE_FORMAT}. Run the newer release, or start afresh under another --group."
        )
    if stored_format < 1 or len(record) < HEADER.itemsize or len(record) % 8:
        raise _unreadable(name)
    return stored_format, version


def _unreadable(name: str) -> InputError:
    return InputError(f"The stored state of {name!r} is not spcmon's. Start afresh under another --group.")


def adopt_state(
    name: str, record: bytearray, configs: CompiledConfigs, choices: Collection[int]
) -> tuple[bytearray, int]:
    """Return the state in today's layout, and the one of `choices` that it runs under.

    Where it can run under none, that is NO_CONFIG, and the state has only the blocks that every stream has.
    """
    stored_format, version = check_format(name, record)
    config = next((each for each in choices if configs.versions[each] == version), NO_CONFIG)
    layout = BARE if config == NO_CONFIG else configs.layout_of(config)
    if stored_format == STATE_FORMAT and layout.describes(record):
        return record, config
    try:
        if stored_format == STATE_FORMAT:
            fixed = blocks = read_blocks(record)
        else:
            fixed = format_1.read_header(record)
            blocks = {} if config == NO_CONFIG else _read_format_1(record, configs, config, choices)
        if blocks and (adopted := layout.assemble(bytes(record), blocks, configs.migrations)):
            return adopted, config
        if adopted := BARE.assemble(bytes(record), fixed, configs.migrations):
            return adopted, NO_CONFIG
    except (ValueError, struct.error):
        pass
    raise _unreadable(name)


def _read_format_1(
    record: bytearray, configs: CompiledConfigs, config: int, choices: Collection[int]
) -> dict[str, StoredBlock]:
    def entry(index: int) -> tuple[np.void, Layout, bool]:
        return configs.rows[index], configs.layout_of(index), bool(configs.rows[index]["has_episodes"])

    sizes = [format_1.released_sizes(*entry(each))[1] for each in choices]
    return format_1.read_blocks(record, *entry(config), sizes) or {}
