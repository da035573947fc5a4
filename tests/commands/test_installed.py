"""The package as users get it: in a fresh environment with only its declared dependencies."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from heartward.simulation.patient import Patient
from tests.recordings.files import write_wfdb

CHECKOUT = Path(__file__).parents[2]


def test_demo_and_analyze_run_from_a_wheel_and_from_a_git_url(tmp_path, unavailable):
    if not shutil.which("git"):
        unavailable("needs git")
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))
    }

    def run(*command):
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def check_and_uninstall():
        result = json.loads(run("venv/bin/heartward", "analyze", record, "--json", "--as-sensor", "h10"))
        assert "st_elevation" in result["summary"]["episodes_by_kind"]
        shown = run("venv/bin/heartward", "demo", "--speed", "50", "--countdown", "1")
        assert "possible heart attack" in shown.partition("Text to")[2] and "maps.google.com" in shown
        assert list((tmp_path / "venv").glob("lib/*/site-packages/heartward/web/static/index.html"))
        run(*pip, "uninstall", "--yes", "heartward")

    # A copy, so that edits not yet committed are tested and the checkout gains no build folder.
    source = tmp_path / "source"
    shutil.copytree(CHECKOUT / "daemon", source / "daemon", ignore=shutil.ignore_patterns("*.egg-info"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(CHECKOUT / name, source)
    git = "git", "-C", source, "-c", "user.name=Test", "-c", "user.email=test@example.org"
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Copy"]):
        run(*git, *step)
    record = write_wfdb(tmp_path, Patient().at(50, st_uv=300).take(100).ecg_mv, rate_hz=300)
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    pip = sys.executable, "-m", "pip", "--python", tmp_path / "venv/bin/python"

    run(*pip, "wheel", "--no-deps", "--wheel-dir", "wheels", source)
    run(*pip, "install", "--no-compile", *(tmp_path / "wheels").glob("*.whl"))
    check_and_uninstall()

    run(*pip, "install", f"git+{source.as_uri()}")
    check_and_uninstall()
