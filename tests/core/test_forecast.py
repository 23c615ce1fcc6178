import pytest
from scipy.stats import lognorm

from myocore.forecast import Duty, b10_damage
from myocore.ledger import Ledger
from myocore.miner import ONE_LIFE, Miner


def test_b10_is_the_tenth_percentile_of_a_lognormal_life():
    assert b10_damage(0.35) == pytest.approx(lognorm(0.35).ppf(0.1), rel=1e-4)


def test_steady_duty_leaves_the_rest_of_the_life_at_the_same_rate():
    duty = Duty()
    for _ in range(100):
        duty.add(1e-4, 1, 2.0)
    forecast = duty.forecast(0.25, 0.35)
    assert forecast["median_cycles"] == pytest.approx(7500)
    assert forecast["median_s"] == pytest.approx(15_000)
    assert forecast["b10_cycles"] == pytest.approx((b10_damage(0.35) - 0.25) * 1e4)
    assert duty.forecast(0.9, 0.35)["b10_s"] == 0


def test_ten_quiet_minutes_make_it_idle_and_stop_the_operating_clock():
    ledger = Ledger({"muscle": "0" * 12})
    total = Miner(None)
    ledger.update(total, 5000)
    assert (ledger.operating_ms, ledger.report(0.35)["forecast"]) == (0, None)
    total.damage, total.halves = ONE_LIFE // 100, 2
    ledger.update(total, 1000)
    assert ledger.report(0.35)["forecast"]["median_cycles"] == pytest.approx(99)
    for _ in range(3600):
        ledger.update(total, 1000)
    assert (ledger.operating_ms, ledger.report(0.35)["forecast"]) == (600_000, None)
