"""These functions try the settings that `spcmon suggest` proposes on the public records."""

import tomllib
from dataclasses import replace
from typing import Any

from monitor.calibration.suggest.plant import propose
from monitor.calibration.suggest.settings_text import settings_text
from monitor.history.options import ReadOptions
from monitor.history.series import History

TURBINES = ("R80711", "R80721")


def suggested(history: History) -> dict[str, Any]:
    """Return the settings that the proposed file holds when nobody edits it."""
    return tomllib.loads(settings_text(propose(history), ReadOptions(), history.sources))


def turbines_found(history: History, *, renamed: bool) -> dict[str, int]:
    """Count the assets that are proposed for the wind record, and the turbines for which each part is right.

    With `renamed`, the tags are numbered, and those of the two turbines alternate, so that the names tell nothing.
    """
    order = sorted(history.streams, key=lambda name: name.partition("_")[::-1])
    tags = {name: f"tag{number}" if renamed else name for number, name in enumerate(order)}
    settings = suggested(replace(history, streams={tags[name]: history.streams[name] for name in order}))
    assets, streams = settings.get("assets", {}).values(), settings.get("streams", {})
    found = {"assets": len(assets), "drivers": 0, "running signals": 0, "angles": 0}
    for turbine in TURBINES:
        pitch, speed, direction = (tags[f"{turbine}_{part}_avg"] for part in ("Ba", "Ws", "Wa"))
        own = [asset for asset in assets if asset.get("running", "").startswith(f"{pitch}<")]
        found["running signals"] += len(own)
        found["drivers"] += any(asset.get("drivers") == [speed] for asset in own)
        found["angles"] += streams.get(direction) == {"angle": True}
    return found
