"""DuckDB, polars and a schema validator on the output of the program that SPREADLAB names."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import duckdb
import jsonschema
import polars as pl
import pytest
import yaml
from polars.testing import assert_frame_equal

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "pipelines" / "queries"))
import queries  # noqa: E402

CONFIGS = {
    "contact": """
        model: contact
        parameters: {events: 3000, ages: true}
        sweep: {lambda: [0.5, 2], dimension: [2, 3]}
        observe: [40, 3000]
        masks: [all, hull, {kind: peel, fraction: 0.6}]
        baseline: {mask: peel}""",
    "maps": """
        model: discrete-contact
        parameters: {gamma: 0.5, size: [70, 5], steps: 4}
        sweep: {lambda: [0.05, 0.3]}
        observe: [1, 4]
        estimators: [{name: mple, interval: [sandwich, naive]}]""",
    "counts": """
        model: branching
        parameters:
          {a: [0.01, 0.08], b: [0.05, 0.05], initial: 6,
           phases: [{theta: 11, steps: 9}, {theta: 8, steps: 9}]}
        masks: [{kind: window, to: 9}, {kind: window, from: 10}, all]
        estimators: [clse, {name: mle, rho: true}, survival-mle]""",
    "sliding": """
        model: branching
        parameters: {a: [0.7, 0.3], steps: 12}
        cells: [{theta: 0.8, initial: 5}, {theta: 1.3, initial: 20, replicates: 31}]
        masks: [{kind: window, length: 4, stride: 4}, {kind: window, length: 4}]
        estimators: [clse, posterior]
        null_value: 1.1""",
    "one-sided": """
        model: branching
        parameters: {a: [1], initial: 2, steps: 6}
        sweep: {theta: [0.7, 1.2]}
        estimators: [clse, {name: mine, command: [sh, one-sided.sh], format: csv}]""",
    "own-truths": """
        model: branching
        simulator: {command: [sh, own-truths.sh], format: csv}
        parameters: {a: [1], steps: 6}
        masks: [all, {kind: window, from: 4}]
        estimators: [clse, posterior]""",
}

# By the seed: declines, or gives an interval that is open below, open above, or closed.
ONE_SIDED = """awk -F, 'BEGIN { print "id,parameter,estimate,ci_low,ci_high" }
NR > 1 && !seen[$1]++ {
    x = ($2 % 999) / 500; split(",,;" x ",-inf," x ";" x "," x ",inf;" x ",0,1", answers, ";")
    print $1 ",theta," answers[$2 % 4 + 1]
}' "$1" > "$2"
"""

# By the seed: counts that may die out, and a truth that differs between runs and between steps.
OWN_TRUTHS = """awk -F, 'BEGIN { print "id,step,count,theta" }
NR > 1 {
    for (t = 0; t <= 6; t++)
        print $1 "," t "," (t < $2 % 9 + 1) * (1 + $2 % (7 + t)) "," 1 + $2 % 5 / 10 + t / 20
}' "$1" > "$2"
"""


def spreadlab(*arguments):
    command = [os.environ["SPREADLAB"], *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def sql(name, **variables):
    connection = duckdb.connect()
    for variable, value in variables.items():
        connection.execute(f"SET VARIABLE {variable} = ?", [value])
    result = connection.execute((ROOT / "pipelines" / "queries" / f"{name}.sql").read_text())
    columns = [column[0] for column in result.description]
    return pl.DataFrame(result.fetchall(), columns, orient="row", infer_schema_length=None)


def run(folder, name, *flags):
    config = folder / f"{name}.yaml"
    config.write_text(CONFIGS[name])
    (folder / "one-sided.sh").write_text(ONE_SIDED)
    (folder / "own-truths.sh").write_text(OWN_TRUTHS)
    spreadlab("run", config, "--out", folder / name, "--set", "replicates=150", *flags)
    return folder / name


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    return {name: run(folder, name) for name in CONFIGS}


@pytest.mark.parametrize("name", CONFIGS)
def test_both_tools_rebuild_the_efficiency_table(studies, name):
    ours = pl.read_parquet(studies[name] / "summary.parquet").sort(queries.GROUP)
    assert ours["n_failed"].sum() > 0, "failures are part of what is compared"
    for theirs in sql("efficiency", study=str(studies[name])), queries.efficiency(studies[name]):
        theirs = theirs.sort(queries.GROUP).select(pl.exclude("^param_.*$")).fill_nan(None)
        assert {name for name in ours.columns if name.endswith("_mcse")} < set(theirs.columns)
        # Only the order of the sums differs, but a variance that is 0 comes out as its rounding
        # error, whose root is about 1e-8.
        assert_frame_equal(
            theirs, ours.select(theirs.columns), check_dtypes=False, rel_tol=1e-9, abs_tol=1e-7
        )


def test_both_tools_rebuild_the_scores_of_a_backtest(tmp_path):
    spreadlab("run", ROOT / "configs/backtest.yaml", "--out", tmp_path)
    key = ["forecaster", "horizon"]
    ours = pl.read_parquet(tmp_path / "scores.parquet").sort(key)
    for theirs in sql("scores", study=str(tmp_path)), queries.scores(tmp_path):
        assert theirs.width == 9
        assert_frame_equal(
            theirs.sort(key), ours.select(theirs.columns), check_dtypes=False, rel_tol=1e-9
        )


@pytest.mark.parametrize("name", CONFIGS)
def test_every_dataset_opens_with_no_options_and_has_no_nan(studies, name):
    for dataset in "snapshots", "masks", "estimates":
        pattern = f"{studies[name]}/{dataset}/*.parquet"
        frame = pl.scan_parquet(pattern).collect()
        assert len(duckdb.sql(f"SELECT * FROM '{pattern}'").fetchall()) == frame.height > 0
        assert not any(frame.select(pl.col(pl.Float64).is_nan().any()).row(0))


@pytest.mark.parametrize("name", ["contact", "maps"])
def test_joins_keep_every_estimate(studies, name):
    joined = queries.join(studies[name])
    assert joined.height == queries.scan(studies[name], "estimates").collect().height
    assert_frame_equal(sql("join", study=str(studies[name])), joined, check_dtypes=False)


def test_studies_of_different_models_stack(studies):
    key = ["study", *queries.GROUP, "replicate"]
    stacked = queries.stack(*studies.values()).sort(key)
    heights = [queries.scan(study, "estimates").collect().height for study in studies.values()]
    assert stacked.height == sum(heights) and "[3,3]" in stacked["param_initial"]
    columns = [*key, "model", "estimate", "param_initial", "param_lambda", "param_steps"]
    found = sql("stack", studies=str(studies["maps"].parent / "*")).sort(key)
    assert_frame_equal(found.select(columns), stacked.select(columns), check_dtypes=False)


def test_two_seeds_compare_as_independent_studies(studies, tmp_path):
    other = run(tmp_path, "counts", "--set", "seed=2")
    compared = queries.compare(studies["counts"], other)
    found = sql("compare", study=str(studies["counts"]), other=str(other))
    assert_frame_equal(found, compared, check_dtypes=False)
    assert compared.height == 12 and 0 < compared["z"].abs().max() < 4


@pytest.mark.parametrize("name", ["contact", "maps"])
def test_packed_bits_expand_to_the_exported_sites(studies, name):
    sites = sql("sites", study=str(studies[name]), replicate=0)
    assert_frame_equal(sites, queries.sites(studies[name]), check_dtypes=False)
    for cell in sites["cell_id"].unique():
        last = sites.filter(cell_id=cell, observed_at=sites["observed_at"].max())
        exported = csv.DictReader(spreadlab("export", studies[name], "--cell", cell).splitlines())
        # The last row of the maps holds steps 2 to 4.
        expected = [
            (int(row.get("t", 2)) - 2, int(row["x"]), int(row["y"]), int(row.get("z", 0)))
            for row in exported
            if row.get("state") != "0" and int(row.get("t", 2)) >= 2
        ]
        assert last.select("map", "x", "y", "z").rows() == expected != []


def test_stored_runs_hold_the_sites_that_the_estimate_counted(studies):
    study, key = studies["contact"], ["cell_id", "observed_at", "mask_id"]
    inside = (
        queries.runs(study)
        .join(queries.sites(study), on=["cell_id", "observed_at", "y", "z"])
        .filter(pl.col("x").is_between("first_x", "last_x"))
        .group_by(key)
        .agg(n=pl.len())
    )
    estimates = queries.scan(study, "estimates").filter(pl.col("mask") != "all", replicate=0)
    expected = estimates.filter(pl.col("n") > 0).select(*key, "n").collect()
    assert_frame_equal(inside, expected, check_dtypes=False, check_row_order=False)


def test_the_advice_of_fit_is_what_the_study_gives(tmp_path):
    spreadlab("run", ROOT / "configs/studies/best-mask.yaml", "--out", tmp_path)
    shipped = pl.read_csv(ROOT / "data/derived/best-fraction.csv")
    assert_frame_equal(sql("best-fraction", study=str(tmp_path)), shipped, check_dtypes=False)


def test_the_schema_takes_every_bundled_config_and_refuses_mistakes():
    validator = jsonschema.Draft7Validator(json.loads(spreadlab("schema")))
    validator.check_schema(validator.schema)
    for path in [*ROOT.glob("configs/**/*.yaml"), *ROOT.glob("pipelines/*.yaml")]:
        # An editor takes a date for text, as YAML 1.2 does.
        validator.validate(json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str)))
    for config in CONFIGS.values():
        validator.validate(yaml.safe_load(config))
    for mistake in [
        "parameters: {lamda: 1}",
        "parameters: {dimension: 4}",
        "masks: [{kind: window}]",
        "masks: [{kind: peel}]",
        "estimators: [mple]",
        "cells: [{theta: 1}]",
        "replicates: {min: 5}",
        "observed: {files: x, mising: zero}",
    ]:
        assert not validator.is_valid(yaml.safe_load(f"model: contact\n{mistake}")), mistake


def test_a_hostile_name_is_text_to_an_xml_parser(tmp_path):
    name = '<b>&"x'
    study = run(
        tmp_path, "counts", "--set", f"figures={{name: f, kind: histogram, title: '{name}'}}"
    )
    figure = ElementTree.parse(study / "figures/f.svg").getroot()
    assert figure.find("{http://www.w3.org/2000/svg}title").text.strip() == name
