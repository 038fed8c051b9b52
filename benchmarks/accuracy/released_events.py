"""Check that today's limits and events on the public records are identical to those of release 0.2.0.

Name a record (`water`) to run only its variants, or name one variant (`water/multivariate`).
Each side calibrates the baseline through its own command line, and both replay the later part under the limit file of
0.2.0. Numbers must be equal to the last bit. New fields, summaries, crossing times and the entries' `provenance` are
not compared.

The outputs of 0.2.0 are cached beside that release, outside the repository, because they hold the records' values.
"""

import gzip
import hashlib
import json
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from benchmarks.checkout import ROOT
from benchmarks.measure import machine
from benchmarks.results import Check, Results, Table, chosen, run
from monitor.testing.cli import SPCMON, environment
from monitor.testing.needs import plant_data
from monitor.testing.releases import CORRECTED, RELEASE_0_2_0, without_new_fields

MINUTES = 12
TABLES = ("comparisons",)

MODES = {"events": [], "with --updates": ["--updates"], "with --signals": ["--signals"]}
DEAD_BAND = 0.25
"""The dead band of the on-change variants is this share of each stream's standard deviation in its baseline."""

Files = tuple[Path, Path]
"""These are a baseline, and the readings that are replayed."""


def field_record(name: str, _: Path) -> Files:
    return plant_data(f"field/{name}/baseline.parquet"), plant_data(f"field/{name}/later.parquet")


def written(folder: Path, baseline: pl.DataFrame, later: pl.DataFrame) -> Files:
    baseline.write_parquet(folder / "baseline.parquet")
    later.write_parquet(folder / "later.parquet")
    return folder / "baseline.parquet", folder / "later.parquet"


def first_rows(name: str, rows: int, folder: Path) -> Files:
    path, baseline = plant_data(name), folder / "baseline.csv"
    baseline.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[: rows + 1]))
    return baseline, path


def short_baseline(name: str, rows: int, folder: Path) -> Files:
    baseline, later = map(pl.read_parquet, field_record(name, folder))
    return written(folder, baseline.tail(rows), later)


def sent_on_change(name: str, folder: Path) -> Files:
    """Write a wide record as a source with a dead band would have sent it."""
    baseline, later = map(pl.read_parquet, field_record(name, folder))

    def thinned(table: pl.DataFrame, stream: str) -> pl.DataFrame:
        readings = table.select("time", stream=pl.lit(stream), value=pl.col(stream).cast(pl.Float64)).drop_nulls()
        band, last, is_sent = DEAD_BAND * baseline.select(pl.std(stream)).item(), float("inf"), []
        for value in readings["value"]:
            is_sent.append(abs(value - last) > band)
            last = value if is_sent[-1] else last
        return readings.filter(is_sent)

    streams = baseline.drop("time").columns
    return written(folder, *(pl.concat(thinned(table, each) for each in streams) for table in (baseline, later)))


def tennessee_eastman(folder: Path) -> Files:
    """Join the test runs end to end, so that each fault also ends."""
    runs = [plant_data("tep/normal_test.csv"), *sorted(plant_data("tep").glob("fault_*.csv"))]
    later = pl.concat(pl.read_csv(run, infer_schema_length=None) for run in runs)
    times = pl.lit(datetime(2026, 1, 1)) + pl.int_range(pl.len()) * timedelta(minutes=3)
    later.with_columns(time=times).write_parquet(folder / "later.parquet")
    return plant_data("tep/normal_train.csv"), folder / "later.parquet"


def nab_series(folder: Path) -> Files:
    series = pl.read_parquet(plant_data("field/nab/series.parquet")).drop("window")
    is_early = pl.int_range(pl.len()).over("stream") < (0.15 * pl.len().over("stream")).clip(upper_bound=750)
    return written(folder, series.filter(is_early), series)


def engines(folder: Path) -> Files:
    lives = pl.read_parquet(plant_data("field/engines/lives.parquet")).unpivot(index=["engine", "flight"])
    start = datetime(2026, 1, 1)
    readings = lives.select(
        time=pl.lit(start) + pl.col("flight") * timedelta(hours=1),
        stream=pl.format("{}.{}", "engine", "variable"),
        value="value",
    )
    return written(folder, readings.filter(pl.col("time") <= start + timedelta(hours=60)), readings)


@dataclass(frozen=True)
class Case:
    name: str
    files: Callable[[Path], Files]
    """It returns the files, and writes any that it must derive into the given folder."""
    options: str = ""
    reading: str = ""
    """Both `calibrate` and `replay` get these options."""


def field(name: str, options: str = "", reading: str = "") -> Case:
    return Case(name, partial(field_record, name.partition("/")[0]), options, reading)


_LABELS = "--exclude anomaly,changepoint"
_TURBINES = "--asset {turbine}_* --drivers *_Ws_avg,*_Ot_avg --running *_Ba_avg<30 --angle *_Wa_avg"
CASES = [
    field("water/default"),
    field("water/multivariate", "--multivariate"),
    Case("water/on-change", partial(sent_on_change, "water")),
    Case("water/short-baseline", partial(short_baseline, "water", 1440)),
    field("gas_turbine/default"),
    field("gas_turbine/drivers", "--drivers AT,AP,AH,TEY --multivariate"),
    field("gas_turbine/steady", "--model steady --settle 7d"),
    field("gas_turbine/xbar-s", "--classic xbar-s --rules western-electric", "--subgroup-size 24"),
    field("wind/default"),
    field("wind/assets", f"{_TURBINES} --multivariate"),
    Case("wind/on-change", partial(sent_on_change, "wind"), "--angle *_Wa_avg"),
    field("process/default"),
    field("process/multivariate", "--multivariate"),
    field("logan_river/default"),
    field("logan_river/assets", "--asset {site}={site}.* --multivariate --freeze"),
    field("smap_msl/default"),
    field("metal_etch/default"),
    field("wells_3w/default"),
    field("ims_bearings/default"),
    Case("engines/default", engines),
    Case("engines/specification", engines, "--model steady --upper-spec 48", "--columns *.s11"),
    Case("nab/default", nab_series),
    Case("nab/counts", nab_series, "--classic c --chart poisson_cusum", "--columns realTweets/*"),
    Case("nab/machine-temperature", partial(first_rows, "nab/machine_temperature_system_failure.csv", 2000)),
    Case("tep/default", tennessee_eastman),
    Case("tep/multivariate", tennessee_eastman, "--multivariate"),
    Case("tep/i-mr", tennessee_eastman, "--classic i-mr --rules nelson", "--columns xmv_*"),
    Case("skab/anomaly-free", partial(first_rows, "skab/anomaly-free.csv", 4000)),
    Case("skab/inlet-valve", partial(first_rows, "skab/inlet_valve.csv", 400), reading=_LABELS),
    Case("skab/rotor-imbalance", partial(first_rows, "skab/rotor_imbalance.csv", 400), reading=_LABELS),
    Case(
        "skab/xbar-r",
        partial(first_rows, "skab/rotor_imbalance.csv", 400),
        "--classic xbar-r",
        f"{_LABELS} --subgroup-size 5",
    ),
]


class CommandError(Exception):
    pass


def output_of(command: Sequence[str | Path]) -> bytes:
    done = subprocess.run(command, capture_output=True, cwd=ROOT, env=environment())
    if done.returncode:
        raise CommandError(f"exit status {done.returncode}: {done.stderr.decode(errors='replace').strip()[-500:]}")
    return done.stdout


def calibrate(spcmon: list[str], case: Case, baseline: Path, folder: Path, *more: str) -> bytes:
    path = folder / "calibrated.json"
    output_of([*spcmon, "calibrate", baseline, "-o", path, *case.options.split(), *case.reading.split(), *more])
    return path.read_bytes()


def replay(spcmon: list[str], case: Case, later: Path, limits: Path, flags: list[str]) -> bytes:
    return output_of([*spcmon, "replay", later, "--limits", limits, "--json", *flags, *case.reading.split()])


def cache_folder(case: Case, files: Files) -> Path:
    """Return a folder whose name depends on all that could change the last bit of a result."""
    libraries = [version(name) for name in ("numba", "numpy", "polars", "scipy")]
    digest = hashlib.sha256(repr([case.options, case.reading, machine(), libraries]).encode())
    for path in files:
        digest.update(path.read_bytes())
    return RELEASE_0_2_0.folder / "outputs" / f"{case.name.replace('/', '-')}-{digest.hexdigest()[:16]}"


def cached(path: Path, produce: Callable[[], bytes]) -> bytes:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".partial")
        unfinished.write_bytes(gzip.compress(produce(), compresslevel=1))
        unfinished.replace(path)
    return gzip.decompress(path.read_bytes())


def differences(now: Any, then: Any, allows_new_fields: bool, path: str = "") -> Iterator[str]:
    if now == then:
        return
    if isinstance(now, dict) and isinstance(then, dict):
        for key in then if allows_new_fields else then | now:
            found, expected = now.get(key, "<absent>"), then.get(key, "<absent>")
            yield from differences(found, expected, allows_new_fields, f"{path}.{key}")
    elif isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        for index, (found, expected) in enumerate(zip(now, then, strict=True)):
            yield from differences(found, expected, allows_new_fields, f"{path}[{index}]")
    else:
        yield f"{path.lstrip('.')} is {now!r:.200}, and was {then!r:.200}"


def compare(what: str, now: list[dict[str, Any]], then: list[dict[str, Any]], allows_new_fields: bool) -> Check:
    """Compare two lists of entries or events, and print the first difference."""
    changed = [
        (expected, found)
        for actual, expected in zip(now, then, strict=False)
        if (found := list(differences(actual, expected, allows_new_fields)))
    ]
    if changed:
        expected, found = changed[0]
        where = " ".join(expected[key] for key in ("stream", "event", "time") if key in expected)
        print(f"{what}: the first difference is in {where}:", *found[:10], sep="\n  ", file=sys.stderr)
    if len(now) != len(then):
        return Check(what, f"{len(now):,}, where 0.2.0 has {len(then):,}", "identical", False)
    measured = f"{len(changed):,} of {len(then):,} differ" if changed else f"{len(then):,} identical"
    return Check(what, measured, "identical", not changed)


def entries_of(limits: bytes) -> list[dict[str, Any]]:
    return without_new_fields(limits.decode())


def events_of(output: bytes) -> list[dict[str, Any]]:
    return [json.loads(line) | dict.fromkeys(CORRECTED) for line in output.splitlines()]


def checks_of(case: Case, released: list[str], folder: Path) -> Iterator[Check]:
    baseline, later = files = case.files(folder)
    cache, limits = cache_folder(case, files), folder / "released.json"
    limits.write_bytes(cached(cache / "limits.json.gz", partial(calibrate, released, case, baseline, folder)))

    def check(what: str, today: Callable[[], bytes], then: bytes, parse: Callable[[bytes], list[Any]]) -> Check:
        try:
            return compare(f"{case.name}: {what}", parse(today()), parse(then), allows_new_fields=parse is events_of)
        except CommandError as error:
            print(f"{case.name}: {what}: today's command failed with {error}", file=sys.stderr)
            return Check(f"{case.name}: {what}", "the command failed", "identical", False)

    old_ways = "--upsets", "keep", "--missing-value", "none", "--without", "spike,shape"
    as_released = partial(calibrate, SPCMON, case, baseline, folder, *old_ways)
    yield check("limit entries", as_released, limits.read_bytes(), entries_of)
    for what, flags in MODES.items():
        path = cache / f"events{''.join(flags)}.jsonl.gz"
        then = cached(path, partial(replay, released, case, later, limits, flags))
        yield check(what, partial(replay, SPCMON, case, later, limits, flags), then, events_of)


def measure(*names: str) -> Results:
    selectors = {case: (case.name.partition("/")[0], case.name) for case in CASES}
    wanted = chosen(names, dict.fromkeys(name for pair in selectors.values() for name in pair))
    released, by_case = RELEASE_0_2_0.command(ROOT), []
    for case in (case for case in CASES if set(wanted).intersection(selectors[case])):
        with TemporaryDirectory() as folder:
            by_case.append(checks := list(checks_of(case, released, Path(folder))))
        print(f"{case.name}: {'identical' if all(each.met for each in checks) else 'DIFFERENT'}", file=sys.stderr)
        yield from checks
    outputs = (
        "limit entries",
        *(" ".join(["events", *(f"with `{flag}`" for flag in flags)]) for flags in MODES.values()),
    )
    counts = (f"{sum(each.met for each in checks)} of {len(checks)}" for checks in zip(*by_case, strict=True))
    yield Table("comparisons", ("Output", "Variants that are identical"), zip(outputs, counts, strict=True))


if __name__ == "__main__":
    run(measure)
