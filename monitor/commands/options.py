"""Validates the options of a command, whether they were given as flags or as keyword arguments in Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from charts.errors import explain
from monitor.asset_options import AssetOptions
from monitor.errors import InputError
from monitor.service.settings import WorkerSettings
from monitor.settings import read_settings_file

FILE_KEYS = WorkerSettings.model_fields | AssetOptions.model_fields
"""Every key that a settings file may hold."""

Model = TypeVar("Model", bound=BaseModel)


def build_options(model: type[Model], values: Mapping[str, Any], config: str | Path | None = None) -> Model:
    """`values` take precedence over those in the settings file `config`."""
    if issubclass(model, AssetOptions) and config:
        stored = read_settings_file(Path(config), FILE_KEYS)
        values = {**{key: stored[key] for key in stored.keys() & AssetOptions.model_fields.keys()}, **values}
    try:
        return model.model_validate(values)
    except ValidationError as error:
        field, colon, rest = explain(error).rstrip(".").partition(": ")
        named = f"--{field.replace('_', '-')}" if field in model.model_fields else field
        raise InputError(f"{named}{colon}{rest}.") from None
