"""A user's copies of three built-in estimators, run as commands on Parquet tables."""

import os
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

COPIES = Path(__file__).with_name("copies.py")

STUDIES = {
    "clse": """
        model: branching
        parameters: {a: [0.01, 0.08], b: [0.05, 0.05], initial: 6, steps: 30}
        sweep: {theta: [8, 11]}
        observe: [10, 30]
        masks: [all, {kind: window, from: 12}, {kind: window, length: 10, stride: 10}]""",
    "ratio": """
        model: contact
        parameters: {events: 1500}
        cells: [{lambda: 3, dimension: 1}, {lambda: 1}, {lambda: 0.5, dimension: 3}]
        observe: [20, 1500]
        masks: [all, hull, {kind: peel, fraction: 0.5}, interior]""",
    "mple": """
        model: discrete-contact
        parameters: {gamma: 0.35, lambda: 0.25, size: [70, 12], initial_density: 0.4, steps: 3}
        sweep: {boundary: [torus, open]}
        observe: [2, 3]
        masks: [all, {kind: box, x: [3, 60], y: [0, 9]}, {kind: window, length: 1, stride: 1}]""",
}


def spreadlab(folder, *arguments):
    done = subprocess.run([os.environ["SPREADLAB"], *arguments], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("name", STUDIES)
def test_a_copy_gives_the_built_in_summary_on_any_threads_and_shards(name, tmp_path):
    command = f"[{sys.executable}, {COPIES}, {name}]"
    (tmp_path / "s.yaml").write_text(
        f"""{STUDIES[name]}
        replicates: 40
        estimators: [{name}, {{name: copy, command: {command}, cost: 0.005}}]"""
    )
    spreadlab(tmp_path, "run", "s.yaml", "--out", "one", "--threads", "1")
    spreadlab(tmp_path, "run", "s.yaml", "--out", "two", "--threads", "2")
    for shard in range(3):
        spreadlab(tmp_path, "run", "s.yaml", "--out", "shards", "--shard", f"{shard}/3")
    spreadlab(tmp_path, "report", "shards")
    assert len(list((tmp_path / "shards" / "estimates").glob("*.parquet"))) >= 3
    summary = pl.read_parquet(tmp_path / "one" / "summary.parquet")
    for other in ["two", "shards"]:
        found = pl.read_parquet(tmp_path / other / "summary.parquet")
        assert_frame_equal(found, summary, check_exact=True)
    keys = ["cell_id", "observed_at", "mask_id", "window_start", "parameter", "truth"]
    measures = ["n_used", "n_failed", "bias", "mse", "empirical_se", "relative_efficiency"]
    if name == "clse":
        measures += ["mean_mask_size"]
    copy, built_in = (
        summary.filter(estimator=label).select(keys + measures) for label in ["copy", name]
    )
    # Both maximise to about nine digits, or add the same terms in another order.
    assert_frame_equal(copy, built_in, rel_tol=1e-6, abs_tol=1e-9)


@pytest.mark.parametrize(
    ("column", "said"),
    [
        ("pl.col('estimate').cast(pl.String)", "`estimate` as "),
        ("pl.col('id').cast(pl.String)", "`id` as "),
        ("pl.lit(1).alias('parameter')", "`parameter` as Int32; it must be text"),
    ],
)
def test_a_wrong_type_is_named(column, said, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import sys, polars as pl\n"
        "ids = pl.read_parquet(sys.argv[1]).select('id').unique()\n"
        "rows = ids.with_columns(parameter=pl.lit('theta'), estimate=1.0)\n"
        f"rows.with_columns({column}).write_parquet(sys.argv[2])\n"
    )
    (tmp_path / "s.yaml").write_text(
        f"""{STUDIES["clse"]}
        replicates: 2
        estimators: {{name: mine, command: [{sys.executable}, mine.py]}}"""
    )
    with pytest.raises(AssertionError, match=said):
        spreadlab(tmp_path, "run", "s.yaml")
