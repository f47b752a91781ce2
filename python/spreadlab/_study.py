"""Running and opening studies."""

import html
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from spreadlab import _native
from spreadlab._convert import checks_frame, image, to_json
from spreadlab._forecasters import Forecaster, OriginForecaster
from spreadlab._former_digest import former_digest
from spreadlab._functions import BatchEstimator, Estimator
from spreadlab._simulators import BatchSimulator, Simulator
from spreadlab._version import digest_for_run
from spreadlab.errors import IncompleteError, InputError, SpreadlabWarning

StrPath = str | os.PathLike[str]

_SHOWN_FIGURES = 4


class Study:
    """A study's folder. Nothing here runs an estimator. A notebook shows its figures.

    Its pickle holds only the folder's absolute path.
    """

    def __init__(self, native: _native.Study) -> None:
        self._native = native

    @property
    def name(self) -> str:
        """The name in its config."""
        return self._native.name()

    @property
    def folder(self) -> Path:
        """Where it is stored."""
        return Path(self._native.folder())

    @property
    def report(self) -> Path:
        """The path of its HTML report."""
        return self.folder / "report.html"

    @property
    def summary(self) -> pl.DataFrame:
        """A row for each cell, look, mask, estimator and parameter; or a backtest's `scores`."""
        return pl.DataFrame(self._native.summary())

    @property
    def scores(self) -> pl.DataFrame:
        """For a backtest: a row for each forecaster and horizon, which is null for all together."""
        if "forecaster" not in (scores := self.summary).columns:
            raise InputError(f"{self.name} is no backtest, and has no scores; see its `summary`")
        return scores

    @property
    def forecasts(self) -> pl.LazyFrame:
        """For a backtest: every quantile of every forecast."""
        return self._scan("forecasts")

    @property
    def estimates(self) -> pl.LazyFrame:
        """Every estimate of every replicate."""
        return self._scan("estimates")

    @property
    def masks(self) -> pl.LazyFrame:
        """What each mask selects of each snapshot."""
        return self._scan("masks")

    @property
    def snapshots(self) -> pl.LazyFrame:
        """Each replicate at each look, as it is stored."""
        return self._scan("snapshots")

    @property
    def checks(self) -> pl.DataFrame:
        """For a study of observed files: the checks of the data."""
        return checks_frame(self._native.checks())

    def _scan(self, dataset: str) -> pl.LazyFrame:
        self._native.check_complete(dataset)
        return pl.scan_parquet(sorted((self.folder / dataset).glob("*.parquet")), glob=False)

    def __reduce__(self) -> tuple[Callable[[Path], "Study"], tuple[Path]]:
        return open, (self.folder,)

    def __repr__(self) -> str:
        return f"<spreadlab.Study {self.name!r} in {self.folder}>"

    def _repr_html_(self) -> str:
        heading = f"<p><b>{html.escape(self.name)}</b>, in {html.escape(str(self.folder))}</p>"
        try:
            summary = self.summary
        except IncompleteError as error:
            return f"{heading}<pre>{html.escape(str(error))}</pre>"
        varying = [name for name in summary.columns if summary[name].null_count() < summary.height]
        cells = [name for name in varying if name.startswith("param_") or name == "source"]
        keys = [name for name in cells if not summary[name].eq_missing(summary[name].head(1)).all()]
        shown = ["mask_id", "estimator_id", "parameter", "mean", "bias", "empirical_se", "coverage"]
        table = summary.select(keys + [name for name in shown if name in varying])
        if "forecaster" in summary.columns:
            overall = summary.filter(pl.col("horizon").is_null())
            table = overall.select("forecaster", "n", "^.*wis$", "^coverage_.*$")
        figures = sorted((self.folder / "figures").glob("*.svg"))[:_SHOWN_FIGURES]
        return heading + table._repr_html_() + "".join(image(path.read_bytes()) for path in figures)


@dataclass(frozen=True)
class _Function:
    """A function for the native module. With a `former_digest`, `version` is only a digest."""

    role: str
    name: str
    version: str
    former_digest: str | None
    call: Callable[..., pl.DataFrame]


@dataclass(frozen=True)
class _Request:
    """What the native module needs for a run. It has a `path`, or the `text` of a config."""

    path: Path | None
    text: str | None
    out: Path | None
    settings: list[str]
    overwrite: bool
    threads: int | None
    functions: list[_Function]


class _Listener:
    """Shows the events of a run. The native module calls it on the thread that called `run`."""

    def __init__(self, is_shown: bool) -> None:
        self.stopped = threading.Event()
        self._is_shown = is_shown
        # A terminal or a notebook can redraw a line; a log gets one now and then.
        self._redraws = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._last = time.monotonic()
        self._width = 0

    def stop(self) -> None:
        self.stopped.set()

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
        self._width = 0

    def note(self, text: str) -> None:
        if self._is_shown:
            self.clear()
            print(text, file=sys.stderr)

    def warning(self, text: str) -> None:
        self.clear()
        warnings.warn(text, SpreadlabWarning, stacklevel=4)

    def progress(self, study: str, done: float) -> None:
        if not self._is_shown or time.monotonic() - self._last < (0.2 if self._redraws else 30):
            return
        self._last, line = time.monotonic(), f"{study}: {done:.0%} done"
        if self._redraws:
            print("\r" + line, end="", file=sys.stderr, flush=True)
            self._width = len(line)
        else:
            self.note(line)


def _named(key: str, functions: Mapping[str, Any] | None) -> Mapping[str, Any]:
    """The functions of an argument, by their names."""
    if not isinstance(functions, Mapping | None):
        raise InputError(f'{key}: give each function a name, as in {{"mine": function}}')
    if wrong := [name for name, function in (functions or {}).items() if not callable(function)]:
        raise InputError(f"{key}: {wrong[0]!r} is no function; list commands in the config")
    return functions or {}


def _run(
    config: StrPath | Mapping[str, Any],
    out: StrPath | None,
    estimators: Mapping[str, Estimator] | None,
    simulator: Simulator | None,
    forecasters: Mapping[str, Forecaster] | None,
    settings: Mapping[str, Any] | None,
    overwrite: bool,
    threads: int | None,
    progress: bool,
) -> tuple[list[Study], bool]:
    if simulator is not None and not callable(simulator):
        raise InputError("simulator: give a function; a command goes in the config")
    listener, turn = _Listener(progress), threading.Lock()
    with ExitStack() as at_end:
        at_end.callback(listener.clear)
        functions = []

        def add(role: str, name: str, function: Any, call: Callable[..., pl.DataFrame]) -> None:
            if hasattr(function, "version"):
                version, former = str(function.version), None
            else:
                former = former_digest(function) if role == "estimator" else None
                version = at_end.enter_context(digest_for_run(function))
            functions.append(_Function(role, name, version, former, call))

        for name, function in _named("estimators", estimators).items():
            call = BatchEstimator(name, function, turn, listener.stopped, listener.note)
            add("estimator", name, function, call)
        if simulator is not None:
            batch = BatchSimulator(simulator, turn, listener.stopped)
            add("simulator", "simulator", simulator, batch)
        for name, function in _named("forecasters", forecasters).items():
            add("forecaster", name, function, OriginForecaster(function, turn, listener.stopped))

        request = _Request(
            path=None if isinstance(config, Mapping) else Path(config),
            text=to_json(config) if isinstance(config, Mapping) else None,
            out=None if out is None else Path(out),
            settings=[f"{key}={to_json(value)}" for key, value in (settings or {}).items()],
            overwrite=overwrite,
            threads=threads,
            functions=functions,
        )
        folders, is_pipeline = _native.run(request, listener)
    return [open(folder) for folder in folders], is_pipeline


def run(
    config: StrPath | Mapping[str, Any],
    out: StrPath | None = None,
    *,
    estimators: Mapping[str, Estimator] | None = None,
    simulator: Simulator | None = None,
    forecasters: Mapping[str, Forecaster] | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Study:
    """Runs a study as `spreadlab run` does: only what is missing. Ctrl-C keeps the finished parts.

    Args:
        config: A YAML file, the folder of a study that was begun, or a dict with a config's keys.
        out: The study's folder; `results/NAME` by default.
        estimators: Functions to score, by name. Each takes an `Observation`, and returns a number,
            None to decline, or a dict of `estimate` and any of `parameter`, `std_error`, `ci_low`,
            `ci_high` and `status`; with lists for several parameters. Calls come one at a time.
        simulator: A function in place of the model's simulator. It takes a dict of the cell's
            parameters and a seed, and returns what `simulate` would; or the columns that a command
            would write for one run, as a dict or a data frame.
        forecasters: For a backtest, functions to score, by name. Each takes a data frame of the
            counts as known at one origin, and returns one of `location`, `horizon`, `level` and
            `value`. It is given `horizons` and `levels` if it has arguments of those names.
        set: Changes to the config, by dotted keys, such as {"parameters.events": 5000}.
        overwrite: Allows the config to discard stored runs, and the estimates of functions and
            commands that it no longer has.
        threads: All the CPUs by default.
        progress: Whether to show notes and progress on standard error.
    """
    studies, is_pipeline = _run(
        config, out, estimators, simulator, forecasters, set, overwrite, threads, progress
    )
    if is_pipeline:
        raise InputError(f"{config} is a pipeline. It has run; `run_pipeline` gives its studies")
    return studies[0]


def run_pipeline(
    config: StrPath,
    out: StrPath | None = None,
    *,
    estimators: Mapping[str, Estimator] | None = None,
    simulator: Simulator | None = None,
    forecasters: Mapping[str, Forecaster] | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> dict[str, Study]:
    """As `run`, for a file that lists several configs. Gives each study by its name."""
    studies, _ = _run(
        config, out, estimators, simulator, forecasters, set, overwrite, threads, progress
    )
    return {study.name: study for study in studies}


def open(folder: StrPath) -> Study:
    """Opens the folder of a study. It changes nothing there, and runs no command."""
    path = Path(folder).absolute()
    studies = [Study(native) for native in _native.Study.open(path)]
    if studies[0].folder != path:
        raise InputError(f"{folder} holds several studies; open one, or use `open_pipeline`")
    return studies[0]


def open_pipeline(folder: StrPath) -> dict[str, Study]:
    """Opens the studies in the folder of a pipeline, and gives each by its name."""
    natives = _native.Study.open(Path(folder).absolute())
    return {native.name(): Study(native) for native in natives}
