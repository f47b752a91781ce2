"""Hosts that stand anywhere, from Python."""

import numpy as np
import polars as pl
import pytest
import spreadlab

HOSTS = {
    "lambda": 0.25,
    "background": 0.02,
    "exponent": 3,
    "size": 15,
    "hosts": 200,
    "steps": 3,
    "effect": 0.5,
    "removal": 0.2,
}
STUDY = {"model": "hosts", "replicates": 2, "parameters": HOSTS}


def test_a_simulated_frame_gets_the_estimates_of_the_study(tmp_path):
    frame = spreadlab.simulate("hosts", **HOSTS)
    assert frame.columns == ["step", "host", "x", "y", "state", "covariate"]
    several = spreadlab.simulate("hosts", replicates=2, **HOSTS)
    assert several.filter(replicate=0).drop("replicate").equals(frame)
    fit = spreadlab.fit("hosts", frame, removed=2, covariate="covariate")
    stored = spreadlab.run(STUDY, out=tmp_path).estimates.filter(replicate=0).collect()
    assert fit.estimates["estimate"].to_list() == pytest.approx(stored["estimate"].to_list())
    assert fit.risks.height == frame.filter(step=3, state=0).height


def test_an_own_estimator_sees_the_hosts_and_an_own_simulator_may_make_them(tmp_path):
    def attack_rate(observation):
        assert observation.places.shape == (200, 2) and observation.places.dtype == np.float64
        assert observation.covariates["covariate"].shape == (200,)
        return observation.state[observation.mask].mean()

    def simulator(parameters, seed):
        return spreadlab.simulate("hosts", seed=seed, **HOSTS)

    for name, own in ("built-in", None), ("own", simulator):
        study = spreadlab.run(
            STUDY, estimators={"attack": attack_rate}, simulator=own, out=tmp_path / name
        )
        rows = study.estimates.filter(parameter="lambda").collect()
        expected = rows.filter(estimator="kernel").select(
            pl.col("new_cases") / pl.col("hosts_at_risk")
        )
        found = rows.filter(estimator="attack")["estimate"]
        assert found.to_list() == pytest.approx(expected.to_series().to_list())
