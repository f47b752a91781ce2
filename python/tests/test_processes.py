"""Signals and forks. Each test runs a script, as these would end or hang its own process."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and /proc")

PRELUDE = """
import multiprocessing, os, signal, threading, time
import spreadlab

signal.signal(signal.SIGHUP, signal.SIG_DFL)
parameters = {"a": [1], "theta": 1.1, "initial": 50, "steps": 9}
config = {"model": "branching", "replicates": 6, "parameters": parameters}
command = ["sh", "-c", "echo $$ > pid.new; mv pid.new pid; exec sleep 90"]
slow = config | {"estimators": [{"name": "mine", "command": command}]}
fork = multiprocessing.get_context("fork")

def wait_for_command():
    while not os.path.exists("pid"):
        time.sleep(0.01)
"""

PATIENCE = 60


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a script, and in the end kills whatever is left of it."""
    search_path = os.pathsep.join(map(os.path.abspath, sys.path))
    monkeypatch.chdir(tmp_path)
    Path("tmp").mkdir()
    environment = os.environ | {"TMPDIR": str(tmp_path / "tmp"), "PYTHONPATH": search_path}
    started = []

    def start(script):
        arguments = [sys.executable, "-c", PRELUDE + script]
        started.append(subprocess.Popen(arguments, env=environment, start_new_session=True))
        return started[-1]

    yield start
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_until(is_done):
    deadline = time.monotonic() + PATIENCE
    while not is_done():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def command_has_ended():
    stat = Path("/proc", Path("pid").read_text().strip(), "stat")
    try:
        return ") Z " in stat.read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True


def leftovers():
    return [*Path("tmp").glob("spreadlab-*"), *Path("s/.tmp").iterdir()]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize(
    "script",
    [
        "spreadlab.run(slow, 's')",
        "threading.Thread(target=spreadlab.run, args=[slow, 's']).start()",
    ],
    ids=["main thread", "other thread"],
)
def test_a_fatal_signal_still_ends_the_caller_but_leaves_nothing(start, script, number):
    process = start(script)
    wait_until(Path("pid").exists)
    assert leftovers()
    process.send_signal(number)
    assert process.wait(PATIENCE) == -number
    assert not leftovers()
    wait_until(command_has_ended)


def test_the_callers_own_handler_decides(start):
    process = start("signal.signal(signal.SIGTERM, lambda *_: exit(7))\nspreadlab.run(slow, 's')")
    wait_until(Path("pid").exists)
    process.terminate()
    assert process.wait(PATIENCE) == 7
    assert not leftovers()


def test_after_a_run_sigterm_ends_the_caller_as_before(start):
    process = start("spreadlab.run(config, 's')\nos.kill(os.getpid(), signal.SIGTERM)")
    assert process.wait(PATIENCE) == -signal.SIGTERM


def test_a_worker_that_is_forked_during_a_run_can_be_ended_and_leaves_the_run_alone(start):
    process = start("""
threading.Thread(target=spreadlab.run, args=[slow, "s"], daemon=True).start()
wait_for_command()
worker = fork.Process(target=time.sleep, args=[90])
worker.start()
worker.terminate()
worker.join()
assert worker.exitcode == -signal.SIGTERM and os.listdir("s/.tmp") and os.listdir("tmp")
os._exit(0)
""")
    assert process.wait(PATIENCE) == 0
    wait_until(command_has_ended)


def test_a_forked_worker_runs_a_study_or_says_to_use_spawn(start):
    process = start("""
def run(out):
    try:
        return spreadlab.run(config, out).report.exists()
    except spreadlab.SpreadlabError as error:
        return str(error)

with fork.Pool(1) as pool:
    assert pool.map(run, ["a", "b"]) == [True, True]
assert run("c") is True
with fork.Pool(1) as pool:
    assert all("spawn" in message for message in pool.map(run, ["d", "d"]))
assert not os.path.exists("d") and run("e") is True
""")
    assert process.wait(PATIENCE) == 0


def test_a_forked_worker_fits_a_polars_frame_of_several_chunks(start):
    process = start("""
import polars as pl

half = pl.DataFrame({"cases": [10, 12, 15, 20], "note": "x"})
frame = pl.concat([half, half], rechunk=False)
frame.sort("cases")  # starts the threads of polars

def work():
    return spreadlab.fit("branching", frame, a=[1], estimator="clse").estimates["estimate"][0]

with fork.Pool(1) as pool:
    assert pool.apply(work) == work()
""")
    assert process.wait(PATIENCE) == 0


def test_an_estimator_that_fits_is_not_called_within_itself(start):
    process = start("""
inside = threading.local()

def mine(observation):
    assert not getattr(inside, "is_set", False)
    inside.is_set = True
    fit = spreadlab.fit("branching", observation.counts, a=[1], estimator="clse")
    estimate = fit.estimates["estimate"][0]
    inside.is_set = False
    return estimate

mine.version = "1"
in_small_parts = config | {"estimators": [{"name": "mine", "function": True, "cost": 100}]}
spreadlab.run(in_small_parts, "s", estimators={"mine": mine}, threads=1)
""")
    assert process.wait(PATIENCE) == 0


def test_a_forked_worker_simulates_fits_and_reads_after_its_parent_has(start):
    process = start("""
def work():
    spreadlab.open("s").estimates
    return spreadlab.fit("branching", spreadlab.simulate("branching", **parameters), a=[1])

spreadlab.run(config, "s")
expected = work().estimates
with fork.Pool(1) as pool:
    assert pool.apply(work).estimates.equals(expected)
""")
    assert process.wait(PATIENCE) == 0
