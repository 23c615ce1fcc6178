"""myolife installed outside the checkout. Its dependencies are borrowed from this environment."""

import json
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from support import ROOT


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_demo_and_replay_run_from_an_installed_copy(micropython, tmp_path, source):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{ROOT.as_uri()}"
    venv = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    site = Path(sysconfig.get_path("purelib", vars={"base": venv}))
    # A plain path: the editable install's own .pth file there is not read.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = venv / "bin" / "python"
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(python, "-m", "pip", "install", *options, package)
    (venv / "bin" / "micropython").symlink_to(micropython.executable[0])
    where = "import myocore, myonode, myorig, myolife as m; print(m.__file__, myonode.__file__)"
    assert run(python, "-c", where, cwd=tmp_path).count(str(site)) == 2

    shutil.copy(ROOT / "examples" / "profiles" / "sfm.toml", tmp_path)
    (tmp_path / "r.csv").write_text("time_s,stroke_mm,pressure_bar\n0,0,0\n1,9,0.5\n2,0,0\n")
    myolife = venv / "bin" / "myolife"
    replay = json.loads(
        run(myolife, "replay", "r.csv", "--profile", "sfm.toml", "--json", cwd=tmp_path)
    )
    assert (replay["runtime"], replay["device"]["cycles"]) == ("micropython", 1)
    demo = run(myolife, "demo", "--seconds", 5, "--http", "127.0.0.1:0", "--json", cwd=tmp_path)
    assert [row["damage"] > 0 for row in json.loads(demo)["muscles"]] == [True] * 4
