"""The scenarios. Each is a baseline, the readings that follow it, and the options of `spcmon calibrate`.

A scenario that has been recorded must not change, because the tests compare a digest of its readings.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from .simulation import Source, faults, hold, levels, ramp, wave

START = np.datetime64("2026-03-02T00:00:00", "s")
BASELINE, RUN = 2400, 4000


@dataclass(frozen=True)
class Stream:
    """The readings at positions below zero are the baseline. A position counts the scenario's intervals."""

    positions: np.ndarray
    values: np.ndarray
    columns: dict = field(default_factory=dict)

    def where(self, kept):
        return Stream(self.positions[kept], self.values[kept], {key: each[kept] for key, each in self.columns.items()})

    def during(self, *spans):
        return np.any([(start <= self.positions) & (self.positions < stop) for start, stop in spans], axis=0)

    def with_gaps(self, *spans):
        return self.where(~self.during(*spans))

    def with_column(self, name, cells):
        return replace(self, columns=self.columns | {name: cells})

    def with_bad_quality(self, *spans):
        return self.with_column("quality", np.where(self.during(*spans), "bad", "good"))

    def with_value(self, value, *spans):
        return replace(self, values=np.where(self.during(*spans), value, self.values))

    def sent_on_change(self, dead_band):
        kept, last = [], np.inf
        for value in self.values.tolist():
            kept.append(abs(value - last) >= dead_band)
            last = value if kept[-1] else last
        return self.where(np.array(kept))


@dataclass(frozen=True)
class Scenario:
    name: str
    simulate: Callable
    options: list
    reading: dict
    """The options for reading its files, as the fields of ReadOptions."""
    interval: int
    edit: Callable | None
    """It changes the calibrated limit file in place, as a user or an earlier release would have written it."""
    is_disordered: bool
    """Whether a worker gets its readings late, twice and with wrong times, and hears of sensors going offline."""

    def files(self):
        """The text of the baseline's CSV file, and that of the readings after it."""
        streams = self.simulate(Source(self.name))
        extras = sorted({name for stream in streams.values() for name in stream.columns})
        baseline, run = ([",".join(["time", "stream", "value", *extras])] for _ in range(2))
        for name, stream in streams.items():
            times = np.datetime_as_string(START + stream.positions * self.interval).tolist()
            values = ["" if value != value else f"{value:.3f}" for value in stream.values.tolist()]
            cells = [stream.columns.get(extra, np.full(len(times), "")).astype(str).tolist() for extra in extras]
            for position, time, *rest in zip(stream.positions.tolist(), times, values, *cells, strict=True):
                (baseline if position < 0 else run).append(",".join([f"{time}Z", name, *rest]))
        return "\n".join(baseline) + "\n", "\n".join(run) + "\n"


SCENARIOS = {}


def add(name, simulate, options="", interval=60, edit=None, is_disordered=False, **reading):
    SCENARIOS[name] = Scenario(name, simulate, options.split(), reading, interval, edit, is_disordered)


def shifted(noise, shift, factor=1.0):
    """A stream whose last readings, as many as `shift` has, come after the baseline."""
    baseline = len(noise) - len(shift)
    values = np.concatenate([noise[:baseline], noise[baseline:] * factor + shift])
    return Stream(np.arange(-baseline, len(shift)), 50 + 2 * values)


def faulty(source, noise, size=1.0, run=RUN, pause=130):
    return shifted(noise, *faults(source, run, size, pause))


def independent(source, run=RUN):
    return faulty(source, source.normal(BASELINE + run), run=run)


def correlated(source, weight=0.7, run=RUN):
    return faulty(source, source.autoregressive(BASELINE + run, weight), 1.3, run)


def wandering(source, run=RUN):
    return faulty(source, source.wandering(BASELINE + run), 1.5, run)


def lasting_levels(size):
    """Levels that last long enough to settle, with faults on top of them and both slow and sudden returns."""
    return size * levels(
        *[(150, 0), (620, 4), (20, 12), (180, 4), (560, 9), (250, 0), (600, -4), ramp(400, -4, 0), (150, 0)],
        *[(560, 5), (40, -5), (170, 0), (300, 3)],
    )


# Steady streams


def steady(source):
    held = independent(source, 3000)
    return {
        "independent": independent(source),
        "autoregressive": correlated(source),
        "alternating": correlated(source, -0.5, 2000),
        "heavy_tails": faulty(source, source.heavy_tailed(BASELINE + RUN)),
        "held": replace(held, values=np.repeat(held.values[::4], 4)),
    }


def long_autocorrelation(source):
    return {"slow": faulty(source, source.autoregressive(BASELINE + 6000, 0.95), 1.5, 6000, 260)}


def short_pair(source):
    return {"independent": independent(source, 2000), "autoregressive": correlated(source, run=2000)}


def short_single(source):
    return {"independent": independent(source, 1500)}


def steady_levels(source):
    return {
        "independent": shifted(source.normal(BASELINE + RUN), lasting_levels(0.6)),
        "autoregressive": shifted(source.autoregressive(BASELINE + RUN, 0.8), lasting_levels(1)),
    }


def subgroups(source):
    def grouped(stream, sizes):
        members = stream.where(np.repeat(np.arange(len(sizes)), sizes))
        return replace(members, values=members.values + 4 * source.normal(len(members.values)))

    count = BASELINE + 2000
    shift, _ = faults(source, 2000)
    return {
        "equal": grouped(shifted(np.zeros(count), shift), np.full(count, 4)),
        "varying": grouped(independent(source, 2000), 2 + (5 * source.uniform(count)).astype(int)),
    }


def as_format_1(limits):
    limits["schema"] = 1
    for entry in limits["streams"]:
        for part in ("episodes", "fallback", "learning"):
            entry.pop(part, None)


def as_pattern(limits):
    limits["streams"] = limits["streams"][:1]
    limits["streams"][0]["pattern"] = limits["streams"][0].pop("stream")[:-1] + "*"


def ovens(source):
    return {"oven1": independent(source, 1000), "oven2": independent(source, 1000)}


def charts(*specs):
    return " ".join(f"--chart {spec}" for spec in specs)


add("steady", steady)
add("long-autocorrelation", long_autocorrelation, "--model steady")
add("several-charts", short_pair, charts("cusum:k=0.5", "ewma", "shewhart:label=gross") + " --false-alarm-every 2000")
add("variance-cusum", short_pair, charts("variance_cusum", "cusum"))
add("runs-rules", short_single, charts("western_electric", "nelson:rules=3+4+7", "trend"))
add("one-sided", short_pair, charts("cusum:sides=upper", "shewhart:sides=lower,h=4"))
add("glr-charts", short_single, charts("glr_s:h=11", "glr_d:h=10", "glr_l:h=10", "gewma:h=4.3", "isotonic_glr:h=14"))
add(
    "other-charts",
    short_single,
    charts("gcusum:h=9", "shiryaev_roberts:h=9000", "cuscore:h=9", "rolling_regression:h=4", "coupled_ewma:h=4"),
)
add("steady-smallest-change", short_pair, "--smallest-change 4")
add("steady-settle", steady_levels, "--settle 3h --chart cusum")
add("subgroups", subgroups, "--chart cusum", subgroup_by_time=True)
add("format-1", short_pair, "--model steady", edit=as_format_1)
add("known-standards", ovens, "--model independent --target 50 --sigma 2 --chart cusum --budget plant", edit=as_pattern)


# Short baselines, whose fallback limits take over


def short_baselines(source):
    def after(*parts):
        start = levels(*parts)
        later, factors = faults(source, RUN - len(start), 1.5)
        shift = np.concatenate([start, later])
        return shifted(source.normal(700 + RUN), shift, np.concatenate([hold(len(start), 1), factors]))

    return {
        "relapses": after(*[(130, 0), (45, 1.5)] * 5),
        "slight_offset": after((100, 0), (1700, 0.6)),
        "slow_drift": after((100, 0), ramp(1900, 0.5, 3), (400, 3)),
        "clear_step": after((700, 0), (650, 2.2), (1100, 0)),
        "further_changes": after((100, 0), (60, 1.5), (200, 0), (60, -1.5), (200, 0), (80, 4), (700, -1.6)),
    }


add("fallback", short_baselines)
add("fallback-settle", lambda source: {"levels": shifted(source.normal(700 + RUN), lasting_levels(0.5))}, "--settle 2h")


# Wandering streams


def noise_growth(source):
    factors = levels((200, 1), (900, 3), (500, 1), (800, 14), (600, 1), (600, 0.1), (400, 1))
    fast = source.normal(BASELINE + RUN) * np.concatenate([hold(BASELINE, 1), factors]) / 2
    return shifted(source.autoregressive(BASELINE + RUN, 0.99) + fast, hold(RUN, 0))


def wandering_levels(source):
    return shifted(source.wandering(BASELINE + RUN), lasting_levels(1.8))


def wandering_streams(source):
    mild = levels(*[part for size in (2, 2.5, 3, 3, -2.5, -3, 3.5, 4, 4.5, 5) for part in ((370, 0), (30, size))])
    creeping = levels((100, 0), ramp(1500, 0, 9), (500, 9), ramp(900, 9, -7), (500, -7), (500, 0))
    return {
        "faults": wandering(source),
        "levels": wandering_levels(source),
        "mild_faults": shifted(source.wandering(BASELINE + RUN), mild),
        "creeping": shifted(source.wandering(BASELINE + RUN), creeping),
        "noise_growth": noise_growth(source),
        "gaps": wandering(source).with_gaps(*[(start, start + 70) for start in range(200, RUN, 330)]),
    }


def wandering_pair(source):
    return {"faults": wandering(source), "levels": wandering_levels(source)}


def constant(source):
    shift = levels((300, 0), (1, 1), (300, 0), (700, 0.5), (300, 0), (50, -1), (50, -4), (299, 0))
    return {"setpoint": shifted(np.zeros(500 + len(shift)), shift)}


def edited_by_hand(limits):
    first, second, third = limits["streams"]
    first["charts"] = [chart | {"h": 0.7} for chart in first["charts"] if chart["input"] == "level"]
    second["charts"] = [chart for chart in second["charts"] if chart["input"] != "level"]
    del third["episodes"], third["learning"]


add("wandering", wandering_streams, "--model wandering")
add("wandering-freeze", wandering_pair, "--freeze")
add("noise-growth-freeze", lambda source: {"noise_growth": noise_growth(source)}, "--model wandering --freeze")
add("wandering-settle", wandering_pair, "--settle 90m --false-alarm-every 1000")
add("wandering-never-settles", lambda source: {"levels": wandering_levels(source)}, "--settle never")
add("wandering-smallest-change", wandering_pair, "--smallest-change 9")
add("wandering-edited", lambda source: {name: wandering(source) for name in "abc"}, edit=edited_by_hand)
add("constant", constant)
add("constant-smallest-change", constant, "--smallest-change 1.5")


# Preprocessing


def counters(source):
    def total(rate):
        return replace(rate, values=np.cumsum(np.rint(10 * rate.values).clip(0)) % 1_000_000)

    return {
        "meter.steady": total(independent(source, 2000).with_value(0, (900, 930))).with_gaps((400, 460)),
        "meter.wandering": total(wandering(source, 2000)).with_bad_quality((700, 720)),
    }


def angles(source):
    streams = {"vane.steady": independent(source, 2000), "vane.wandering": wandering(source, 2000)}
    return {name: replace(each, values=(3 * each.values + 208) % 360) for name, each in streams.items()}


def cycles(source):
    """The readings come every half hour, and run through the change to summer time."""
    count = BASELINE + 2000
    weekend = (np.arange(-BASELINE, 2000) // 48 % 7 >= 5) * 9.0
    daily, weekly = independent(source, 2000), wandering(source, 2000)
    return {
        "daily": replace(daily, values=daily.values + 10 * wave(count, 48)),
        "weekly": replace(weekly, values=weekly.values + 6 * wave(count, 48) - weekend),
    }


def wear(source):
    shift = levels((200, 0), ramp(300, 0, 5), (300, 0), ramp(150, 0, -8), (250, 0), ramp(100, 2, 12), (200, 0))
    return {
        "steady": shifted(source.normal(BASELINE + len(shift)), shift),
        "wandering": shifted(source.wandering(BASELINE + len(shift)), 2.5 * shift),
    }


def on_change(source):
    valve = np.repeat(np.rint(source.normal((BASELINE + RUN) // 40)), 40)
    return {
        "steady": correlated(source, 0.6).sent_on_change(0.8),
        "wandering": wandering(source).with_bad_quality((1500, 1540)).sent_on_change(0.8),
        "levels": wandering_levels(source).sent_on_change(1.5),
        "valve": shifted(valve, np.rint(lasting_levels(2))).sent_on_change(0.5),
    }


def products(source):
    def made_in_turn(stream, names):
        turn = stream.positions // 170 % len(names)
        labels = np.where(stream.during((1000, 1040)), "trial", np.array(names)[turn])
        return replace(stream, values=stream.values + 20 * turn).with_column("product", labels)

    # One product is steady and the other wanders, so their states differ in size.
    first, second = (faulty(source, noise(5000 + 3000), run=3000) for noise in (source.normal, source.wandering))
    mixed = replace(first, values=np.where(first.positions // 170 % 2, second.values, first.values))
    return {"mixed": made_in_turn(mixed, ["A", "B"]), "short": made_in_turn(independent(source, 3000), ["A", "B", "C"])}


def sensor_faults(source):
    def broken(stream):
        stream = stream.with_value(51.5, (300, 360), (1180, 1230)).with_value(np.nan, (500, 503), (1590, 1640))
        stream = stream.with_value(3.4e38, (700, 730)).with_gaps((850, 1000), (1400, 1405))
        return stream.with_bad_quality((100, 104), (590, 640), (1225, 1260))

    return {"steady": broken(correlated(source, run=2000)), "wandering": broken(wandering(source, 2000))}


def disordered(source):
    return {"steady": correlated(source, run=2000), "wandering": wandering(source, 2000)}


add("counter", counters, "--counter meter.*")
add("angle", angles, "--angle vane.*")
add("cycle", cycles, interval=1800, timezone="Europe/Berlin")
add("specification", wear, "--lower-spec 20 --upper-spec 85")
add("on-change", on_change, interval=10)
add("products", products)
add("sensor-faults", sensor_faults)
add("disordered", disordered, is_disordered=True)
add(
    "disordered-on-change",
    lambda source: {"wandering": wandering(source, 2000).sent_on_change(0.8)},
    "--on-change yes",
    is_disordered=True,
)


# Assets


def machine(source, run=3000):
    """A machine with two drivers. It stops now and then, and its drivers and its running signal fail."""
    count, positions = BASELINE + run, np.arange(-BASELINE, run)
    load = 50 + 20 * wave(count, 173) + 8 * wave(count, 59) + source.normal(count)
    air = 15 + 5 * wave(count, 311) + source.normal(count) / 4
    since_start = (positions + 300) % 640
    is_on, warming = since_start < 590, (1 - since_start / 12).clip(0)
    shared, _ = faults(source, run, 1.5, 300)

    def sensor(expected, own, delay):
        upset = np.concatenate([np.zeros(BASELINE + delay), shared[: run - delay]])
        return Stream(positions, np.where(is_on, expected + own.values + 2 * upset - 40 * warming, 0))

    return {
        "on": Stream(positions, 1.0 * is_on).with_bad_quality((1200, 1230)),
        "load": Stream(positions, load + 90 * ((positions >= 1630) & (positions < 1680))).with_gaps((500, 540)),
        "air": Stream(positions, air).with_value(15.5, (2390, 2440)).where(positions % 3 == 0),
        "power": sensor(load * load / 50 + load * air / 20, faulty(source, source.normal(count), 1, run, 400), 0),
        "heat": sensor(load + 2 * air, faulty(source, source.wandering(count), 1.5, run, 400), 3),
        "noise": sensor(0, shifted(source.normal(count), hold(run, 0)), 6).with_bad_quality((800, 830)),
    }


def fleet(source, run=2500):
    """Two pumps whose sensors move together, so that one that leaves the others shows in the multivariate chart."""
    streams = {}
    for pump in (1, 2):
        common = source.wandering(BASELINE + run) + levels((BASELINE + 1200, 0), (700, 8 * (pump - 1)), (600, 0))
        for name in ("flow", "head", "current")[: 4 - pump]:
            own = faulty(source, source.normal(BASELINE + run), 1, run, 450)
            streams[f"pump{pump}.{name}"] = replace(own, values=own.values / 4 + 2 * common)
    streams["pump1.head"] = streams["pump1.head"].with_gaps((600, 680))
    return streams | {"hall": wandering(source, run)}


def machine_on_change(source):
    streams = machine(source, 2000)
    sent = {"on": 0.5, "load": 1.0, "heat": 1.5}
    chosen = {name: streams[name].sent_on_change(dead_band) for name, dead_band in sent.items()}
    return chosen | {"power": streams["power"]}


add("asset", machine, "--drivers load --drivers air --running on>0.5 --multivariate")
add("fleet", fleet, "--asset pump{n}=pump{n}.* --multivariate --incident-gap 30m")
add("asset-on-change", machine_on_change, "--drivers load --running on>0.5 --start-up 15m")


# Classic charts


def measurements(sizes):
    def simulate(source):
        shift, factors = faults(source, 500, 0.6, 25)
        counts = sizes[0] + ((sizes[1] - sizes[0] + 1) * source.uniform(600)).astype(int)
        points = shifted(np.zeros(600), shift).where(np.repeat(np.arange(600), counts))
        noise = source.normal(len(points.values)) * np.repeat(np.concatenate([hold(100, 1), factors]), counts)
        return {"bore": replace(points, values=points.values + 2 * noise)}

    return simulate


def counts(sizes, rate, trials=1, overdispersion=0.0):
    """With many trials for each unit, the counts are close to Poisson's."""

    def simulate(source):
        shift = np.concatenate([hold(100, 0), faults(source, 500, 1, 30)[0]])
        units = sizes[0] + ((sizes[1] - sizes[0] + 1) * source.uniform(600)).astype(int)
        rates = rate * (1 + 0.2 * shift + overdispersion * source.normal(600)) / trials
        stream = Stream(np.arange(-100, 500), 1.0 * source.binomial(units * trials, rates))
        stream = stream.with_value(2.5, (200, 201)).with_value(-1, (300, 315))
        return {"defects": stream if sizes == (1, 1) else stream.with_column("size", units)}

    return simulate


def stages(source):
    stream = measurements((1, 1))(source)["bore"]
    turn = stream.positions // 50 % 2
    return {"bore": replace(stream, values=stream.values + 9 * turn).with_column("product", np.array(["A", "B"])[turn])}


add("i-mr", measurements((1, 1)), "--classic i-mr --rules nelson")
add("i-mr-stages", stages, "--classic i-mr --leave-out 3,10-12")
add("xbar-r", measurements((5, 5)), "--classic xbar-r --rules western-electric", subgroup_by_time=True)
add("xbar-r-varying", measurements((2, 6)), "--classic xbar-r --centre-by-size", subgroup_by_time=True)
add("xbar-s", measurements((6, 10)), "--classic xbar-s --rules nelson:1,2,5 --baseline 50", subgroup_by_time=True)
add("p", counts((80, 160), 0.15), "--classic p --rules western-electric")
add("np", counts((100, 100), 0.15), "--classic np --rules nelson:2,3")
add("c", counts((1, 1), 14, 400), "--classic c --rules nelson")
add("u", counts((4, 12), 2, 60), "--classic u --rules nelson:5,6")
add("laney-p", counts((300, 600), 0.2, 1, 0.15), "--classic laney-p --rules nelson:2")
add("laney-u", counts((20, 40), 3, 30, 0.15), "--classic laney-u --rules western-electric")
add("binomial-cusum", counts((80, 160), 0.15), "--chart binomial_cusum --false-alarm-every 1000")
add("poisson-cusum", counts((4, 12), 2, 60), "--chart poisson_cusum:sides=upper --false-alarm-every 1000")
add("p-with-cusum", counts((100, 100), 0.15), "--classic p --chart binomial_cusum --false-alarm-every 1000")
add("c-with-cusum", counts((1, 1), 14, 400), "--classic c --chart poisson_cusum --false-alarm-every 1000")
