"""The digest that spreadlab 0.2 gave a function, by which the estimates that it stored are found.

It misses many changes, and so serves nothing else. It must stay as it is.
"""

import functools
import hashlib
import pickle
import sys
import sysconfig
import types
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def _is_installed(module: types.ModuleType | None) -> bool:
    """Whether it belongs to Python or to a package, and is not the user's own code."""
    if module is None or module.__name__ == "__main__":
        return False
    file = getattr(module, "__file__", None)
    return file is None or file.startswith(_INSTALLED)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _names(inner)


def _parts(value: Any) -> list[Any] | None:
    """What a value is made of; None for one that stands for itself."""
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        if _is_installed(sys.modules.get(value.__module__)):
            return [sys.modules[value.__module__], value.__qualname__, cells]
        used = {name: value.__globals__.get(name) for name in _names(value.__code__)}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]
    if isinstance(value, types.ModuleType):
        if not _is_installed(value):
            return [Path(str(value.__file__)).read_bytes()]
        package = sys.modules.get(value.__name__.partition(".")[0])
        return [value.__name__, str(getattr(package, "__version__", ""))]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, type) and not _is_installed(sys.modules.get(value.__module__)):
        members = vars(value).items()
        defined = [item for item in members if callable(item[1]) or not item[0].startswith("__")]
        return [value.__bases__, defined]
    if not _is_installed(sys.modules.get(type(value).__module__)):
        return [type(value), vars(value)]
    return None


def former_digest(function: Callable[..., Any]) -> str:
    """If a value that it uses cannot be looked into, this is one that no study has."""
    digest = hashlib.sha256()
    # The values that are being taken apart, as a function may call itself.
    open_ids: list[int] = []

    def add(value: Any) -> None:
        if id(value) in open_ids:
            return
        parts = _parts(value)
        if parts is None:
            digest.update(pickle.dumps(value, protocol=4))
            return
        digest.update(f"{type(value).__name__} of {len(parts)}".encode())
        open_ids.append(id(value))
        for part in parts:
            add(part)
        open_ids.pop()

    try:
        add(function)
    except Exception:
        return uuid.uuid4().hex
    return digest.hexdigest()[:32]
