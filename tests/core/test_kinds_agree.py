"""The device's integer path against the offline model, for every kind."""

from array import array

import numpy as np
import pytest

from myocore import models
from myocore.monitor import Monitor
from myocore.sensor import Sensor
from myolife import kinds
from myolife.life.analysis import analyze
from myolife.life.profile import Profile
from support import onboard
from support.kinds import MODELS, Duty, count_on_pico, example, jobs_on_disk, miner_sum, wander

TOLERANCE = 0.005


def assert_agree(duty, device):
    damages, extrapolated = duty.offline().T
    assert damages.max() > 0
    assert device["damages"] == pytest.approx(damages, rel=TOLERANCE, abs=0)
    assert device["critical"] == damages.argmax()
    assert device["extrapolated"] == pytest.approx(
        extrapolated[damages.argmax()], abs=TOLERANCE * damages.max()
    )


def test_every_kind_has_a_duty():
    assert {build().spec["kind"] for build, _, _ in MODELS.values()} == set(kinds.names())


@pytest.mark.parametrize("name", MODELS)
def test_damage_agrees_on_variable_amplitude_duty(name, runtime, tmp_path):
    duties = [Duty.seeded(name, seed, turns=200) for seed in range(2)]
    counted = onboard(runtime, "kinds.py", jobs_on_disk(duties, tmp_path))
    for duty, device in zip(duties, counted, strict=True):
        assert_agree(duty, device)
        assert device["loaded"] == [f"myocore.models.{duty.model.spec['kind']}"]


@pytest.mark.parametrize("share", [0.005, 0.02, 0.05, 0.1])
def test_a_small_stroke_out_of_phase_with_the_pressure_keeps_its_valleys(share):
    """The kernel's table must be fine enough near rest to find the sample of least drive."""
    model, angles = MODELS["sfm"][0](), np.arange(2500) * 2 * np.pi / 250
    stroke_mm = share * model.spans()[0][1] * (1 + np.sin(angles)) / 2
    duty = Duty.measured(model, stroke_mm, 0.5 + 0.45 * np.sin(angles + 1.2))
    monitor = Monitor(models.build(model.spec), [Sensor(*each) for each in duty.sensors])
    monitor.feed(array("H", duty.counts.tobytes()), 0, duty.counts.size)
    assert monitor.total().damage / 1e15 == pytest.approx(duty.offline()[0, 0], rel=1e-3)


def test_damage_agrees_in_single_precision_on_the_emulated_pico(pico_image):
    duties = [Duty.seeded(name, 3, turns=40, samples_per_turn=8) for name in MODELS]
    for duty, device in zip(duties, count_on_pico(pico_image, duties), strict=True):
        assert_agree(duty, device)


@pytest.mark.parametrize("name", MODELS)
def test_noisy_duty_agrees_with_the_default_gates(name, micropython, tmp_path):
    clean = Duty.seeded(name, 4, turns=100, samples_per_turn=40)
    gates = tuple(each.gate for each in clean.model.inputs)
    random = np.random.default_rng(4)
    noisy = [
        values + random.uniform(-0.4, 0.4, len(values)) * gate
        for values, gate in zip(clean.readings(), gates, strict=True)
    ]
    duty = Duty.measured(clean.model, *noisy, gates)
    (device,) = onboard(micropython, "kinds.py", jobs_on_disk([duty], tmp_path))
    offline = analyze(Profile(duty.model, gates), None, *duty.readings())
    assert max(device["damages"]) == pytest.approx(offline.damage, rel=TOLERANCE, abs=0)


@pytest.mark.parametrize("name", MODELS)
def test_single_cycles_have_the_same_life_far_beyond_the_tests(name):
    build, *ranges = MODELS[name]
    offline = build()
    device = models.build(offline.spec)
    random = np.random.default_rng(5)
    for _ in range(150):
        scale, track = 10 ** random.uniform(-1.5, 0.4), int(random.integers(offline.tracks))
        ends = (scale * np.array([random.uniform(*each, 2) for each in ranges])).T.tolist()
        cycles, extrapolated = offline.life(*sorted(offline.drive(*end, track) for end in ends))
        life = device.life(*sorted(device.drive(*end, track) for end in ends))
        assert 1 / life[0] == pytest.approx(1 / cycles, rel=3e-4, abs=1e-16)
        assert life[1] == extrapolated


@pytest.mark.parametrize(
    ("name", "safe", "beyond"),
    [
        ("latex", (41.9, 4), (42.1, 4)),  # 30 % of 140 mm
        ("link", (295, 0), (305, 0)),
        ("link", (0, -147), (0, -153)),
        ("link-bending", (-295, 200), (-305, 0)),
    ],
)
def test_the_kernel_flags_an_overload_at_the_limit(name, safe, beyond, micropython, tmp_path):
    model = MODELS[name][0]()
    duties = [Duty.measured(model, *np.outer(peak, [0, 1, 0])) for peak in (safe, beyond)]
    counted = onboard(micropython, "kinds.py", jobs_on_disk(duties, tmp_path))
    assert [each["overloaded"] for each in counted] == [False, True]


def test_pressure_swings_do_not_count_a_held_muscles_stroke_noise(micropython, tmp_path):
    random = np.random.default_rng(6)
    stroke, pressure = 20 + random.uniform(-0.1, 0.1, 2000), wander(random, 1, 4, 100, 2000)
    duty = Duty.measured(example("mckibben"), stroke, pressure, gates=(0.3, 0.05))
    (device,) = onboard(micropython, "kinds.py", jobs_on_disk([duty], tmp_path))
    offline = analyze(Profile(duty.model, (0.3, 0.05)), None, *duty.readings())
    assert (device["halves"], offline.cycles) == (0, 0)


def test_an_antagonistic_pair_shares_one_joint_angle_sensor():
    model, pulley_mm, deg_per_count = example("mckibben"), 20, 270 / 65535
    counts = np.round(32768 + wander(np.random.default_rng(7), -50, 70, 200, 2400) / deg_per_count)
    angle_rad = np.radians((counts - 32768) * deg_per_count)
    frames = array("H", counts.astype(int))  # one column, and no pressure sensors
    damages = []
    for direction in (1, -1):  # both are 15 mm contracted with the joint centred
        scale = direction * np.radians(deg_per_count) * pulley_mm
        sensors = [Sensor(32768 - 15 / scale, scale), Sensor()]
        monitor = Monitor(models.build(model.spec), sensors, columns=(0, 0), stride=1)
        monitor.feed(frames, 0, len(frames))
        damages.append(monitor.total().damage / 1e15)
        stroke_mm = 15 + direction * angle_rad * pulley_mm
        assert stroke_mm.min() < 0  # each goes slack at times
        assert damages[-1] == pytest.approx(
            miner_sum(model, model.drive(stroke_mm, 0))[0], rel=1e-3
        )
    assert damages[0] > 1.1 * damages[1]  # the joint leans to the first one's side
