import json
import os
import subprocess

from myolife.device.compiler import sources
from myolife.device.shrinking import shrink
from support import ONBOARD, onboard
from support.rigs import job_for, write_config


def test_the_shrunk_firmware_gives_the_same_report_as_its_source(micropython, tmp_path):
    paths = sources()
    shrunk = shrink(paths)
    assert "_far" not in shrunk["myonode/safety.py"]
    for name, path in paths.items():
        copy = tmp_path / "lib" / name
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(shrunk.get(name) or path.read_text("utf-8"), "utf-8")

    past = {"muscle": "0" * 12, "damage": 5, "extrapolated": 1, "halves": 2, "operating_ms": 9}
    job = job_for(write_config(tmp_path), until_ms=60_000, past=past)
    environment = micropython.environment()
    environment["MICROPYPATH"] = f"{tmp_path / 'lib'}{os.pathsep}{environment['MICROPYPATH']}"
    done = subprocess.run(
        micropython.command(ONBOARD / "run_rig.py"),
        input=json.dumps(job),
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    results = json.loads(done.stdout), onboard(micropython, "run_rig.py", job)
    for result in results:
        del result["report"]["previous"]["muscle"]  # a random identity
    assert results[0] == results[1]
    assert results[0]["report"]["halves"] > 20


def test_a_name_that_is_used_from_outside_its_class_or_as_a_keyword_is_kept(tmp_path):
    source = tmp_path / "a.py"
    source.write_text(
        "class A:\n"
        "    def __init__(self, one, two):\n"
        "        self._own, self._seen = one, two\n"
        "class B(A):\n"
        "    def sum(self):\n"
        "        self._more = 100\n"
        "        return self._more + self._own\n"
        "b = B(1, two=10)\n"
        "total = b.sum() + b._seen\n"
    )
    text = shrink(sources() | {"a.py": source})["a.py"]
    assert "_own" not in text and "one" not in text
    names = {}
    exec(text, names)
    assert names["total"] == 111
