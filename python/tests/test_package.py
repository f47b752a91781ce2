"""The installed wheel, against the program that SPREADLAB names."""

import datetime
import doctest
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv
import pytest
import spreadlab
from polars.testing import assert_frame_equal

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "data" / "examples"
SCRIPT = Path(sys.executable).with_name("spreadlab")

COUNTS = {"a": [0.01, 0.08], "b": [0.05, 0.05], "initial": 60, "theta": 11, "steps": 20}
MAPS = {"gamma": 0.3, "lambda": 0.2, "size": [15, 9], "initial_density": 0.4, "steps": 3}
BLOB = {"lambda": 1.5, "events": 3000}
MODELS = {"branching": COUNTS, "discrete-contact": MAPS, "contact": BLOB}

pytestmark = pytest.mark.filterwarnings("ignore::spreadlab.DataWarning")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*arguments, program=None):
    program = program or os.environ["SPREADLAB"]
    return subprocess.run([program, *arguments], check=True, capture_output=True, text=True).stdout


def config(model="branching", **more):
    return {"model": model, "replicates": 6, "parameters": MODELS[model], **more}


def clse(observation):
    counts = np.concatenate([observation.history, observation.counts])
    lags = len(observation.history)
    a, b = (np.convolve(counts, [0, *observation.known[own]])[lags : len(counts)] for own in "ab")
    return (observation.counts - b)[observation.mask].sum() / a[observation.mask].sum()


def test_the_wheels_command_and_its_library_run_the_quickstart_as_the_program_does():
    command("init", "quickstart", program=SCRIPT)
    printed = command("run", "configs/quickstart.yaml", program=SCRIPT)
    assert printed == command("run", "configs/quickstart.yaml", "--out", "own").replace(
        "own/", "results/quickstart/"
    )
    environment = dict(os.environ)
    study = spreadlab.run("configs/quickstart.yaml", out="py [1]")
    assert os.environ == environment
    assert_frame_equal(study.summary, pl.read_parquet("own/summary.parquet"), check_exact=True)
    assert isinstance(study.estimates, pl.LazyFrame)
    assert study.estimates.collect().height == 1200
    assert "data:image/svg+xml" in spreadlab.open("py [1]")._repr_html_()
    assert subprocess.run([SCRIPT, "run", "absent.yaml"], capture_output=True).returncode == 2
    calls = "submit configs/quickstart.yaml --out new --shards 2 --dry-run --max-array-size 9"
    assert str(SCRIPT) in command(*calls.split(), program=SCRIPT)


@pytest.mark.parametrize("read", [pl.read_csv, pl.scan_csv, pd.read_csv, pyarrow.csv.read_csv, str])
@pytest.mark.parametrize(
    ("model", "file", "options", "flags"),
    [
        (
            "branching",
            "simulated-regions.csv",
            {"si_mean": 2.6, "si_sd": 1.5, "window": 7, "estimator": "smooth", "by": "region"},
            "--si-mean 2.6 --si-sd 1.5 --window 7 --estimator smooth --by region",
        ),
        (
            "discrete-contact",
            "simulated-field.csv",
            {"per_survey": True, "box": (2, 20, 2, 15), "estimator": ["mple", "background-mple"]},
            "--per-survey --box 2,20,2,15 --estimator mple,background-mple",
        ),
        ("contact", "simulated-snapshot.csv", {"fraction": [0.2, 0.4]}, "--fraction 0.2,0.4"),
    ],
)
def test_a_frame_gives_the_command_lines_numbers(read, model, file, options, flags):
    fit = spreadlab.fit(model, read(EXAMPLES / file), **options)
    arguments = [EXAMPLES / file, *flags.split(), "--format", "json", "--checks", "checks.json"]
    rows = json.loads(command("fit", model, *arguments))
    for column in ["estimate", "std_error", "ci_low", "ci_high", "window_start", "status"]:
        assert fit.estimates[column].to_list() == [row[column] for row in rows]
    checks = json.loads(Path("checks.json").read_text())
    assert fit.checks["statistic"].to_list() == [check["statistic"] for check in checks]
    assert "data:image/svg+xml" in fit._repr_html_() and fit.figure.startswith("<svg")


@pytest.mark.parametrize("frequency", ["D", "W", "W-SAT", "W-TUE", "M"])
def test_periods_are_their_first_days(frequency):
    index = pd.period_range("2024-01-10", periods=20, freq=frequency, name="when")
    frame = pd.DataFrame({"cases": [50 + 3 * (n % 7) + n for n in range(20)]}, index)
    frame.to_parquet("periods.parquet")
    options = {"si_mean": 4.7, "si_sd": 2.6, "si_unit": "days"}
    expected = spreadlab.fit("branching", frame.to_timestamp(), **options).estimates.drop("source")
    for data in [frame, frame.reset_index(), "periods.parquet"]:
        found = spreadlab.fit("branching", data, **options).estimates
        assert_frame_equal(found.drop("source"), expected)


def test_dates_in_an_index_and_keywords_that_python_keeps():
    frame = pd.read_csv(EXAMPLES / "simulated-cases.csv", index_col=0, parse_dates=True)
    options = {"si_mean": 2.6, "si_sd": 1.5, "from_": pd.Timestamp("2024-03-22")}
    for data in [frame, frame.iloc[:, 0]]:
        first = spreadlab.fit("branching", data, **options).estimates.row(0, named=True)
        assert str(first["date_start"]) == "2024-03-22"
    where = {"region": "north"}
    fit = spreadlab.fit("branching", EXAMPLES / "simulated-regions.csv", where=where, **options)
    assert fit.risks is None and fit.estimates.height > 0


@pytest.mark.parametrize("model", MODELS)
def test_a_simulated_array_is_the_studys_run_and_can_be_fitted(model):
    rows = spreadlab.run(config(model, seed=7), out="s").estimates.collect()
    runs = spreadlab.simulate(model, seed=7, replicates=6, **MODELS[model])
    assert np.array_equal(runs[0], spreadlab.simulate(model, seed=7, **MODELS[model]))
    options = {
        "branching": {"a": COUNTS["a"], "b": COUNTS["b"], "estimator": "clse"},
        "discrete-contact": {"boundary": "torus"},
        "contact": {},
    }
    for replicate, run in enumerate(runs):
        found = spreadlab.fit(model, run, **options[model]).estimates["estimate"]
        assert found.to_list() == rows.filter(replicate=replicate)["estimate"].to_list()


def test_a_line_list_gives_a_nowcast_and_the_hubs_quantiles():
    cases = pl.read_csv(EXAMPLES / "simulated-line-list.csv", try_parse_dates=True)
    day = datetime.date(2024, 4, 1)
    options = {"report_time": "report_date", "forecast": 7, "total": 7}
    fit = spreadlab.fit("branching", cases, as_of=day, **options)
    known_then = spreadlab.fit("branching", cases.filter(pl.col("report_date") <= day), **options)
    assert_frame_equal(fit.quantiles, known_then.quantiles)
    assert_frame_equal(pickle.loads(pickle.dumps(fit)).quantiles, fit.quantiles)
    medians = fit.quantiles.filter(output_type_id=0.5)
    rows = fit.estimates.filter(pl.col("parameter").is_in(["nowcast", "cases"]))
    assert medians["value"].to_list() == rows["estimate"].to_list()
    assert medians.filter(horizon=7)["target_end_date"].item() == datetime.date(2024, 4, 8)


def test_masked_cells_are_unsurveyed_and_a_solid_is_a_snapshot():
    maps = spreadlab.simulate("discrete-contact", **MAPS)
    hidden = np.ma.masked_array(maps, np.broadcast_to(np.arange(15) == 7, maps.shape))
    fit = spreadlab.fit("discrete-contact", hidden)
    assert "36 unsurveyed cells" in fit.notes[0]
    assert fit.risks.height == (hidden[-1] == 0).sum()
    solid = spreadlab.simulate("contact", lambda_=1, dimension=3, events=2000)
    assert spreadlab.fit("contact", solid, mask="all").estimates["n"][0] == solid.sum()


def ratio(observation):
    state = observation.state
    around = sum(np.roll(state, way, axis) for axis in range(state.ndim) for way in (1, -1))
    return state[observation.mask].sum() / ((1 - state) * around)[observation.mask].sum()


@pytest.mark.parametrize(("model", "function"), [("branching", clse), ("contact", ratio)])
def test_a_function_scores_as_the_estimator_that_it_copies(model, function):
    summary = spreadlab.run(config(model), out="s", estimators={"mine": function}).summary
    assert summary["estimator"][1] == "mine"
    assert summary["bias"][1] == pytest.approx(summary["bias"][0], abs=1e-12)
    assert summary["relative_efficiency"][1] == pytest.approx(1)
    # The command can report on it, and says why it cannot add to it.
    command("report", "s")
    more = [os.environ["SPREADLAB"], "run", "s", "--set", "replicates=9"]
    assert "is a function" in subprocess.run(more, capture_output=True, text=True).stderr


def test_a_function_may_give_several_parameters_intervals_and_statuses():
    def several(observation):
        assert observation.state.shape == observation.mask.shape == (4, 9, 15)
        assert observation.known == {"boundary": "torus", "level": 0.95}
        if observation.seed % 2:
            return {"status": "odd"}
        return {
            "parameter": ["gamma", "lambda"],
            "estimate": [0.3, 0.1],
            "ci_low": 0.25,
            "ci_high": 1,
        }

    design = config("discrete-contact", estimators=["mine"], replicates=20)
    study = spreadlab.run(design, out="s", estimators={"mine": several})
    assert study.summary["coverage"].to_list() == [1, 0]
    assert set(study.estimates.collect()["status"]) == {"ok", "odd"}


def test_a_function_is_run_again_when_it_or_what_it_uses_changes():
    def run(source, **used):
        scope = {"__name__": "__main__", **used}
        exec(f"def helper(): return {source}\ndef mine(observation): return helper()", scope)
        study = spreadlab.run(config(), out="s", estimators={"mine": scope["mine"]})
        return study.summary["mean"][1], max(
            own.stat().st_mtime_ns for own in Path("s/estimates").iterdir()
        )

    first = run("1.0")
    assert first[0] == 1 and run("1.0") == first
    assert run("2.0")[0] == 2
    assert run("weights.sum()", weights=np.array([1.0, 2.0]))[0] == 3
    assert run("weights.sum()", weights=np.array([1.0, 3.0]))[0] == 4
    lock = threading.Lock()
    assert run("float(lock.locked())", lock=lock)[0] == 0
    with lock:
        assert run("float(lock.locked())", lock=lock)[0] == 1


def test_errors_and_warnings_have_classes_of_their_own():
    with pytest.raises(spreadlab.InputError, match="did you mean `lambda`"):
        spreadlab.run(config("contact", parameters={"lamda": 1}))
    with pytest.raises(spreadlab.InputError, match="si_mean"):
        spreadlab.fit("branching", [1, 2, 3], si_men=2)
    with pytest.raises(spreadlab.InputError, match="use `.risks`"):
        spreadlab.fit("hosts", "orchard.csv", risk="risk.csv")
    with pytest.raises(spreadlab.InputError, match="unknown"):
        spreadlab.simulate("sir")
    with pytest.raises(spreadlab.InputError, match="limit"):
        spreadlab.simulate("branching", replicates=10**12, **COUNTS)
    with pytest.raises(spreadlab.InputError, match="give each function a name"):
        spreadlab.run(config(), estimators=[clse])
    with pytest.raises(spreadlab.InputError, match="no manifest"):
        spreadlab.open(".")
    spreadlab.run(config(), out="s")
    with pytest.raises(spreadlab.WouldDiscardError):
        spreadlab.run(config(), out="s", set={"replicates": 2})
    with pytest.raises(spreadlab.EstimatorError, match="`mine` failed: ZeroDiv") as raised:
        spreadlab.run(config(), out="s", estimators={"mine": lambda observation: 1 / 0})
    assert isinstance(raised.value.__cause__, ZeroDivisionError)
    with pytest.raises(spreadlab.EstimatorError, match="'value'"):
        spreadlab.run(config(), out="s", estimators={"mine": lambda observation: {"value": 1}})
    assert spreadlab.open("s").summary.height == 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spreadlab.fit("discrete-contact", EXAMPLES / "simulated-field.csv")
    assert (caught[0].category, caught[0].filename) == (spreadlab.DataWarning, __file__)


@pytest.mark.parametrize("functions", [{}, {"slow": lambda observation: time.sleep(0.01) or 1}])
def test_other_threads_go_on_and_ctrl_c_stops_a_run(functions):
    # A job that a shell starts in the background would ignore the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Only a thread that gets the GIL during the run can send the signal.
    timer = threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT])
    endless = config("contact", replicates=10**6, keep="estimates")
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        spreadlab.run(endless, out="s", estimators=functions)
    assert not list(Path("s/.tmp").iterdir())
    with pytest.raises(spreadlab.IncompleteError):
        spreadlab.open("s").estimates.collect()


def test_a_pipeline_gives_its_studies_by_name():
    for name in "ab":
        Path(f"{name}.yaml").write_text(json.dumps(config()))
    Path("both.yaml").write_text("[a.yaml, b.yaml]")
    assert list(spreadlab.run_pipeline("both.yaml", out="both")) == ["a", "b"]
    assert spreadlab.open_pipeline("both")["b"].summary.height == 1
    with pytest.raises(spreadlab.InputError, match="several studies"):
        spreadlab.open("both")


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md", "docs/python.md"])
def test_the_python_of_the_docs_runs(page):
    command("init", "all")
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {"__name__": "__main__"})
    assert doctest.testmod(spreadlab).failed == 0
