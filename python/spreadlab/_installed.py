"""Tells installed packages, which are known by their version, from the user's own code."""

import functools
import importlib.util
import sysconfig
from pathlib import Path

_DEPENDENCIES = ("numpy", "polars", "spreadlab")


def is_installed(module: str | None) -> bool:
    """Whether the module of this name belongs to Python or to a package. Nothing is imported."""
    package = (module or "__main__").partition(".")[0]
    if package == "__main__":
        return False
    if package in _DEPENDENCIES:
        return True
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        return False
    if spec is None:
        return False
    if spec.origin in ("built-in", "frozen"):
        return True
    location = next(iter(spec.submodule_search_locations or ()), spec.origin)
    return location is not None and _was_installed_at(Path(location))


@functools.cache
def _was_installed_at(path: Path) -> bool:
    """`path` is the file or the folder of a top-level module."""
    if path.is_relative_to(sysconfig.get_path("stdlib")):
        return True
    if {"site-packages", "dist-packages"} & set(path.parts):
        return True
    # In any other folder on PYTHONPATH, an installer lists the files that it put there.
    return any(
        line.startswith((f"{path.name}/", f"{path.name},"))
        for record in path.parent.glob("*.dist-info/RECORD")
        for line in record.read_text(errors="replace").splitlines()
    )
