"""Each flaw of a sensor and its converter, against its closed form or the datasheet."""

import numpy as np
import pytest

from myorig.noise import Noise
from myorig.sensors import Converter
from support.plants import SPRING, Plants

STEP_MM, STEP_BAR = 66 / 4096, 6.6 / 4096  # 3.3 V is 66 mm, or 6.6 bar
NEIGHBOUR = """
[[channel]]
name = "neighbour"
actuator = { kind = "mckibben", material = "latex", length_mm = 140, braid = 8.6 }
stroke = { pin = 28, volts = [1, 3], mm = [0, 40] }
valve = { pin = 12 }
control = { mode = "bench", stroke_mm = 14 }
"""


def error(signals):
    return signals.read - signals.true


def switch(rig, times, seconds, number=0):
    """The errors of the stroke after each of so many switchings, from the next frame on."""
    rig.run("vent", seconds)
    positions = ["hold", "vent"] * (times // 2)
    return np.array([error(rig.run(position, seconds, number))[0, 1:] for position in positions])


def test_an_ideal_sensor_is_right_to_half_a_step(tmp_path):
    stroke, pressure = np.abs(error(Plants(tmp_path).run("fill", 1))).max(axis=1)
    assert (stroke, pressure) == pytest.approx((STEP_MM / 2, STEP_BAR / 2), rel=0.02)


@pytest.mark.parametrize(
    ("flaws", "expected"),
    [
        ({"stroke.offset": -1.5}, lambda t: 20 - 1.5 + 0 * t),
        ({"stroke.drift": 2, "drift_s": 0.5}, lambda t: 22 - 2 * np.exp(-t / 0.5)),
        ({"stroke.reversed": 1, "stroke.offset": 30}, lambda t: 30 - 20 + 0 * t),
        ({"stroke.reference_low": 0.009}, lambda t: 40 / 0.991 - 20 + 0 * t),  # 2 V are 40 mm
    ],
)
def test_a_steady_error_is_on_its_own_sensor_alone(tmp_path, flaws, expected):
    t, true, read = Plants(tmp_path, flaws).hold_at(2, 2)
    assert read[0] == pytest.approx(expected(t), abs=STEP_MM)
    assert read[1] == pytest.approx(true[1], abs=STEP_BAR)


@pytest.mark.parametrize(
    ("rate_hz", "mains_hz", "seen_hz"), [(1000, 50, 50), (1000, 60, 60), (50, 60, 10), (50, 51, 1)]
)
def test_hum_has_its_size_and_aliases_at_a_low_rate(tmp_path, rate_hz, mains_hz, seen_hz):
    rig = Plants(tmp_path, {"pressure.hum": 0.12, "mains_hz": mains_hz}, rate_hz=rate_hz)
    spectrum = 2 * np.abs(np.fft.rfft(error(rig.hold_at(1, 1))[1])) / rate_hz
    assert (spectrum.argmax(), spectrum.max()) == (seen_hz, pytest.approx(0.06, rel=0.02))


def test_noise_has_its_deviation(tmp_path):
    noise = error(Plants(tmp_path, {"stroke.noise": 0.4}).hold_at(1, 5))[0]
    assert (noise.mean(), noise.std()) == pytest.approx((0, 0.4), abs=0.02)


def test_each_switching_gives_a_pulse_of_its_size_and_length(tmp_path):
    errors = switch(Plants(tmp_path, {"stroke.glitch": 3, "glitch_shape": "pulse"}), 4, 0.01)
    assert errors == pytest.approx(np.tile([3, 3, *[0] * 7], (4, 1)), abs=STEP_MM)


def test_a_spike_decays_and_a_ring_swings_both_ways(tmp_path):
    flaws = {"stroke.glitch": 10, "glitch_ms": 200}
    spike, _ = switch(Plants(tmp_path, flaws | {"glitch_shape": "spike"}), 2, 0.3)
    assert spike[:200] == pytest.approx(10 * np.exp(-np.arange(0.5, 200) / 50), abs=0.11)
    ring, _ = switch(Plants(tmp_path, flaws | {"glitch_shape": "ring"}), 2, 0.3)
    assert (ring.max(), ring.min()) == pytest.approx((10, -10 * np.exp(-0.75)), rel=0.01)
    assert np.abs([spike[200:], ring[200:]]).max() < STEP_MM


def test_a_glitch_of_2_ms_hits_one_sample_in_ten_at_50_hz(tmp_path):
    rig = Plants(tmp_path, {"stroke.glitch": 3, "glitch_shape": "pulse"}, rate_hz=50)
    assert np.sum(switch(rig, 2000, 0.04) > 1) == pytest.approx(200, abs=40)  # 3 deviations


def test_mixed_glitches_go_both_ways_and_stay_within_their_size(tmp_path):
    errors = switch(Plants(tmp_path, {"stroke.glitch": 3}), 200, 0.005)
    assert (errors.min(), errors.max()) == pytest.approx((-2.8, 2.8), abs=0.22)


@pytest.mark.parametrize("channels", [SPRING + NEIGHBOUR, NEIGHBOUR + SPRING])
def test_a_neighbour_gets_its_share_of_a_glitch_in_the_same_frame(tmp_path, channels):
    flaws = {"stroke.glitch": 3, "glitch_shape": "pulse", "crosstalk": 0.25}
    rig = Plants(tmp_path, flaws, channels)
    number = channels.startswith(SPRING)
    rig.plants[number].position = "vent"
    rig.plant = rig.plants[1 - number]
    errors = switch(rig, 2, 0.004, number)
    assert errors == pytest.approx(np.tile([0.75, 0.75, 0], (2, 1)), abs=STEP_MM)


def test_the_other_controller_glitches_at_each_turn(tmp_path):
    watched = SPRING.replace('"bench", pressure_bar = 2', '"monitor"')
    flaws = {"pressure.glitch": 0.5, "glitch_shape": "pulse", "glitch_ms": 1}
    signals = Plants(tmp_path, flaws, watched).run("fill", 8)
    turns = np.flatnonzero(np.diff(np.diff(signals.true[1]) > 0)) + 3
    assert len(turns) > 6
    assert np.flatnonzero(error(signals)[1] > 0.4).tolist() == turns.tolist()


def test_stray_glitches_come_at_their_rate_and_one_can_be_ordered(tmp_path):
    rig = Plants(tmp_path, {"stroke.glitch": 12, "glitch_shape": "pulse", "glitch_ms": 1})
    rig.plant.set("switch", 1)
    assert error(rig.hold_at(1, 0.003))[0] == pytest.approx([12, 0, 0], abs=STEP_MM)
    rig.plant.set("stray_glitches_per_s", 40)
    assert np.sum(error(rig.hold_at(1, 10))[0] > 6) == pytest.approx(400, abs=60)


def ramp(noise_steps):
    converter = Converter(noise_steps, Noise(1))
    converter.tune(8.9, 0)
    steps = np.arange(0, 4095, 0.05)
    return steps, np.array([converter.convert(16 * each) for each in steps.tolist()]) // 16


def test_the_four_codes_of_erratum_rp2040_e11_are_wide_and_none_is_missing():
    _, codes = ramp(0)
    widths = np.bincount(codes)[1:-1] * 0.05
    assert (np.flatnonzero(widths > 1.1) + 1).tolist() == [512, 1536, 2560, 3584]
    assert (widths.max(), widths.min()) == pytest.approx((9.9, 1), abs=0.06)
    assert np.diff(codes).min() == 0


def test_the_converter_has_the_effective_bits_of_the_rp2040_datasheet():
    steps, codes = ramp(3)
    assert 12 - np.log2(np.std(codes - steps) * 12**0.5) == pytest.approx(8.7, abs=0.1)


def test_a_curved_sensor_is_written_in_raw_counts(tmp_path):
    curved = SPRING.replace("[1, 3], mm = [0, 40]", "[1, 2.5, 3], mm = [0, 10, 40]")
    rig = Plants(tmp_path, channels=curved)
    for bar, volts in ((0, 1), (0.5, 1.75), (1, 2.5), (2.5, 2.75)):
        read = rig.hold_at(bar, 0.001).read
        assert rig.frame[0] / 65535 * 3.3 == pytest.approx(volts, abs=0.001)
        assert read[0] == pytest.approx([10 * bar], abs=3 * STEP_MM)


@pytest.mark.parametrize("valved_first", [True, False])
def test_actuators_on_one_pressure_sensor_share_their_air(tmp_path, valved_first):
    line = '[[sensor]]\nname = "line"\npin = 27\nvolts = [1, 3]\nbar = [0, 4]\n'
    shared = 'pressure = { sensor = "line" }\n'
    valved = SPRING.replace("pressure = { pin = 27, volts = [1, 3], bar = [0, 4] }\n", shared)
    passive = NEIGHBOUR.split("valve")[0] + shared
    rig = Plants(tmp_path, channels=line + (valved + passive if valved_first else passive + valved))
    driver = rig.plants[0 if valved_first else 1]
    rig.plant = driver
    rig.run("fill", 1)
    rig.run("hold", 0.002)
    bar = 3 * (1 - np.exp(-1 / 0.6))
    for number in range(2):
        _, true, read = rig.history(number)
        assert (true[1, -1], read[1, -1]) == pytest.approx((bar, bar), abs=STEP_BAR)
        assert read[0, -1] == pytest.approx(true[0, -1], abs=STEP_MM) and true[0, -1] > 20


def test_an_antagonist_on_the_same_joint_lengthens_as_the_first_muscle_shortens(tmp_path):
    knee = '[[sensor]]\nname = "knee"\npin = 26\nvolts = [0.3, 3]\ndeg = [-90, 90]\n'
    muscle = NEIGHBOUR.split("stroke =")[0]
    stroke = (
        'stroke = {{ sensor = "knee", pulley_radius_mm = 20, rest_deg = {}, direction = {} }}\n'
    )
    pair = muscle.replace("neighbour", "flexor") + stroke.format(-30, 1)
    pair += muscle.replace("neighbour", "extensor") + stroke.format(30, -1)
    rig = Plants(tmp_path, channels=knee + pair)
    flexor = rig.run("fill", 2).true[0]
    _, true, read = rig.history(1)
    assert np.ptp(flexor) > 2
    assert true[0] == pytest.approx(20 * np.radians(60) - flexor, abs=1e-6)
    assert read[0] == pytest.approx(true[0], abs=STEP_MM)
