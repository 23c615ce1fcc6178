"""The estimate of `deploy --check` never promises more than a working board has."""

import pytest

from myocore import framing
from myolife.board.config import load_device
from myolife.board.deploy import memory
from support import pico_heap
from support.pico import Pico
from support.pico_configs import every_feature, links, varied_muscles
from support.pico_site import deployed, write_config

pytestmark = pytest.mark.timeout(1800)
CONFIGS = {
    "one muscle": lambda: (varied_muscles(1, 1), {}),
    "every feature": every_feature,
    "60 planes, near the limit": lambda: (links(1, 1.5), {}),
    "four links": lambda: (links(4, 7.5), {}),
}


@pytest.mark.parametrize("name", CONFIGS)
def test_the_estimate_errs_on_the_safe_side_but_not_by_far(pico_image, tmp_path, name):
    settings = {"rate_hz": 50, "report_s": 0.5, "remote_motion": True}
    path = write_config(tmp_path / "device.toml", *CONFIGS[name](), "pico", **settings)
    files = deployed(path)
    estimate = memory.require_room(load_device(path), files)
    pico = Pico(pico_image, files | {"main.py": pico_heap.MAIN})
    pico_heap.work(pico)
    free = [pico_heap.free_bytes(pico)]
    pico.write(framing.pack(framing.PULL, (0, 0)))  # and then nobody empties the outbox
    for _ in range(4):
        pico.sleep(1)
        free.append(pico_heap.free_bytes(pico))
    assert estimate <= min(free) <= estimate + 0.25 * (245_900 - estimate)
    assert pico.boots == 1
