"""Frames give the numbers of their data, whatever else they hold, and fits can be pickled."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import spreadlab
from polars.testing import assert_frame_equal

CASES = [10, 12, 15, 20, 22, 30, 33, 40, 52, 60]
DAYS = list(range(1, 11))
# With a = [1], the estimate is the sum of all counts but the first, over all but the last.
GROWTH = sum(CASES[1:]) / sum(CASES[:-1])

pytestmark = pytest.mark.filterwarnings("ignore::spreadlab.DataWarning")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_growth(data, **options):
    fit = spreadlab.fit("branching", data, a=[1], estimator="clse", **options)
    # Only rounding separates the two.
    assert fit.estimates["estimate"].to_list() == [pytest.approx(GROWTH, rel=1e-12)]


def newest_first(step=1):
    return pd.DataFrame({"cases": CASES[::-1]}, pd.RangeIndex(10 * step, 0, -step, name="day"))


@pytest.mark.parametrize("step", [1, 7])
def test_a_range_index_is_a_column(step):
    frame = newest_first(step)
    frame.to_parquet("cases.parquet", row_group_size=3)
    assert pq.read_schema("cases.parquet").names == ["cases"]
    for data in [frame, frame["cases"], pa.table(frame), "cases.parquet"]:
        assert_growth(data)
        assert_growth(data, time="day", count=1)


def test_setting_the_day_as_the_index_changes_nothing():
    frame = pd.DataFrame({"day": DAYS[::-1], "cases": CASES[::-1]})
    assert_growth(frame)
    assert_growth(frame.set_index("day"))


def test_a_range_index_runs_on_through_the_batches_of_a_long_file():
    cases = np.random.default_rng(1).poisson(50, 3000)
    frame = pd.DataFrame({"cases": cases}, pd.RangeIndex(3000, 0, -1, name="day"))
    frame.to_parquet("long.parquet")
    found, expected = (
        spreadlab.fit("branching", data, a=[1], estimator="clse").estimates["estimate"].item()
        for data in ["long.parquet", cases[::-1]]
    )
    assert found == expected


def test_a_range_index_that_numbers_rows_or_repeats_a_column_adds_nothing():
    frame = pd.DataFrame({"day": DAYS, "cases": CASES})
    assert_growth(frame[::-1])
    assert_growth(frame[["cases"]])
    assert_growth(newest_first().assign(day=DAYS[::-1]))


@pytest.mark.parametrize("index", ["day", "id", "n", 0])
@pytest.mark.parametrize("column", ["cases", "flu", 1, 2020])
def test_a_range_index_of_any_name_is_the_time_and_never_the_count(index, column):
    frame = newest_first().rename_axis(index).set_axis([column], axis=1)
    assert_growth(frame)
    assert_growth(frame[::-1])


def test_a_range_index_gives_way_to_a_column_of_dates():
    dates = pd.date_range("2024-01-01", periods=10)
    assert_growth(pd.DataFrame({"date": dates, "flu": CASES}, pd.RangeIndex(10, 0, -1, name="id")))


def test_columns_named_by_numbers_are_no_row_of_data():
    assert_growth(pd.Series(CASES, name=2020))
    assert_growth(pd.Series(CASES, pd.date_range("2024-01-01", periods=10, name="date"), name=2020))
    assert_growth(pd.DataFrame(np.c_[DAYS, CASES]))
    sites = np.argwhere(spreadlab.simulate("contact", lambda_=1.5, events=3000)) + 20
    found, expected = (
        spreadlab.fit("contact", pd.DataFrame(sites, columns=names)).estimates
        for names in [None, ["x", "y"]]
    )
    assert_frame_equal(found, expected)


def test_a_backward_index_that_no_longer_fits_its_table_is_refused():
    with pytest.raises(spreadlab.InputError, match="reset_index"):
        assert_growth(pa.table(newest_first()).slice(2))
    longer = pd.DataFrame({"cases": [1, *CASES]}, pd.RangeIndex(11, name="day"))
    assert_growth(pa.table(longer).slice(1))


@pytest.mark.parametrize("step", [1, -1])
def test_the_range_index_of_a_matrix_is_no_column_of_sites(step):
    sites = spreadlab.simulate("contact", lambda_=1.5, events=3000)
    frame = pd.DataFrame(sites, pd.RangeIndex(len(sites), name="y")[::step])
    found, expected = (spreadlab.fit("contact", data).estimates for data in [frame, sites])
    assert_frame_equal(found.drop("source"), expected.drop("source"))


POLARS_COLUMNS = {
    "null": lambda: pl.Series([None] * 10),
    "list of nulls": lambda: pl.Series([[None]] * 10),
    "struct": lambda: pl.Series([{"a": None, "b": 1}] * 10),
    "endless dates": lambda: pl.Series([2**31 - 1] * 10, dtype=pl.Int32).cast(pl.Date),
    "object": lambda: pl.Series([object() for _ in DAYS], dtype=pl.Object),
}
if hasattr(pl, "Int128"):
    POLARS_COLUMNS["int128"] = lambda: pl.Series([2**100] * 10, dtype=pl.Int128)


@pytest.mark.parametrize("kind", POLARS_COLUMNS)
def test_an_unused_polars_column_does_no_harm(kind):
    frame = pl.DataFrame({"day": DAYS, "extra": POLARS_COLUMNS[kind](), "cases": CASES})
    assert_growth(frame)
    assert_growth(frame.lazy())


PANDAS_COLUMNS = {
    "mixed": [1, "a", None, 2.5, b"x"] * 2,
    "objects": [object()] * 10,
    "surrogates": pd.Series(["\ud800"] * 10, pd.RangeIndex(10, 0, -1), object),
    "huge": [2**100] * 10,
    "complex": np.full(10, 1j),
    "sparse": pd.arrays.SparseArray([0] * 10),
    "categories": pd.Categorical([1, "a"] * 5),
    "hours": pd.period_range("2024-01-01", periods=10, freq="h"),
}


@pytest.mark.parametrize("kind", PANDAS_COLUMNS)
def test_an_unused_pandas_column_does_no_harm(kind):
    frame = newest_first().assign(extra=PANDAS_COLUMNS[kind])
    types = frame.dtypes.copy()
    assert_growth(frame, time="day")
    assert_growth(frame.set_index("extra", append=True), time="day")
    assert frame.dtypes.equals(types)


def test_a_repeated_name_matters_only_if_the_column_is_used():
    frame = newest_first().assign(a="x", b="y")
    assert_growth(frame.set_axis(["cases", "note", "note"], axis=1))
    with pytest.raises(spreadlab.InputError, match="could be meant"):
        assert_growth(frame.set_axis(["cases", "cases", "note"], axis=1))


def test_a_used_column_that_arrow_cannot_carry_is_read_cell_by_cell():
    assert_growth(pd.DataFrame({"day": DAYS, "cases": ["10", 12.0, *CASES[2:]]}))
    if hasattr(pl, "Int128"):
        assert_growth(pl.DataFrame({"cases": pl.Series(CASES, dtype=pl.Int128)}))
    with pytest.raises(spreadlab.InputError, match="line 4 .* `cases` is `many`"):
        assert_growth(pd.DataFrame({"day": DAYS, "cases": [10, 12, "many", *CASES[3:]]}))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("frequency", ["Q-MAR", "Q-NOV", "Y-JUN", "2D", "B", "h", "min"])
@pytest.mark.parametrize("start", ["1969-11-28", "2024-01-10"])
def test_a_period_of_any_frequency_is_its_start(frequency, start):
    periods = pd.period_range(start, periods=3, freq=frequency)
    frame = pd.DataFrame({"group": periods.repeat(10), "cases": CASES * 3})
    groups = spreadlab.fit("branching", frame, a=[1], by="group").estimates["source"]
    assert list(pd.to_datetime(groups.unique().sort().to_list())) == list(periods.start_time)


def test_an_object_needs_only_the_arrow_stream():
    class Stream:
        def __arrow_c_stream__(self, requested_schema=None):
            return pa.table({"day": DAYS[::-1], "cases": CASES[::-1]}).__arrow_c_stream__()

    assert_growth(Stream())
    assert_growth(pa.chunked_array([CASES[:4], CASES[4:]]))


@pytest.mark.parametrize("model", ["branching", "discrete-contact"])
def test_a_pickled_fit_has_all_its_results_without_its_data(model):
    if model == "branching":
        data, options = CASES, {"a": [1]}
    else:
        parameters = {"gamma": 0.3, "lambda_": 0.2, "size": 15, "initial_density": 0.3}
        data, options = spreadlab.simulate(model, steps=3, **parameters), {}
    np.save("data.npy", data)
    fit = spreadlab.fit(model, data if model == "branching" else "data.npy", **options)
    Path("data.npy").unlink()
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(fit))))
    assert (repr(copy), copy.notes, copy.figure) == (repr(fit), fit.notes, fit.figure)
    assert_frame_equal(copy.estimates, fit.estimates)
    assert_frame_equal(copy.checks, fit.checks)
    if model == "branching":
        assert copy.risks is None
    else:
        assert_frame_equal(copy.risks, fit.risks)
    fit.write_report("fit.html")
    copy.write_report("copy.html")
    assert Path("copy.html").read_bytes() == Path("fit.html").read_bytes()
