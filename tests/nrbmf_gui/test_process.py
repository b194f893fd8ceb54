"""The application as a process of its own."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from nrbmf_gui.launch import main
from nrbmf_gui.state.home import home

ROOT = Path(__file__).parents[2]
# One run finishes, and a second one never would.
SCRIPT = """
import sys
from nrbmf_gui.shell.application import open_window, run_until_closed
window = open_window()
state = window.state
def go_on():
    if len(state.runs.all) == 1 and state.runs.finished and state.jobs.idle:
        state.jobs.changed.disconnect(go_on)  # or solving would call it again
        state.solving.choose(tol=0.0, max_iter=10**6)
        state.solving.solve()
def report():
    if len(state.runs.all) == 2 and state.solving.live.iterations:
        state.jobs.ticked.disconnect(report)
        print("solving", flush=True)
state.jobs.ticked.connect(report)
state.jobs.changed.connect(go_on)
state.start(sys.argv[1], solve=True)
sys.exit(run_until_closed(window))
"""


@pytest.mark.skipif(os.name == "nt", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_in_mid_solve_loses_no_finished_run(name, tiny, start):
    number, pipes = getattr(signal, name), {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", SCRIPT, tiny], cwd=ROOT, **pipes) as process:
        try:
            assert process.stdout.readline() == b"solving\n"
            process.send_signal(number)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == (-number if name == "SIGKILL" else 128 + number)
    assert b"Traceback" not in errors
    assert not (home() / "nrbmf-studio.log").exists()
    reasons = [run.model.factorization.stop_reason for run in start().state.runs.all]
    assert reasons[0] in ("converged", "max_iter")
    assert reasons[1:] == ([] if name == "SIGKILL" else ["stopped"])


@pytest.mark.skipif(sys.platform != "linux", reason="freedesktop.org")
def test_the_desktop_entry_starts_this_installation(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert main(["--install-desktop-entry"]) == 0
    entry = (tmp_path / "applications/nrbmf-studio.desktop").read_text()
    assert f'Exec="{sys.executable}" -m nrbmf_gui %f' in entry
    assert (tmp_path / "icons/hicolor/scalable/apps/nrbmf-studio.svg").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
def test_without_a_display_it_says_so(monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert main([]) == 2
    assert "no display" in capsys.readouterr().err
