"""The firmware, under MicroPython, and the offline model make the same of imperfect signals."""

from itertools import pairwise

import numpy as np
import pytest

from myolife.replay import replay
from support.harsh import KINDS, run_duty
from support.signals import EXAMPLE, LINK, MCKIBBEN, ring_down, spiked, strokes


def test_both_drop_the_same_glitches_at_uneven_times(micropython):
    parts = [np.array(spiked(seed)) for seed in range(5)]
    for before, part in pairwise(parts):
        part[0] += before[0, -1]
    found = replay(EXAMPLE, *np.hstack(parts))
    assert found["agrees"] and found["relative_difference"] < 1e-3
    assert found["device"]["glitches"] == pytest.approx(found["glitches"], abs=1)
    assert found["glitches"] > 100


def test_both_keep_the_same_spikes_of_heavy_noise(micropython):
    time_s, stroke, pressure = strokes(6, 0.53)
    noisy = stroke + np.random.default_rng(0).normal(0, 2, len(stroke))
    found = replay(EXAMPLE, time_s, noisy, pressure)
    assert found["agrees"]
    assert found["device"]["glitches"] == pytest.approx(found["glitches"], rel=0.01)


@pytest.mark.parametrize(
    ("peak", "raised"),
    [((20, 2.3), []), ((0, 6), ["pressure_untested", "blocked"]), ((-20, 2.3), ["reversed"])],
)
def test_both_raise_the_same_cautions(micropython, peak, raised):
    found = replay(MCKIBBEN, *strokes(*peak, rate_hz=100))
    assert (
        found["cautions"] == found["device"]["cautions"] == found["offline"]["cautions"] == raised
    )
    assert found["agrees"]


@pytest.mark.parametrize("damping", [0.005, 0.002])
def test_a_ring_down_agrees_and_errs_on_the_safe_side(micropython, damping):
    time_s, bending = ring_down(damping)
    found = replay(LINK, time_s, bending, 0 * bending)
    print(f"{damping:.1%} damping: {found['relative_difference']:.2%} above the offline model")
    assert found["overflows"] and found["agrees"]
    assert 1 <= found["device"]["damage"] / found["offline"]["damage"] < 1.02


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_a_harsh_duty_is_right_or_says_why_and_a_clean_one_is_not_accused(micropython, seed):
    """`tools/bench harsh` runs 200 of each."""
    harsh, clean = (run_duty(micropython, seed, flawed, seconds=8) for flawed in (True, False))
    for side in (0, 1):
        assert harsh.verdict(side) != "silent"
        assert clean.verdict(side) == "right"
        assert not {"glitches", "noisy", "reversed"} & set(clean.cautions[side])
