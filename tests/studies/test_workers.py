"""Local workers end with their parent, however it ends."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from support import ROOT

# Each worker starts a child, as it would for GLPK. Both hold the parent's standard output open.
PARENT = """
import os, subprocess, sys
import dragpyomo as drag

parent = os.getpid()

def stuck(*_):
    if os.getpid() != parent:
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        os.write(1, f"{os.getpid()} {child.pid}\\n".encode())
        child.wait()
    return 0

game = drag.load("paper").replace(horizon=2, reward=stuck)
"""


@pytest.mark.parametrize(
    ("study", "end"),
    [
        ("drag.sweep(game, threat=[1, 2, 3], workers=2)", subprocess.Popen.terminate),
        ("drag.place(game, '0', [0, 3, 9], workers=2)", subprocess.Popen.kill),
    ],
    ids=["a sweep is terminated", "place is killed"],
)
def test_busy_workers_and_their_solvers_end_with_the_parent(study, end):
    command = [sys.executable, "-c", PARENT + study]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as parent:
        started = [int(pid) for _ in range(2) for pid in parent.stdout.readline().split()]
        end(parent)
        try:
            # The output closes only once every process that holds it has ended.
            parent.communicate(timeout=60)
        except subprocess.TimeoutExpired:
            for pid in started:
                with suppress(OSError):
                    os.kill(pid, signal.SIGTERM)
            raise
    assert len(started) == 4
