"""A digest of what a function does, so that its stored estimates are redone when it changes.

The digest is of the code and the values that are loaded, never of files: after an edit, a running
interpreter still has the old code. It cannot see everything, so a run also computes a few of the
stored estimates again before it uses the rest.
"""

import copyreg
import functools
import hashlib
import random
import sys
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from spreadlab._bytecode import closed_over, used_values
from spreadlab._installed import is_installed

_SCALARS = (type(None), bool, int, float, complex, str, bytes, type(...))

# Values that lie deeper than this within others count by their type alone.
_MAX_DEPTH = 200

# Every process seeds these anew, and a function that uses them must seed them itself.
_GLOBAL_GENERATORS = [getattr(draw, "__self__", None) for draw in (random.random, np.random.normal)]

# A function may change what it uses, as by filling a cache. This gives, for its digest at the end
# of a run, the one that the run went by.
_digest_before: dict[str, str] = {}


@contextmanager
def digest_for_run(function: Callable[..., Any]) -> Iterator[str]:
    """The function's digest. What its own calls change within the block will not count later."""
    found = _digest(function)
    before = _digest_before.get(found, found)
    try:
        yield before
    finally:
        _digest_before[_digest(function)] = before


def _digest(function: Callable[..., Any]) -> str:
    digest = hashlib.sha256()
    # By id, each value's number in order of meeting. Holding the value keeps its id from reuse.
    met: dict[int, tuple[int, Any]] = {}

    def add(value: Any, depth: int) -> None:
        kind = type(value)
        if kind in _SCALARS:
            text = value if kind is bytes else (hex if kind is int else ascii)(value).encode()
            digest.update(f"{kind.__name__} of {len(text)}:".encode())
            digest.update(text)
            return
        if id(value) in met:
            digest.update(f"value {met[id(value)][0]} again;".encode())
            return
        # Whether two equal constants are one object is an accident of compiling.
        if kind not in (tuple, frozenset, types.CodeType):
            met[id(value)] = (len(met), value)
        try:
            parts = _parts(value) if depth < _MAX_DEPTH else []
        except Exception:
            # Such as a lock or an open file.
            parts = []
        digest.update(f"{kind.__name__} of {len(parts)}:".encode())
        for part in parts:
            add(part, depth + 1)

    add(function, 0)
    return digest.hexdigest()[:32]


def _release(module: str) -> tuple[str, str]:
    """An installed module's name, and the version of its package."""
    package = sys.modules.get(module.partition(".")[0])
    return module, str(getattr(package, "__version__", ""))


def _parts(value: Any) -> list[Any]:
    """What a value is made of."""
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (dict, types.MappingProxyType):
        return list(value.items())
    if type(value) in (set, frozenset):
        return sorted(value, key=repr)
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType):
        return _parts_of_function(value)
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, types.ModuleType):
        if is_installed(value.__name__):
            return [_release(value.__name__)]
        return _members(value)
    if isinstance(value, type):
        if is_installed(value.__module__):
            return [_release(value.__module__), value.__qualname__]
        return [value.__bases__, *_members(value)]
    return _parts_of_object(value)


def _members(value: type | types.ModuleType) -> list[Any]:
    """What a class or a module defines, without what Python records about it."""
    members = vars(value).items()
    return [(name, item) for name, item in members if callable(item) or not name.startswith("__")]


def _parts_of_function(function: types.FunctionType) -> list[Any]:
    # Not `__module__`, which `functools.wraps` copies from another function.
    module = function.__globals__.get("__name__", "__main__")
    if is_installed(module):
        return [_release(module), function.__qualname__, closed_over(function)]
    parts = [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)]
    # Its own code must count even if something that it uses cannot be looked up.
    with suppress(Exception):
        parts += used_values(function)
    return parts


def _parts_of_object(value: Any) -> list[Any]:
    if any(value is generator for generator in _GLOBAL_GENERATORS):
        return []
    attributes = getattr(value, "__dict__", {})
    wrapped = attributes.get("pyfunc" if isinstance(value, np.vectorize) else "__wrapped__")
    if wrapped is not None and is_installed(type(value).__module__):
        # As from `functools.cache`. Its private attributes hold what it has worked out so far.
        return [wrapped, *(item for item in attributes.items() if not item[0].startswith("_"))]
    # What pickle would store: a name, or how to make the object and then fill it.
    reduce = copyreg.dispatch_table.get(type(value))
    recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [type(value), recipe]
    return [type(value), *recipe[:3], *(list(items or ()) for items in recipe[3:5])]
