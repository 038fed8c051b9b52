"""The chart kernels and the drift quadrature, against their peers."""

import shutil
import subprocess

import numba
import numpy as np
from changepoint_online import Focus, Gaussian
from river.drift import PageHinkley

from benchmarks.measure import best_times, report
from charts import Runner, arl

READINGS = np.random.default_rng(0).standard_normal(2_000_000)
FEW = READINGS[:50_000]


@numba.njit
def plain_glr_sd(x, window, h):
    signals, start = [], 0
    for now in range(x.size):
        s = t = best = 0.0
        for n in range(1, min(now - start + 1, window) + 1):
            s += x[now - n + 1]
            t += s
            if n >= 2:
                u = t - (n + 1) / 2 * s
                best = max(best, s * s / (2 * n) + u * u / (n * (n * n - 1) / 6))
        if best > h:
            signals.append(now)
            start = now + 1
    return signals


@numba.njit
def bare_cusum(x, k, h):
    upper = lower = 0.0
    signals = 0
    for value in x:
        upper, lower = max(0.0, upper + value - k), max(0.0, lower - value - k)
        if upper > h or lower > h:
            upper = lower = 0.0
            signals += 1
    return signals


def focus(h=7.3288):
    detector = Focus(Gaussian(loc=0))
    for x in FEW.tolist():
        detector.update(x)
        if detector.statistic() > h:
            detector = Focus(Gaussian(loc=0))


def page_hinkley():
    detector = PageHinkley()
    for x in FEW.tolist():
        detector.update(x)


def against(spec, peer, peer_readings):
    """The peer's time for a reading over ours, and both in words."""
    runner = Runner(spec)
    ours, theirs = best_times(lambda: runner.run(READINGS), peer, repeats=5)
    ours, theirs = ours / READINGS.size * 1e9, theirs / peer_readings * 1e9
    return theirs / ours, f"{theirs / ours:.3g} times ({ours:.3g} ns against {theirs:,.1f})"


def against_spc():
    script = """library(spc); f <- function() xDewma.arl(0.1, 2.7, 0.001, sided = "two")
        cat(sprintf("%.8f", f()), min(replicate(7, system.time(for (i in 1:5) f())[["elapsed"]])) / 5)"""
    done = shutil.which("Rscript") and subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    if not done or done.returncode:
        return "drift ARL against R's spc", "left out: R or spc is absent", "3 times", None
    figure, theirs = map(float, done.stdout.split())
    assert abs(arl("ewma:weight=0.1,h=2.7", drift=0.001).arl / figure - 1) < 1e-5
    [ours] = best_times(lambda: arl("ewma:weight=0.1,h=2.7", drift=0.001))
    measured = f"{theirs / ours:.3g} times ({ours * 1e3:.2g} ms against {theirs * 1e3:.3g})"
    return "drift ARL against R's spc", measured, "3 times", theirs / ours >= 3


def main():
    some = READINGS[:400_000]
    assert Runner("glr_sd:h=8.99").run(some).tolist() == plain_glr_sd(some, 400, 8.99)
    assert Runner("cusum:h=8").run(READINGS).size == bare_cusum(READINGS, 0.5, 8.0)
    rows = []
    for what, spec, peer, count, target in (
        ("glr_s against changepoint_online", "glr_s:h=7.3288", focus, FEW.size, 100),
        ("glr_sd against a plain compiled scan", "glr_sd:h=8.99", lambda: plain_glr_sd(some, 400, 8.99), some.size, 30),
        ("cusum against River's PageHinkley", "cusum:h=8", page_hinkley, FEW.size, 50),
        ("cusum against a bare numba loop", "cusum:h=8", lambda: bare_cusum(READINGS, 0.5, 8.0), READINGS.size, 0.5),
    ):
        ratio, measured = against(spec, peer, count)
        rows.append((what, measured, f"{target} times", ratio >= target))
    report([*rows, against_spc()])


if __name__ == "__main__":
    main()
