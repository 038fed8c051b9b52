"""Turns Python arguments into the values that the commands get from their flags."""

import os
from collections.abc import Collection, Iterator, Mapping
from datetime import date, timedelta, tzinfo
from numbers import Real
from pathlib import Path
from typing import Any, get_args, get_origin

import numpy as np
from pydantic import BaseModel

from charts.contract import Chart
from charts.errors import suggest
from monitor.commands.options import Model, build_options
from monitor.errors import InputError
from monitor.history.sources import Source, as_source

_WHOLE_UNITS = {"d": timedelta(days=1), "h": timedelta(hours=1), "m": timedelta(minutes=1)}


def check_names(function: str, given: Mapping[str, object], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            hint = suggest(name.replace("-", "_").strip("_"), known) or " docs/python.md describes the options."
            raise InputError(f"spcmon.{function}() has no option {name!r:.60}.{hint}")


def as_sources(data: object) -> list[Source]:
    if isinstance(data, Iterator):  # such as Path.glob()
        data = list(data)
    if not isinstance(data, list | tuple):
        return [as_source(data)]
    if not data:
        raise InputError("The list of history files or DataFrames is empty.")
    return [as_source(each, f"DataFrame {index}") for index, each in enumerate(data)]


def as_path(name: str, given: object, wanted: str = "a path") -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"`{name}` must be {wanted}, and not an object of type {type(given).__name__}.")
    return Path(given)


def optional_path(name: str, given: Mapping[str, object]) -> Path | None:
    return None if given.get(name) is None else as_path(name, given[name])


def options_for(model: type[Model], given: Mapping[str, object], config: Path | None = None) -> Model:
    """Builds `model` from those of the keyword arguments that are its fields. None stands for the default."""
    values = {
        name: _as_flag(model, name, value)
        for name, value in given.items()
        if name in model.model_fields and value is not None
    }
    # A flag that is repeated zero times is not given, and so it leaves the settings file's value in force.
    values = {name: value for name, value in values.items() if not (isinstance(value, list) and not value)}
    return build_options(model, values, config)


def _as_flag(model: type[BaseModel], name: str, value: object) -> object:
    annotation = model.model_fields[name].annotation
    if get_origin(annotation) is list:
        return [_as_text(item) for item in _as_list(value)]
    if isinstance(value, np.bool_):
        value = bool(value)
    if isinstance(value, bool) and "yes" in get_args(annotation):
        return "yes" if value else "no"
    if name == "stream_column":
        return ",".join(str(item) for item in _as_list(value))
    takes_text = annotation is str or any(each is str or isinstance(each, str) for each in get_args(annotation))
    return _as_text(value) if takes_text else value


def _as_list(value: object) -> list[Any]:
    is_lone = isinstance(value, str | bytes | Mapping) or not isinstance(value, Collection | Iterator)
    return [value] if is_lone else list(value)  # type: ignore[call-overload]


def _as_text(value: object) -> object:
    """Spells a value as it would be typed after its flag. Any other object is left for the model to judge."""
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, timedelta):
        return _duration_text(value)
    if isinstance(value, Chart):
        return value.spec
    if isinstance(value, date | tzinfo | np.datetime64 | Real) and not isinstance(value, bool):
        return str(value)
    return value


def _duration_text(duration: timedelta) -> str:
    if not duration:
        return "0"
    for unit, length in _WHOLE_UNITS.items():
        if not duration % length:
            return f"{duration // length}{unit}"
    return f"{np.format_float_positional(duration.total_seconds(), trim='-')}s"
