"""The real board's sampling: on the emulated Pico, and the ESP32's against a stand-in."""

import numpy as np
import pytest

from support import ONBOARD, onboard
from support.ads1115 import Bus
from support.pico import Pico, firmware

I2C = {"id": 0, "sda": 4, "scl": 5}


@pytest.fixture
def pico(pico_image):
    return Pico(pico_image, firmware())


def sample(pico, config, *steps):
    result = pico.run_json(ONBOARD / "sampling.py", {"config": config, "steps": steps})
    return np.reshape(result["readings"], (-1, len(config["sources"]))), result


def test_samples_are_evenly_paced_through_a_garbage_collection(pico):
    times = []
    pico.volts[26] = lambda now: times.append(now) or 1.0
    pico.volts[28] = 2.0
    config = {"rate_hz": 2000, "sources": [{"pin": 26}, {"pin": 28}]}
    frames, result = sample(pico, config, ("sleep", 20), ("collect", 0), ("sleep", 20))
    assert len(frames) > 80
    assert np.diff(times[1:]) == pytest.approx(500e-6, abs=25e-6)
    assert frames / 65535 * 3.3 == pytest.approx(np.tile([1, 2], (len(frames), 1)), abs=1e-3)
    assert (result["missed"], result["bytes"]) == (0, 0)


def test_samples_lost_to_a_stall_are_counted(pico):
    config = {"rate_hz": 1000, "sources": [{"pin": 26}]}
    _, result = sample(pico, config, ("sleep", 5), ("stall", 20), ("sleep", 5))
    assert result["missed"] == pytest.approx(20, abs=1)


def test_a_full_ring_keeps_its_order_and_counts_what_it_drops(pico):
    pico.volts[26] = lambda now: now / 2
    config = {"rate_hz": 50, "sources": [{"pin": 26}]}
    frames, result = sample(pico, config, ("sleep", 510), ("sleep", 2000), ("sleep", 300))
    assert result["missed"] == pytest.approx(26, abs=1)  # the ring holds 1.5 s
    assert len(frames) + result["missed"] == pytest.approx(2.81 * 50, abs=1.5)
    assert np.all(np.diff(frames[:, 0]) > 0)


@pytest.mark.parametrize(("chips", "rate_hz"), [(1, 125), (4, 100), (1, 20)])
def test_ads1115_inputs_keep_their_columns_at_the_highest_rates(pico, chips, rate_hz):
    volts = {0x48 + i: [0.2 + 0.7 * j + 0.1 * i for j in range(4)] for i in range(chips)}
    bus = Bus(pico, volts)
    wired = [{"ads1115": address, "input": j, "gain": 1} for address in volts for j in range(4)]
    config = {"rate_hz": rate_hz, "sources": wired, "i2c": I2C}
    frames, result = sample(pico, config, ("sleep", 4500 // rate_hz))
    assert len(frames) >= 4
    for frame in frames:
        assert frame / 65536 * 4.096 == pytest.approx(np.ravel(list(volts.values())), abs=2e-4)
    assert (result["missed"], result["bytes"], bus.early_reads) == (0, 0, 0)


def test_only_an_absent_ads1115_reads_zero(pico):
    Bus(pico, {0x48: [-0.01, 1.024]})
    pico.volts[26] = 3.3
    wired = [{"ads1115": a, "input": j, "gain": 1} for a, j in ((0x48, 0), (0x49, 0), (0x48, 1))]
    config = {"rate_hz": 100, "sources": [*wired, {"pin": 26}], "i2c": I2C}
    frames, _ = sample(pico, config, ("sleep", 32))
    assert frames.tolist() == [[1, 0, 16384, 65535]] * 3


def test_the_esp32_counts_calibrated_volts_and_starves_its_watchdog_without_samples(micropython):
    result = onboard(micropython, "esp32_board.py", {"microvolts": [1_000_000, 3_400_000]})
    assert result["frames"] == [20_000, 65_535] * 3
    assert result["missed"] == 7
    assert result["watchdog"] == [8000, 4000, "fed"]
