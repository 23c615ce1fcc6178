"""What the offline model makes of imperfect signals, and of duty that its tests do not cover."""

import math
from dataclasses import replace

import numpy as np
import pytest

import myolife
from myolife import analyze
from myolife.life.counting.glitches import GlitchFilter
from myolife.life.profile import model_from_spec
from support import ROOT
from support.inprocess import result, run
from support.kinds import PROFILES
from support.signals import BELLOWS, EXAMPLE, LINK, MCKIBBEN, ring_down, spiked, strokes

ONE_CYCLE = 1 / 10_378  # the example's, at 6 mm and 0.53 bar


def test_a_glitch_off_the_scale_is_dropped_and_not_taken_for_another_unit(tmp_path):
    folder = ROOT / "examples" / "my-muscle"
    flags = ("--profile", folder / "muscle.toml", "--stroke", "2", "--map", "stroke:3=0,2=20")
    rows = np.loadtxt(folder / "log.csv", delimiter=",", skiprows=1)
    rows[1000, 1] = -10
    header = "time_ms,slider_v,pressure_kpa"
    np.savetxt(tmp_path / "log.csv", rows, "%g", ",", header=header, comments="")
    clean, spiked = (result("analyze", each / "log.csv", *flags) for each in (folder, tmp_path))
    assert spiked["damage"] == pytest.approx(clean["damage"], rel=1e-3)
    assert (spiked["glitches"], spiked["notes"]) == (clean["glitches"] + 1, [])


@pytest.mark.parametrize("width_ms", [1, 3, 10])
@pytest.mark.parametrize("at_ms", [1000, 1250, 1500])  # at rest, in mid-stroke, at the peak
@pytest.mark.parametrize("height_mm", [12, -5])
def test_a_glitch_is_dropped_and_counted(width_ms, at_ms, height_mm):
    time_s, stroke, pressure = strokes(6, 0.53)
    stroke[at_ms : at_ms + width_ms] += height_mm
    found = analyze(EXAMPLE, time_s, stroke, pressure)
    assert found.damage == pytest.approx(10 * ONE_CYCLE, rel=1e-3)
    assert (found.cycles, found.glitches, found.cautions) == (10, 1, ("glitches",))


@pytest.mark.parametrize("noise_mm", [1, 4, 12])
def test_heavy_noise_is_not_mended_into_a_still_signal(noise_mm):
    time_s, stroke, pressure = strokes(6, 0.53)
    noisy = stroke + np.random.default_rng(0).normal(0, noise_mm, len(stroke))
    assert analyze(EXAMPLE, time_s, noisy, pressure).damage > 10 * ONE_CYCLE


def test_a_glitch_that_dies_away_is_dropped_with_its_tail():
    time_s, stroke, pressure = strokes(6, 0.53)
    stroke[1500:1520] += 12 * np.exp(-np.arange(20) / 1.5)
    assert analyze(EXAMPLE, time_s, stroke, pressure).damage < 10.02 * ONE_CYCLE


@pytest.mark.parametrize(
    "profile", [replace(EXAMPLE, gates=(0, 0)), replace(EXAMPLE, stated_glitch_ms=0)]
)
def test_without_a_gate_or_a_glitch_time_every_excursion_counts(profile):
    time_s, stroke, pressure = strokes(6, 0.53)
    stroke[1500] += 14
    found = analyze(profile, time_s, stroke, pressure)
    assert (found.glitches, found.overloads) == (0, 1)


def test_an_excursion_that_lasts_is_motion():
    time_s, stroke, pressure = strokes(6, 0.53)
    stroke[1500:1511] += 14
    assert analyze(EXAMPLE, time_s, stroke, pressure).overloads == 1
    assert not analyze(replace(EXAMPLE, stated_glitch_ms=12), time_s, stroke, pressure).overloads


@pytest.mark.parametrize(
    "time_s",
    [np.arange(41) * 0.02, np.arange(41) * 0.5, np.arange(41) // 10 * 1.0, None],
    ids=["50 Hz", "2 Hz", "whole seconds", "no times"],
)
def test_a_coarse_log_keeps_every_cycle(time_s):
    fill = np.arange(41) % 2
    found = analyze(EXAMPLE, time_s, 6 * fill, 0.53 * fill)
    assert (found.cycles, found.glitches) == (20, 0)


@pytest.mark.parametrize("rate_hz", [100, 200, 1000])
def test_a_sharp_true_peak_stays(rate_hz):
    time_s = np.arange(2 * rate_hz + 1) / rate_hz
    stroke = 30 * (1 - abs(time_s * 10 % 2 - 1))  # 300 mm/s, turning at once
    found = analyze(MCKIBBEN, time_s, stroke, stroke / 10)
    assert found.damage == pytest.approx(10 / myolife.predict(MCKIBBEN, (30, 3))["cycles"])
    assert found.cautions == ()


def test_a_link_keeps_vibration_that_would_be_a_muscles_glitch():
    time_s = np.arange(1001) / 1000
    bending = 200 * np.sin(2 * np.pi * 125 * time_s)
    found = analyze(LINK, time_s, bending, 0 * bending)
    assert found.cycles == pytest.approx(125, abs=1)
    assert not {"glitches", "noisy"} & set(found.cautions)


def test_where_chunks_are_cut_changes_no_sample():
    random = np.random.default_rng(10)
    for seed in range(20):
        rows = np.array(spiked(seed))
        rows[1] += seed % 2 * random.normal(0, 4, rows.shape[1])
        whole, cut = GlitchFilter((0.3, 0.05), 10), GlitchFilter((0.3, 0.05), 10)
        parts = np.split(rows, np.sort(random.integers(rows.shape[1], size=200)), axis=1)
        pieces = [cut.feed(part) for part in parts] + [cut.feed(rows[:, :0], final=True)]
        assert np.array_equal(np.hstack(pieces), whole.feed(rows, final=True))
        assert cut.dropped == whole.dropped > 0


def test_a_result_in_mid_glitch_consumes_nothing():
    time_s, stroke, pressure = strokes(6, 0.53)
    stroke[1500:1504] += 12
    analysis = myolife.Analysis(EXAMPLE)
    analysis.feed(time_s[:1502], stroke[:1502], pressure[:1502])
    assert analysis.result().overloads  # for all that it knows, the excursion is real
    analysis.feed(time_s[1502:], stroke[1502:], pressure[1502:])
    assert analysis.result().damage == pytest.approx(10 * ONE_CYCLE, rel=1e-3)


def test_ripple_on_the_pressure_does_not_let_the_strokes_noise_through():
    touchy = replace(EXAMPLE, model=model_from_spec(EXAMPLE.spec | {"length_mm": 400}))
    time_s = np.arange(60_000) / 1000
    noise = np.random.default_rng(1).uniform(-0.14, 0.14, len(time_s))
    found = analyze(touchy, time_s, noise, 0.06 * np.sin(2 * np.pi * 50 * time_s))
    assert 60 * found.damage < 1e-4  # in an hour
    assert "noisy" in found.cautions


def test_the_cycles_left_are_strokes_and_not_noise(recordings):
    columns = ("--time", "1:ms", "--stroke", "5:mm", "--pressure", "6:bar")
    log, profile = recordings / "zillen-NAPN_3bar.csv", recordings / "sfm.toml"
    found = result("analyze", log, "--profile", profile, *columns)
    assert found["cycles"] == 224.5
    assert found["working_cycles"] == pytest.approx(10, abs=0.5)
    assert found["b10_cycles"] == pytest.approx(6083, rel=0.051)  # (0.6386 / 0.001048 - 1) · 10


@pytest.mark.parametrize(
    ("profile", "low", "high", "raised"),
    [
        (EXAMPLE, (0, 0), (6, 6), ["pressure_untested"]),
        (MCKIBBEN, (0, 0), (20, 8), ["pressure_untested"]),
        (EXAMPLE, (12, 0.5), (16.5, 0.55), ["peak_untested"]),
        (MCKIBBEN, (0, 0), (0, 3), ["blocked"]),
        (MCKIBBEN, (0, 0), (0.1, 6), ["pressure_untested", "blocked"]),
        (BELLOWS, (0, 0), (0, 6), ["pressure_untested", "blocked"]),
        (MCKIBBEN, (-19.6, 0), (20, 2.3), ["stretched"]),
        (MCKIBBEN, (0, 0), (-20, 2.3), ["reversed"]),
        (MCKIBBEN, (15, 0), (-5, 2.3), ["reversed"]),
        (LINK, (0, 0), (320, 0), ["peak_untested"]),
    ],
)
def test_duty_beyond_the_tests_is_named_and_never_unbounded(profile, low, high, raised):
    time_s, fill, _ = strokes(1, 1, rate_hz=100)
    a, b = (start + (end - start) * fill for start, end in zip(low, high, strict=True))
    found = analyze(profile, time_s, a, b)
    assert list(found.cautions) == raised
    assert found.uncovered_share > 0.9
    assert not math.isinf(found.remaining_s)
    predicted = myolife.predict(profile, high, low)
    assert (predicted["cautions"], predicted["extrapolated"]) == (raised, True)
    assert not math.isinf(predicted["cycles"])


def test_the_share_that_is_not_covered_is_that_of_the_cycles():
    time_s, stroke, pressure = strokes(20, 2.3, cycles=40, rate_hz=100)
    stroke[time_s > 30] = 0
    found = analyze(MCKIBBEN, time_s, stroke, pressure)
    assert (found.cautions, found.uncovered_share) == (("blocked",), pytest.approx(0.25, abs=0.02))


PAPERS = [  # Durante's Tables 2 and 3, and Klute's Table 2
    *(
        ({"length_mm": mm}, (stroke, 0.53))
        for mm, stroke in ((150, 6), (100, 9), (200, 5), (100, 27))
    ),
    ({"length_mm": 400, "sectors": 4}, (105, 0.549)),
    *((None, (140 * share, bar)) for share, bar in ((0.05, 0.9), (0.15, 2.3), (0.25, 3.6))),
]


@pytest.mark.parametrize(("geometry", "peak"), PAPERS)
@pytest.mark.parametrize(("rate_hz", "hz"), [(10, 0.5), (100, 0.2), (1000, 1), (1000, 5)])
def test_the_papers_own_duty_raises_no_caution(geometry, peak, rate_hz, hz):
    profile = MCKIBBEN
    if geometry:
        profile = replace(EXAMPLE, model=model_from_spec(EXAMPLE.spec | geometry))
    found = analyze(profile, *strokes(*peak, rate_hz=rate_hz, hz=hz))
    assert (found.cautions, found.uncovered_share) == ((), 0)
    assert myolife.predict(profile, peak)["cautions"] == []


def test_a_stroke_that_lags_a_square_wave_is_neither_reversed_nor_blocked():
    time_s = np.arange(10_000) / 1000
    pressure, stroke = 2.3 * (time_s % 1 < 0.5), np.zeros(len(time_s))
    for i in range(1, len(time_s)):
        stroke[i] = stroke[i - 1] + (9 * pressure[i] - stroke[i - 1]) / 150
    assert analyze(MCKIBBEN, time_s, stroke, pressure).cautions == ()


@pytest.mark.parametrize(
    ("offset_mm", "hum_mm", "raised"),
    [
        (0, 0.01, ()),
        (1, 0.01, ("zero_offset",)),
        (-1, 0.01, ("zero_offset",)),
        (0, 0.14, ("imprecise",)),
    ],
)
def test_a_zero_or_hum_that_changes_the_life_is_named(offset_mm, hum_mm, raised):
    silicone = replace(MCKIBBEN, model=model_from_spec(MCKIBBEN.spec | {"material": "silicone"}))
    time_s, fill, _ = strokes(1, 1, cycles=10, hz=0.5)
    fill = np.maximum(2 * fill - 1, 0)  # half of the time at rest
    stroke = 20 * fill + offset_mm + hum_mm * np.sin(2 * np.pi * 50.1 * time_s)
    assert analyze(silicone, time_s, stroke, 2.3 * fill).cautions == raised


def test_a_blocked_muscle_is_not_called_idle_in_the_terminal_or_the_report(tmp_path):
    log, page = tmp_path / "log.csv", tmp_path / "report.html"
    header = "time_s,stroke_mm,pressure_bar"
    np.savetxt(log, np.transpose(strokes(0, 6, rate_hz=20)), "%g", ",", header=header, comments="")
    profile = ("--profile", PROFILES / "mckibben.toml")
    terminal = run("analyze", log, *profile, "--report", page)[1]
    predicted = run("predict", *profile, "--stroke-mm", 0, "--pressure-bar", 6)[1]
    for text in (terminal, page.read_text(), predicted):
        assert "blocked: " in text and "unknown: the model does not cover" in text
        assert "idle" not in text and "unbounded" not in text
    assert "does not cover 100 % of the duty" in terminal


def test_a_ring_down_has_the_damage_of_its_peaks():
    time_s, bending = ring_down(0.002)
    amplitudes = 200 * np.exp(-np.pi * 0.002 * (np.arange(200) + 0.5))
    halves = sum(0.5 / myolife.predict(LINK, (a, 0), (-a, 0))["cycles"] for a in amplitudes)
    assert analyze(LINK, time_s, bending, 0 * bending).damage == pytest.approx(halves, rel=0.02)
