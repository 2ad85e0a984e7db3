"""The command under the operating system's limits and signals."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

COMMAND = [sys.executable, "-m", "fverify"]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def test_a_limit_on_the_address_space():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))

    settings = ["--set", "discretisation.elements=4000", "--set", "discretisation.grading=2"]
    done = subprocess.run(
        [*COMMAND, "solve", "uniform-load", *settings],
        preexec_fn=limit,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "GB can be used" in done.stderr) == (2, True), done.stderr


def is_running(pid):
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


def test_workers_end_with_their_sweep():
    orders = ",".join(f"0.{k}" for k in range(51, 99))
    with subprocess.Popen(
        [*COMMAND, "sweep", "mindlin", "--over", f"kernel.alpha={orders}", "--jobs", "2"]
    ) as sweep:
        children = Path(f"/proc/{sweep.pid}/task/{sweep.pid}/children")
        assert wait_for(lambda: len(children.read_text().split()) >= 3)
        workers = children.read_text().split()
        sweep.terminate()
    assert wait_for(lambda: not any(map(is_running, workers)))


def test_a_long_command_shows_progress_on_a_terminal():
    """The program waits, so the command lasts until the bar has been seen."""
    import pty

    ours, theirs = pty.openpty()
    line = [*COMMAND, "verify", "subdiffusion", "--run", "timeout 60 sleep {n}0"]
    env = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(line, stderr=theirs, stdout=subprocess.DEVNULL, env=env) as process:
        os.close(theirs)
        seen = b""
        try:
            while b"Solving" not in seen:
                seen += os.read(ours, 4096)
        finally:
            process.send_signal(signal.SIGINT)
    os.close(ours)
    assert process.returncode == 130
