import json
import math
import random

from myocore import models
from support.kinds import example

RATE = 20.0  # mm/bar, which is 15 % less than the profile's theory


def bellows(**changes):
    return models.build(example("bellows-extension", **changes).spec)


def work(model, per_bar, seconds=900, period_s=6.1, lag_s=0.3, bar=0.6):
    """The events of a noisy bellows that fills and vents. Its motion lags."""
    noise, motion, events = random.Random(1), 0.0, []
    for look in range(4 * seconds):
        pressure = bar if look / 4 % period_s < period_s / 2 else 0.0
        motion += (per_bar * pressure - motion) * (1 - math.exp(-0.25 / lag_s))
        events.append(model.watch(motion + noise.gauss(0, 0.05), pressure + noise.gauss(0, 0.005)))
    return [text for text in events if text]


def test_a_sound_bellows_is_quiet_whatever_the_theory_and_the_pace():
    model = bellows()
    assert work(model, RATE) + work(model, RATE, period_s=0.93) + work(model, RATE * 1.1) == []
    assert abs(model.memory[0] / RATE - 1) < 0.02


def test_softening_raises_one_event_for_each_step():
    model = bellows()
    work(model, RATE)
    (first,) = work(model, RATE / 0.8)
    assert first.startswith("stiffness -") and "mm/bar" in first
    assert work(model, RATE / 0.8) == []
    assert len(work(model, RATE / 0.6)) == 1


def test_the_threshold_is_the_profiles():
    model = bellows(drift=0.05)
    work(model, RATE)
    assert len(work(model, RATE / 0.93)) == 1


def test_the_stiffness_when_new_and_past_events_survive_a_reboot():
    def reboot(old):
        new = bellows()
        new.memory = json.loads(json.dumps(old.memory))
        return new

    model = bellows()
    work(model, RATE)
    model = reboot(model)
    assert len(work(model, RATE / 0.8)) == 1
    assert work(reboot(model), RATE / 0.8) == []


def test_a_spell_of_blocked_motion_does_not_hide_later_softening():
    model = bellows()
    work(model, RATE)
    assert work(model, 0.3 * RATE)[0].startswith("stiffness +")
    assert work(model, RATE / 0.8)[-1].startswith("stiffness -")


def test_nothing_is_learnt_at_rest_or_from_one_sensor():
    for reading in ((0.01, 0.001), (0.0, 0.6), (12.0, 0.0)):
        model = bellows()
        assert not any(model.watch(*reading) for _ in range(1000))
        assert model.memory is None


def test_vacuum_counts_as_pressure_does():
    model = bellows()
    work(model, RATE)
    assert work(model, RATE, bar=-0.6) == []
    assert len(work(model, RATE / 0.8, bar=-0.6)) == 1


def test_a_long_rest_with_a_permanent_set_is_not_softening():
    model = bellows()
    work(model, RATE)
    assert not any(model.watch(1.0, 0.0) for _ in range(20_000))
    assert work(model, RATE) == []
