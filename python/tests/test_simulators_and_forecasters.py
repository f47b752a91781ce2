"""Functions as simulators and as forecasters, and failures that are recorded."""

import datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import spreadlab
from polars.testing import assert_frame_equal

MODELS = {
    "branching": {"a": [0.6, 0.4], "theta": 1.2, "initial": 20, "steps": 8},
    "discrete-contact": {"gamma": 0.3, "lambda": 0.2, "size": [9, 7], "steps": 3},
    "contact": {"lambda": 1.5, "events": 600},
}
COUNTS = {"model": "branching", "replicates": 30, "parameters": MODELS["branching"]}
BACKTEST = {
    "model": "branching",
    "observed": {
        "files": str(Path(__file__).parents[2] / "data/examples/simulated-versions.csv"),
        "by": "region",
        "count": "admissions",
        "report_time": "as_of",
        "report_kind": "total",
    },
    "backtest": {"from": "2024-01-06", "to": "2024-02-24", "horizon": 2},
    "forecasters": ["flat"],
}
ORIGINS = 8


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(config, out="study", **options):
    return spreadlab.run(config, out=out, progress=False, **options)


def versioned(function, version=1):
    """So that what a test records of its calls does not count as a change to it."""
    function.version = version
    return function


@pytest.mark.parametrize("model", MODELS)
def test_an_array_from_a_simulator_gives_the_estimates_of_the_built_in_run(model):
    config = {"model": model, "replicates": 1, "seed": 7, "parameters": MODELS[model]}

    def replay(parameters, seed):
        return spreadlab.simulate(model, seed=7, **MODELS[model])

    ours, theirs = (
        study.estimates.select("parameter", "estimate", "std_error", "truth").collect()
        for study in (run(config, "ours"), run(config, "theirs", simulator=replay))
    )
    assert ours["estimate"].null_count() == 0
    assert_frame_equal(ours, theirs)


def test_a_simulator_has_its_own_parameters_and_truths_and_is_called_once_a_run():
    seeds = []

    def grow(parameters, seed):
        seeds.append(seed)
        theta = parameters["base"] + seed % 2
        steps = np.arange(-1, parameters["steps"] + 1)
        return {"step": steps, "count": 3 * theta ** (steps + 1), "theta": theta}

    config = {
        "model": "branching",
        "replicates": 20,
        "simulator": {"parameters": ["base"]},
        "parameters": {"a": [1], "steps": 4},
        "sweep": {"base": [1, 2]},
    }
    summary = run(config, simulator=versioned(grow)).summary
    assert summary["param_base"].to_list() == [1, 2] and summary["rmse"].max() < 1e-12
    assert (summary["truth"] - summary["param_base"]).is_between(0.1, 0.9).all()
    run(config, simulator=grow, set={"estimators": ["clse", "mle"]})
    assert len(seeds) == 40
    with pytest.raises(spreadlab.WouldDiscardError):
        run(config, simulator=versioned(grow, 2))


def test_a_simulators_mistakes_are_named():
    with pytest.raises(spreadlab.SpreadlabError, match="with the seed") as caught:
        run(COUNTS, simulator=lambda parameters, seed: 1 / 0)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    with pytest.raises(spreadlab.SpreadlabError, match="not a history and 8 counts"):
        run(COUNTS, "short", simulator=lambda parameters, seed: [1, 2])


def test_recorded_exceptions_are_failures_of_their_observations_alone():
    def fussy(observation):
        if observation.counts[0] % 2:
            raise ValueError("odd")
        return 1.0

    config = {**COUNTS, "estimators": [{"name": "fussy", "on_error": "record"}]}
    study = run(config, estimators={"fussy": fussy})
    odd = (spreadlab.simulate("branching", replicates=30, **MODELS["branching"])[:, 2] % 2).sum()
    assert 0 < odd < 30 and study.summary["n_failed"].to_list() == [odd]
    assert set(study.estimates.collect()["status"]) == {"ok", "error"}


def test_an_observation_says_what_was_reported():
    def share(observation):
        assert len(observation.reported) == len(observation.report_steps) == 8
        return observation.share[-1]

    whole = run(COUNTS, estimators={"share": share}).summary.filter(estimator="share")
    late = run(COUNTS, "late", estimators={"share": share}, set={"parameters.report_delay_mean": 2})
    assert whole["mean"].item() == 1
    assert 0 < late.summary.filter(estimator="share")["mean"].item() < 0.5


def repeat(counts, horizons):
    last = counts.group_by("location").agg(value=pl.col("count").last(), level=0.5)
    return last.join(pl.DataFrame({"horizon": horizons}), how="cross")


def test_a_forecaster_sees_only_its_past_and_is_called_once_an_origin():
    origins = []

    def watched(counts, known):
        origins.append(datetime.date.fromisoformat(known["origin"]))
        assert counts["report_date"].max() <= origins[-1] and len(known["levels"]) == 23
        return repeat(counts, known["horizons"]).to_dicts()

    functions = {"repeat": repeat, "watched": versioned(watched), "silent": lambda counts: None}
    run(BACKTEST, forecasters=functions)
    study = run(BACKTEST, forecasters=functions)
    assert len(origins) == len(set(origins)) == ORIGINS
    overall = study.scores.filter(pl.col("horizon").is_null())
    assert overall["n"].to_list() == [ORIGINS * 3 * 2] * 3 + [0]
    # The score of a median alone is its absolute error.
    truth = pl.scan_parquet(study.folder / "truth.parquet")
    errors = study.forecasts.filter(forecaster="repeat").join(truth, on=["location", "date"])
    error = errors.select((pl.col("value") - pl.col("count")).abs().mean()).collect().item()
    assert overall["wis"][1] == overall["wis"][2] == pytest.approx(error)
    assert_frame_equal(spreadlab.open("study").scores, study.scores)
    assert "relative_wis" in study._repr_html_()


def test_a_forecasters_exception_stops_the_run_or_is_recorded():
    def fussy(counts, horizons, origin):
        if origin == "2024-01-20":
            raise KeyError(origin)
        return repeat(counts, horizons)

    with pytest.raises(spreadlab.SpreadlabError, match="the origin 2024-01-20") as caught:
        run(BACKTEST, forecasters={"fussy": fussy})
    assert isinstance(caught.value.__cause__, KeyError)
    recorded = {"forecasters": ["flat", {"name": "fussy", "on_error": "record"}]}
    scores = run(BACKTEST, forecasters={"fussy": fussy}, set=recorded).scores
    row = scores.filter(pl.col("horizon").is_null(), forecaster="fussy")
    assert row.select("n_origins", "n_failed").row(0) == (ORIGINS - 1, 1)


def test_each_kind_of_study_refuses_what_belongs_to_the_other():
    with pytest.raises(spreadlab.InputError, match="backtest"):
        run(COUNTS, forecasters={"repeat": repeat})
    with pytest.raises(spreadlab.InputError, match="no backtest"):
        _ = run(COUNTS).scores
    with pytest.raises(spreadlab.InputError, match="backtest"):
        run(BACKTEST, "other", estimators={"mine": lambda observation: 1.0})
