"""Every file opens, with its statistics. CI runs this with the oldest and the newest readers."""

import os
import shutil
import subprocess
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format-v1"
STUDIES = ["contact", "discrete-contact", "branching", "observed"]


def spreadlab(*arguments):
    subprocess.run([os.environ["SPREADLAB"], *map(str, arguments)], check=True)


def assert_readable(path):
    table = pq.read_table(path)
    assert pl.read_parquet(path).to_dicts() == table.to_pylist() != []
    assert len(duckdb.execute("FROM read_parquet(?)", [str(path)]).fetchall()) == table.num_rows
    group = pq.ParquetFile(path).metadata.row_group(0)
    floats = [group.column(i) for i in range(group.num_columns)]
    floats = [c for c in floats if c.physical_type == "DOUBLE" and "." not in c.path_in_schema]
    assert floats
    for column in floats:
        name = column.path_in_schema
        values = table[name].drop_null().to_pylist()
        if not values:
            continue
        assert (column.statistics.min, column.statistics.max) == (min(values), max(values))
        # These readers skip a row group by its statistics, so wrong ones would lose the row.
        for value in min(values), max(values):
            found = pl.scan_parquet(path).filter(pl.col(name) == value).collect().height
            query = f'SELECT count(*) FROM read_parquet(?) WHERE "{name}" = ?'
            assert duckdb.execute(query, [str(path), value]).fetchone() == (found,)
            assert found == values.count(value)
        query = "SELECT stats_max_value FROM parquet_metadata(?) WHERE path_in_schema = ?"
        assert float(duckdb.execute(query, [str(path), name]).fetchone()[0]) == max(values)


@pytest.mark.parametrize("name", STUDIES[:3])
def test_a_new_study_opens(name, tmp_path):
    spreadlab("run", FIXTURES / name, "--out", tmp_path)
    files = list(tmp_path.rglob("*.parquet"))
    assert len(files) == 4
    for path in files:
        assert_readable(path)


@pytest.mark.parametrize("name", STUDIES)
def test_a_stored_study_opens_after_one_more_run_with_the_same_values(name, tmp_path):
    study = shutil.copytree(FIXTURES / name, tmp_path / name)
    # The observed study's own files are gone, so it has only its later stages.
    spreadlab("report" if name == "observed" else "run", study)
    spreadlab("status", study, "--verify")
    for pattern in "snapshots/*", "masks/*", "estimates/*", "summary.parquet":
        stored, renewed = (sorted(folder.glob(pattern)) for folder in (FIXTURES / name, study))
        for path in renewed:
            assert_readable(path)
        columns = pq.read_schema(stored[0]).names

        def rows(paths, columns=columns):
            tables = (pq.read_table(path).select(columns).to_pylist() for path in paths)
            return sorted(repr(row) for table in tables for row in table)

        assert rows(renewed) == rows(stored)
