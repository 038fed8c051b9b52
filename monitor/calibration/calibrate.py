"""History to limit entries."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from pydantic import ValidationError

from charts.errors import ChartError, explain
from charts.parallel import Progress, spread
from monitor.asset_options import AssetOptions
from monitor.calibration.assets.grouping import find_groups
from monitor.calibration.assets.history import AssetHistory, study_asset
from monitor.calibration.assets.whole_asset import whole_asset
from monitor.calibration.baseline.on_change import streams_sent_on_change
from monitor.calibration.baseline.subject import subjects
from monitor.calibration.budget import Budget
from monitor.calibration.missing_values import with_codes
from monitor.calibration.options import CalibrationOptions
from monitor.calibration.selection import select_detectors
from monitor.calibration.stream import driver_stream, fit_stream, known_stream, limit_stream
from monitor.errors import InputError
from monitor.history.select import check_globs, matches_any
from monitor.history.series import History
from monitor.limits.model import StreamLimits

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Calibration:
    entries: list[StreamLimits]
    skipped: dict[str, str] = field(default_factory=dict)
    """Why a stream got no limits."""
    assets: list[AssetHistory] = field(default_factory=list)


def calibrate(
    history: History, options: CalibrationOptions, progress: Progress | None = None, others: Collection[str] = ()
) -> Calibration:
    """`others` names streams that have limits already, and share a plant's budget."""
    selection, skipped = select_detectors(options), {}
    Budget(options, 1)  # refuses a bad budget before the work
    _check_names(history.streams, options)
    groups = find_groups(history.streams, options)
    if totals := [name for group in groups for name in group.drivers if matches_any(name, options.counter)]:
        raise InputError(f"{totals[0]!r:.60} is a --counter, and a total cannot be a driver.")
    if options.cycle in ("1d", "7d") and not history.timed:
        raise InputError("--cycle needs times, and this history has none. See --time-column.")

    def part(start: int, share: int) -> Progress | None:
        return progress and (lambda done, total: progress(start * total + share * done, 100 * total))

    def attempt(work: Callable[[T], R], jobs: list[T], owners: list[str], told: Progress | None = None) -> list[R]:
        """The results of those that succeed. A stream that fails is skipped, and stops no other."""

        def guarded(job: T) -> R | str:
            try:
                return work(job)
            except ChartError as error:
                return str(error)
            except ValidationError as error:
                if any(each["type"] == "value_error" for each in error.errors()):
                    return f"its detectors gave limits that cannot be run ({explain(error)})"
                return "its values are so large that its limits would lie beyond 1e30"

        results = spread(guarded, jobs, progress=told)
        for owner, result in zip(owners, results, strict=True):
            if isinstance(result, str):
                skipped[owner] = result
        return [result for result in results if not isinstance(result, str)]

    grids, sources = streams_sent_on_change(history, options), history.sources[:10]
    assets = spread(lambda group: study_asset(group, history, grids), groups)
    everyone = list(subjects(history, options.pool_products, grids, assets))
    charted = [each for each in everyone if not each.is_driver]
    fitted = attempt(
        lambda each: fit_stream(each, options, history), charted, [each.title for each in charted], part(0, 20)
    )
    owners, wholes = (
        [each.prepared.subject for each in fitted],
        [each for each in assets if each.group.choices.multivariate],
    )
    budget = Budget(options, len({*others, *(owner.stream for owner in owners), *(each.part.name for each in wholes)}))
    titles = [owner.title for owner in owners]
    entries = attempt(
        lambda each: limit_stream(each, selection, options, budget, sources), fitted, titles, part(20, 80)
    )

    # An asset needs its running signal, even where that cannot be charted.
    served = {entry.key for entry in entries}
    signals = {each.part.running.stream for each in assets if each.part.running} - {entry.name for entry in entries}
    drivers = list({each.stream: each for each in everyone if each.is_driver or each.stream in signals}.values())
    entries += attempt(
        lambda each: driver_stream(each, history.timed, sources), drivers, [each.title for each in drivers]
    )

    steady = {entry.name for entry in entries if not entry.wanders}

    def as_whole(asset: AssetHistory) -> StreamLimits:
        own = [
            each
            for each, owner in zip(fitted, owners, strict=True)
            if owner.asset is asset and (owner.stream, None, owner.product) in served
        ]
        return whole_asset(asset, own, steady, options, budget, history)

    entries += attempt(as_whole, wholes, [each.part.name for each in wholes])
    entries = [with_codes(entry, history.missing_values.get(entry.name, ())) for entry in entries]
    return Calibration([_with_unit(entry, history.units.get(entry.name)) for entry in entries], skipped, assets)


def _with_unit(entry: StreamLimits, unit: str | None) -> StreamLimits:
    return (
        entry.model_copy(update={"provenance": entry.provenance.model_copy(update={"unit": unit})}) if unit else entry
    )


def calibrate_known(
    streams: Sequence[str], options: CalibrationOptions, interval: float | None, others: Collection[str] = ()
) -> Calibration:
    _check_names(streams, options)
    if options.model_dump(include=set(AssetOptions.model_fields), exclude_defaults=True):
        raise InputError("Assets need a history.")
    if options.cycle in ("1d", "7d") or options.model == "wandering":
        raise InputError("--cycle and --model wandering need a history.")
    if options.on_change == "yes" and not interval:
        raise InputError("With no history, --on-change yes needs the step of its grid, in --interval.")
    selection, budget = select_detectors(options), Budget(options, len({*others, *streams}))
    return Calibration(
        [known_stream(stream, selection, options, budget, interval) for stream in dict.fromkeys(streams)]
    )


def _check_names(streams: Collection[str], options: CalibrationOptions) -> None:
    check_globs("--counter", options.counter, streams)
    check_globs("--angle", options.angle, streams)
    if both := [name for name in streams if matches_any(name, options.counter) and matches_any(name, options.angle)]:
        raise InputError(f"{both[0]!r:.60} matches both --counter and --angle.")


def merge(old: Sequence[StreamLimits], new: Sequence[StreamLimits]) -> list[StreamLimits]:
    """The old entries in their order, with the new ones in place or after. What a person added is kept."""
    merged = {entry.key: entry for entry in old}
    renewed, names = {entry.asset.name for entry in new if entry.asset}, {entry.name for entry in new}
    renewed |= {entry.asset.name for entry in old if entry.asset and entry.name in names}
    keys = {entry.key for entry in new}
    for entry in old:
        if entry.asset and entry.asset.name in renewed and entry.key not in keys:
            if not entry.multivariate:
                raise InputError(
                    f"--update would leave {entry.name!r} with the old limits of its asset, {entry.asset.name!r}. "
                    "Calibrate all of an asset's streams together, or take that entry out of the file."
                )
            del merged[entry.key]
    for entry in new:
        if former := merged.get(entry.key):
            specification = former.specification.model_copy(update=entry.specification.model_dump(exclude_none=True))
            provenance = entry.provenance.model_copy(update={"note": former.provenance.note})
            entry = entry.model_copy(update={"specification": specification, "provenance": provenance})
        merged[entry.key] = entry
    return list(merged.values())
