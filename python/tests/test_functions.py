"""A function as an estimator: when its stored estimates are used again, and how it is called."""

import os
import pickle
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import spreadlab
from polars.testing import assert_frame_equal

CONFIG = {
    "model": "branching",
    "replicates": 40,
    "parameters": {"a": [1], "initial": 30, "steps": 5},
    "sweep": {"theta": [0.9, 1.2]},
}
OBSERVATIONS = 80
# Four that have an estimate, in each of two cells.
SPOT_CHECKS = 8


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield
    restart()


def restart():
    """Forgets the user's modules, as a new interpreter would not have them."""
    for name in [name for name in sys.modules if name.startswith("user_")]:
        del sys.modules[name]
    sys.path_importer_cache.clear()


def write(files, **values):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(textwrap.dedent(text).format(**values))


def define(source, **values):
    """The function `mine` of a script."""
    scope = {"__name__": "__main__"}
    exec(textwrap.dedent(source).format(**values), scope)
    return scope["mine"]


def estimates(function, config=CONFIG, out="s", **options):
    study = spreadlab.run(config, out=out, estimators={"mine": function}, **options)
    rows = study.estimates.filter(pl.col("estimator") == "mine").sort("cell_id", "replicate")
    return rows.collect()["estimate"]


def count_call():
    """Counts in a file, where no digest looks."""
    with open("calls", "a") as file:
        file.write(".")


def calls():
    """The calls since this was last asked."""
    count = len(Path("calls").read_text()) if Path("calls").exists() else 0
    Path("calls").write_text("")
    return count


# The user's files, and a script whose `value()` is the constant k.
HIDING_PLACES = {
    "submodule": (
        {"user_pkg/__init__.py": "from . import sub", "user_pkg/sub.py": "K = {k}"},
        "import user_pkg\ndef value(): return user_pkg.sub.K",
    ),
    "helper of a helper": (
        {"user_a.py": "import user_b\ndef f(): return user_b.K", "user_b.py": "K = {k}"},
        "import user_a\ndef value(): return user_a.f()",
    ),
    "import inside": (
        {"user_a.py": "K = {k}"},
        "def value():\n import user_a\n return [user_a.K for _ in 'x'][0]",
    ),
    "from inside": (
        {"user_a.py": "J = 0\nK = {k}"},
        "def value():\n from user_a import J, K as L\n return J + L",
    ),
    "alias inside": (
        {"user_pkg/__init__.py": "", "user_pkg/sub.py": "K = {k}"},
        "def value():\n import user_pkg.sub as sub\n return sub.K",
    ),
    "relative import inside": (
        {
            "user_pkg/__init__.py": "def f():\n from .sub import K\n return K",
            "user_pkg/sub.py": "K = {k}",
        },
        "from user_pkg import f as value",
    ),
    "no __init__.py": (
        {"user_dir/sub.py": "K = {k}"},
        "import user_dir.sub\ndef value(): return user_dir.sub.K",
    ),
    "getattr": (
        {"user_a.py": "K = 0"},
        "import user_a\nuser_a.K = {k}\ndef value(): return getattr(user_a, 'K')",
    ),
    "cache": (
        {"user_a.py": "import functools\n@functools.cache\ndef value(): return {k}"},
        "from user_a import value",
    ),
    "vectorize": (
        {"user_a.py": "import numpy as np\ndef f(x): return x * {k}\ng = np.vectorize(f)"},
        "from user_a import g\ndef value(): return g(1)",
    ),
    "wraps": (
        {},
        "import functools, statistics\n@functools.wraps(statistics.mean)\ndef value(): return {k}",
    ),
    "attribute of a function": ({}, "def value(): return value.k\nvalue.k = {k}"),
    "attribute of a module": (
        {"user_a.py": "K = 0\ndef f(): return K"},
        "import user_a\nuser_a.K = {k}\ndef value(): return user_a.f()",
    ),
    "property": (
        {},
        "class C:\n @property\n def k(self): return {k}\nc = C()\ndef value(): return c.k",
    ),
    "within a library's object": (
        {"user_a.py": "def f(): return {k}"},
        "import types, user_a\nbox = types.SimpleNamespace(f=user_a.f)\nvalue = lambda: box.f()",
    ),
}


@pytest.mark.parametrize("case", HIDING_PLACES)
def test_a_changed_constant_is_found_wherever_it_is(case, capsys):
    files, script = HIDING_PLACES[case]
    # Only the digest can see this change, as it touches one observation that is not computed again.
    seed = int(estimates(lambda observation: observation.seed, out="seeds")[1])
    script += f"\ndef mine(o): return float(value()) if o.seed == {seed} else 0"
    for k, is_redone in [(1, False), (1, False), (2, True)]:
        restart()
        write(files, k=k)
        capsys.readouterr()
        assert estimates(define(script, k=k)).sum() == k
        said = capsys.readouterr().err
        assert ("mine: its estimates are redone, as its code has changed" in said) == is_redone


def test_a_helper_that_is_edited_in_a_live_interpreter_counts_once_it_is_loaded():
    script = "import user_a\ndef mine(o): return user_a.f()"
    write({"user_a.py": "def f(): return 1"})
    mine = define(script)
    assert estimates(mine).mean() == 1
    write({"user_a.py": "def f(): return 2"})
    assert estimates(mine).mean() == 1
    restart()
    assert estimates(define(script)).mean() == 2


def test_a_change_that_no_digest_sees_is_found_in_any_cell(capsys):
    def mine(observation):
        count_call()
        return float(Path("k").read_text()) if len(observation.counts) == 7 else 0

    config = {**CONFIG, "parameters": {"a": [1], "initial": 30, "theta": 1}}
    config["sweep"] = {"steps": [5, 7]}
    for k in (1, 2, 1):
        Path("k").write_text(str(k))
        assert estimates(mine, config).sum() == 40 * k
        assert calls() >= OBSERVATIONS
        assert estimates(mine, config).sum() == 40 * k
        assert calls() == SPOT_CHECKS
    assert capsys.readouterr().err.count("no longer gives the stored one for replicate 0") == 2
    subprocess.run([os.environ["SPREADLAB"], "report", "s"], check=True, capture_output=True)


@pytest.mark.parametrize(
    "config",
    [
        {**CONFIG, "observe": [3, 5], "masks": ["all", {"kind": "window", "length": 2}]},
        {**CONFIG, "keep": "estimates"},
        {**CONFIG, "replicates": {"min": 10, "max": 40, "until": {"bias_mcse": 1e-6}}},
        {"model": "contact", "replicates": 9, "parameters": {"lambda": 1.5, "events": 200}},
    ],
)
@pytest.mark.filterwarnings("ignore::spreadlab.SpreadlabWarning")
def test_a_function_that_uses_its_seed_passes_the_spot_check(config, capsys):
    def mine(observation):
        draw = np.random.default_rng(observation.seed).random()
        interval = {"ci_low": -np.inf, "ci_high": draw + observation.mask.sum()}
        return None if draw < 0.3 else {"estimate": draw, **interval}

    assert estimates(mine, config).equals(estimates(mine, config))
    said = capsys.readouterr().err
    assert "nothing to do" in said and "redone" not in said


def test_a_function_that_ignores_its_seed_is_told_so(capsys):
    for _ in range(2):
        estimates(lambda observation: np.random.default_rng().random())
    assert "a random function must use the observation's `seed`" in capsys.readouterr().err


def test_a_version_decides_alone(capsys):
    def run(k, version):
        mine = define("def mine(o): return {k}", k=k)
        mine.version = version
        return estimates(mine).mean()

    assert [run(1, "a"), run(2, "a"), run(2, "b")] == [1, 1, 2]
    assert "redone, as its `version` has changed" in capsys.readouterr().err


def test_estimates_under_the_digest_of_0_2_are_checked_and_used(capsys):
    from spreadlab._former_digest import former_digest

    def mine(observation):
        count_call()
        return float(Path("k").read_text())

    for k, expected_calls in [(1, SPOT_CHECKS), (2, OBSERVATIONS)]:
        Path("k").write_text("1")
        # 0.2 stored its digest just as it stored a version.
        mine.version = former_digest(mine)
        estimates(mine, out=f"s{k}")
        del mine.version
        calls()
        Path("k").write_text(str(k))
        assert estimates(mine, out=f"s{k}").mean() == k
        assert expected_calls <= calls() <= expected_calls + SPOT_CHECKS


@pytest.mark.parametrize(
    "script",
    [
        "counts = {k}\ndef mine(o): return o.counts[-1]",
        "import user_a\nuser_a.counts = {k}\ndef mine(o): return user_a.K * o.counts[-1]",
        "import threading\nlock = threading.Lock()\ndef mine(o):\n with lock: return 1",
        "from numpy.random import normal, seed\nseed({k})\ndef mine(o): return seed(1) or normal()",
    ],
)
def test_what_a_function_does_not_depend_on_redoes_nothing(script, capsys):
    write({"user_a.py": "K = 1"})
    for k in (1, 2):
        estimates(define(script, k=k))
    assert "nothing to do" in capsys.readouterr().err


def test_a_cache_that_a_function_fills_redoes_nothing(capsys):
    mine = define("seen = dict()\ndef mine(o): return seen.setdefault(o.seed, 1)")
    for _ in range(3):
        estimates(mine)
    assert capsys.readouterr().err.count("nothing to do") == 2


def test_a_run_resumes_with_packages_on_pythonpath():
    installed = Path(np.__file__).parents[1]
    Path("modules").mkdir()
    for path in [*installed.glob("numpy*"), *installed.glob("pandas*")]:
        (Path("modules") / path.name).symlink_to(path)
    Path("script.py").write_text(
        "import numpy as np, pandas as pd, spreadlab\n"
        "assert 'modules' in np.__file__\n"
        "weights, table = np.arange(5.0), pd.DataFrame({'k': [1, 2], 'name': ['a', 'b']})\n"
        "def mine(o): return np.mean(weights * o.counts) + table['k'].sum()\n"
        f"spreadlab.run({CONFIG}, out='s', estimators={{'mine': mine}})\n"
    )
    paths = [str(Path("modules").absolute()), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    for is_resumed in (False, True):
        done = subprocess.run(
            [sys.executable, "script.py"], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0 and ("nothing to do" in done.stderr) == is_resumed, done.stderr


def test_estimates_outlast_a_run_without_their_function():
    def mine(observation):
        count_call()
        return observation.seed

    first = estimates(mine)
    assert spreadlab.run(CONFIG, out="s").estimates.collect()["estimator"].unique().item() == "clse"
    calls()
    assert estimates(mine).equals(first)
    assert calls() == SPOT_CHECKS


def test_threads_do_not_change_a_function_that_seeds_numpy():
    def mine(observation):
        np.random.seed(observation.seed)
        # Lets any other thread run.
        time.sleep(0.001)
        return np.random.random()

    config = {**CONFIG, "estimators": [{"name": "mine", "cost": 0.02}]}
    alone = estimates(mine, config, out="one", threads=1)
    assert estimates(mine, config, out="four", threads=4).equals(alone)


def test_a_slow_function_is_pointed_to_cost_during_the_run(monkeypatch, capsys):
    # A clock on which each call takes a quarter of a second.
    started, said = [], []
    monkeypatch.setattr(time, "monotonic", lambda: 0.25 * len(started))

    def mine(observation):
        started.append(observation.seed)
        said.append(capsys.readouterr().err)
        return 1

    mine.version = 1
    estimates(mine)
    advice = '{"name": "mine", "cost": 0.25}'
    assert advice in "".join(said[:10]) and "".join(said).count(advice) == 1
    said.clear()
    estimates(mine, {**CONFIG, "estimators": [{"name": "mine", "cost": 0.25}]}, out="told")
    assert "cost" not in "".join(said)
    assert len(list(Path("told/estimates").iterdir())) >= OBSERVATIONS / 2


def test_a_study_can_be_pickled(monkeypatch):
    study = spreadlab.run(CONFIG, out="s")
    pickled = pickle.dumps(study)
    monkeypatch.chdir("s")
    assert_frame_equal(pickle.loads(pickled).summary, study.summary)
