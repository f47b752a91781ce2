"""Finds the values outside a function that its code uses, by reading its bytecode."""

import dis
import sys
import types
from collections.abc import Iterator
from typing import Any

from spreadlab._installed import is_installed


def closed_over(function: types.FunctionType) -> dict[str, Any]:
    """The variables of enclosing functions that it uses, by name, if they have a value yet."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            values[name] = cell.cell_contents
        except ValueError:
            continue
    return values


def used_values(function: types.FunctionType) -> list[Any]:
    """Its globals, the variables that it closes over, and what it imports, as they are now.

    For `helpers.tables.SCALE`, where `helpers` is the user's module, this gives the value of
    `SCALE` and not the whole module.
    """
    return list(_used(function.__code__, function.__globals__, closed_over(function)))


def _used(code: types.CodeType, scope: dict[str, Any], outer: dict[str, Any]) -> Iterator[Any]:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    variables = dict(outer)
    for index, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            variables.update(_imported(steps, index, scope))
    for index, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            source = scope
        elif any(kind in step.opname for kind in ("LOAD_FAST", "LOAD_DEREF", "LOAD_CLASSDEREF")):
            source = variables
        else:
            continue
        *others, last = _names(step)
        yield from (source[name] for name in others if name in source)
        if last in source:
            yield _follow_attributes(source[last], steps, index + 1)
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            shared = {name: variables[name] for name in inner.co_freevars if name in variables}
            yield from _used(inner, scope, shared)


def _names(step: dis.Instruction) -> tuple[str, ...]:
    """From Python 3.13 on, one instruction may name two variables."""
    return step.argval if isinstance(step.argval, tuple) else (step.argval,)


def _follow_attributes(value: Any, steps: list[dis.Instruction], index: int) -> Any:
    """Follows the attributes that are read from `index` on, while they are of a user's module."""
    while (
        isinstance(value, types.ModuleType)
        and not is_installed(value.__name__)
        and steps[index].opname in ("LOAD_ATTR", "LOAD_METHOD")
    ):
        value, index = getattr(value, steps[index].argval, None), index + 1
    return value


def _imported(steps: list[dis.Instruction], index: int, scope: dict[str, Any]) -> dict[str, Any]:
    """The variables that the `import` at `index` sets, if it is of the user's own code.

    The module is imported now, so that the answer is the same before the first call and after it.
    """
    level, wanted, name = (step.argval for step in steps[index - 2 : index + 1])
    if not level and is_installed(name):
        return {}
    try:
        module = __import__(name, scope, None, wanted, level)
    except Exception:
        # If a call comes to this line, it will say what is wrong.
        return {}
    if wanted:
        values = [getattr(module, attribute, None) for attribute in wanted]
    else:
        has_alias = steps[index + 1].opname == "IMPORT_FROM"
        values = [sys.modules[name] if has_alias else module]
    targets = (_names(step)[0] for step in steps[index:] if step.opname.startswith("STORE_"))
    return dict(zip(targets, values, strict=False))
