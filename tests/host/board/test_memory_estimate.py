"""`deploy --check` weighs a config. tests/e2e/test_pico_memory.py holds that against a board."""

import pytest

from myolife.board.config import load_device
from myolife.board.deploy import memory
from myolife.errors import InputError
from support import myolife, myolife_json
from support.pico_configs import every_feature, links, one_muscle, varied_muscles
from support.pico_site import TlsBroker, deployed, write_config

PLAIN = {"wifi": {"ssid": "lab"}, "mqtt": {"url": "mqtt://broker.test"}}


def test_check_refuses_links_with_too_many_planes_and_says_what_helps(tmp_path):
    path = write_config(tmp_path / "device.toml", links(2, 1), PLAIN)
    done = myolife("deploy", "--check", path)
    assert done.returncode == 2
    assert "kB more memory than a pico-w has" in done.stderr
    assert "a larger step_deg, or a Pico 2" in done.stderr
    write_config(path, links(2, 7.5), PLAIN)
    assert myolife_json("deploy", "--check", path)["free_bytes"] > memory.AMPLE_FREE_BYTES


def test_the_same_channels_fit_a_larger_board_and_an_esp32_is_not_judged(tmp_path):
    path = write_config(tmp_path / "device.toml", links(8, 7.5), PLAIN)
    files = deployed(path)
    with pytest.raises(InputError, match="fewer channels"):
        memory.require_room(load_device(path), files)
    assert memory.require_room(load_device(write_config(path, links(8, 7.5), {}, "pico-2")), files)
    write_config(path, links(8, 7.5), {}, "esp32")
    assert memory.require_room(load_device(path), files) is None


def test_only_the_modules_of_features_in_use_are_weighed(tmp_path):
    path = write_config(tmp_path / "device.toml", *every_feature(), "pico", remote_motion=True)
    files = deployed(path)

    def idle(*config):
        loaded = memory.loaded(load_device(write_config(path, *config)).config, files)
        return {name.split("/")[-1][:-4] for name in files.keys() - loaded if ".mpy" in name}

    assert {"serial", "tls", "budget", "hil"} <= idle(varied_muscles(1), PLAIN)
    assert {"mqtt", "ads1115", "motion", "following", "check"} <= idle([one_muscle()], {})
    assert "health" in idle([one_muscle(health=False)], {}) - idle([one_muscle()], {})
    assert "following" not in idle([one_muscle(command={"digital_pin": 10, "bar": [0, 2]})], {})
    checked = one_muscle(control={"mode": "bench", "pressure_bar": 1}, check={"pressure_bar": 1})
    write_config(path, [checked], {}, remote_motion=True)
    assert "lib/myonode/control/check.mpy" in memory.loaded(load_device(path).config, files)
    assert not {"serial", "budget", "sequence", "bend", "estimate"} & idle(*every_feature())


def test_over_tls_a_pico_w_takes_eight_muscles_but_not_with_a_budget_each(tmp_path):
    tables = TlsBroker(tmp_path).tables()
    for seed in (3, 6):  # of one kind, and of two
        path = write_config(tmp_path / "device.toml", varied_muscles(seed), tables)
        files = deployed(path)
        assert memory.require_room(load_device(path), files)
    budget = {"budget": {"hours": 500, "least_stroke_mm": 2}}
    write_config(path, [each | budget for each in varied_muscles(6)], tables)
    with pytest.raises(InputError, match="fewer channels, or health = false, or mqtt://"):
        memory.require_room(load_device(path), files)
