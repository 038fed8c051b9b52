"""History to limit entries."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from pydantic import ValidationError

from charts.errors import ChartError, explain
from charts.parallel import Progress, spread
from monitor.asset_options import AssetOptions
from monitor.calibration.assets.grouping import find_groups
from monitor.calibration.assets.history import AssetHistory, study_asset, with_drivers
from monitor.calibration.assets.whole_asset import whole_asset
from monitor.calibration.baseline.on_change import streams_sent_on_change
from monitor.calibration.baseline.subject import Subject, subjects
from monitor.calibration.budget import Budget
from monitor.calibration.options import CalibrationOptions
from monitor.calibration.per_stream import with_details
from monitor.calibration.selection import select_for_streams
from monitor.calibration.stream import Fitted, driver_stream, fit_stream, known_stream, limit_stream
from monitor.calibration.upsets.screening import Screening
from monitor.errors import InputError
from monitor.history.select import check_globs, matches_any
from monitor.history.series import History
from monitor.limits.model import OnChange, StreamLimits

T = TypeVar("T")
R = TypeVar("R")
_WRITTEN_BY_HAND = ("note", "description", "unit", "priority")


@dataclass(frozen=True)
class Calibration:
    entries: list[StreamLimits]
    skipped: dict[str, str] = field(default_factory=dict)
    """Why a stream got no limits."""
    assets: list[AssetHistory] = field(default_factory=list)
    subjects: list[Subject] = field(default_factory=list)
    """The readings that each stream's entry was fitted to."""


def calibrate(
    history: History,
    options: CalibrationOptions,
    progress: Progress | None = None,
    others: Collection[str] = (),
    set_aside: Collection[str] = (),
    screening: Screening | None = None,
) -> Calibration:
    """Calibrates every stream of the history, each with its own options.

    `others` names streams that have limits already, and share a plant's budget. `set_aside` names those that the
    options may mention, but that were taken out of the history because they are excluded or have a classic chart.
    A caller that needs the upsets, or knows periods to be normal, passes its own `screening`.
    """
    screening = screening or Screening(history, options)
    own = {name: options.for_stream(name) for name in history.streams}
    selections, skipped = select_for_streams(options, history.streams), {}
    for each in own.values():
        Budget(each, 1)  # refuses a bad budget before the work
    _check_roles(options, own, set_aside)
    groups = find_groups(history.streams, options, set_aside)
    if totals := [name for group in groups for name in group.drivers if matches_any(name, own[name].counter)]:
        raise InputError(f"{totals[0]!r:.60} is a --counter, and a total cannot be a driver.")
    if any(each.cycle in ("1d", "7d") for each in own.values()) and not history.timed:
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

    def screened(names: Collection[str]) -> list[Subject]:
        chosen = replace(screening.history, streams={name: screening.history.streams[name] for name in names})
        return [screening.informed(each) for each in subjects_of(chosen, options, grids, assets, history.end)]

    def fit_all(chosen: list[Subject], told: Progress | None) -> list[Fitted]:
        charted = [each for each in chosen if not each.is_driver]
        return attempt(
            lambda each: fit_stream(each, own[each.stream], history), charted, [each.title for each in charted], told
        )

    upset = screening.search_readings(screened(history.streams))
    assets = [
        with_drivers(each, screening.history, grids) if upset & {*each.group.drivers} else each for each in assets
    ]
    everyone = screened(history.streams)
    fitted = fit_all(everyone, part(0, 20))
    if upset := screening.search_residuals(each.prepared for each in fitted):
        order = {name: place for place, name in enumerate(history.streams)}
        fitted = [each for each in fitted if each.prepared.subject.stream not in upset] + fit_all(screened(upset), None)
        fitted.sort(key=lambda each: order[each.prepared.subject.stream])
    owners, wholes = (
        [each.prepared.subject for each in fitted],
        [each for each in assets if each.group.choices.multivariate],
    )
    sharing = len({*others, *(owner.stream for owner in owners), *(each.part.name for each in wholes)})

    def with_limits(each: Fitted) -> StreamLimits:
        name = each.prepared.subject.stream
        return limit_stream(each, selections[name], own[name], Budget(own[name], sharing), sources)

    entries = attempt(with_limits, fitted, [owner.title for owner in owners], part(20, 80))

    # An asset needs its running signal, even where that cannot be charted.
    served = {entry.key for entry in entries}
    signals = {each.part.running.stream for each in assets if each.part.running} - {entry.name for entry in entries}
    drivers = list({each.stream: each for each in everyone if each.is_driver or each.stream in signals}.values())
    entries += attempt(
        lambda each: driver_stream(each, history.timed, sources), drivers, [each.title for each in drivers]
    )

    steady = {entry.name for entry in entries if not entry.wanders}

    def as_whole(asset: AssetHistory) -> StreamLimits:
        members = [
            each
            for each, owner in zip(fitted, owners, strict=True)
            if owner.asset is asset and (owner.stream, None, owner.product) in served
        ]
        as_stream = options.for_stream(asset.part.name)
        return whole_asset(asset, members, steady, as_stream, Budget(as_stream, sharing), screening)

    entries += attempt(as_whole, wholes, [each.part.name for each in wholes])
    entries = with_details([screening.described(entry) for entry in entries], options, history.units)
    return Calibration(entries, skipped, assets, owners)


def subjects_of(
    history: History,
    options: CalibrationOptions,
    grids: Mapping[str, OnChange],
    assets: Sequence[AssetHistory],
    end: int,
) -> Iterable[Subject]:
    """One for each stream and product, or one for the stream where its options pool its products."""
    streams = {
        name: replace(series, products=None) if options.for_stream(name).pool_products else series
        for name, series in history.streams.items()
    }
    return subjects(replace(history, streams=streams), grids, assets, end)


def calibrate_known(
    streams: Sequence[str], options: CalibrationOptions, interval: float | None, others: Collection[str] = ()
) -> Calibration:
    own = {name: options.for_stream(name) for name in streams}
    _check_roles(options, own)
    if options.model_dump(include=set(AssetOptions.model_fields), exclude_defaults=True):
        raise InputError("Assets need a history.")
    if any(each.cycle in ("1d", "7d") or each.model == "wandering" for each in own.values()):
        raise InputError("--cycle and --model wandering need a history.")
    if any(each.on_change == "yes" for each in own.values()) and not interval:
        raise InputError("With no history, --on-change yes needs the step of its grid, in --interval.")
    selections, sharing = select_for_streams(options, streams), len({*others, *streams})
    entries = [
        known_stream(name, selections[name], each, Budget(each, sharing), interval) for name, each in own.items()
    ]
    return Calibration(with_details(entries, options, {}))


def _check_roles(
    options: CalibrationOptions, own: Mapping[str, CalibrationOptions], set_aside: Collection[str] = ()
) -> None:
    check_globs("--counter", options.counter, [*own, *set_aside])
    check_globs("--angle", options.angle, [*own, *set_aside])
    for name, each in own.items():
        if matches_any(name, each.counter) and matches_any(name, each.angle):
            raise InputError(f"{name!r:.60} matches both --counter and --angle.")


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
            kept = {key: getattr(entry.provenance, key) or getattr(former.provenance, key) for key in _WRITTEN_BY_HAND}
            provenance = entry.provenance.model_copy(update=kept)
            entry = entry.model_copy(update={"specification": specification, "provenance": provenance})
        merged[entry.key] = entry
    return list(merged.values())
