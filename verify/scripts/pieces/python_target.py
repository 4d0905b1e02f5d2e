"""Loads and calls a target that is written in Python."""

import functools
import importlib
import inspect
import random
import sys
import traceback
import types
from pathlib import Path
from typing import Any

from verify.scripts.pieces import CLAIM


@functools.cache
def load() -> Any:
    return imported(CLAIM["target"])


@functools.cache
def load_kind() -> Any:
    return imported(CLAIM["kind"])


def imported(place: Any) -> Any:
    """Looks in the current folder, beside this script, and where the fault was found."""
    folders = [str(Path.cwd() / place["root"]), str(Path(__file__).parent), place["folder"]]
    # After the standard library, since a file there may be called random.py.
    after = max(at for at, entry in enumerate(sys.path) if entry == str(Path(functools.__file__).parent)) + 2
    sys.path[after:after] = folders
    sys.dont_write_bytecode = True
    if place.get("imports_sparsecheck"):
        sys.modules["verify"] = StandIn()  # type: ignore[assignment]
    try:
        if "file" not in place:
            module: Any = importlib.import_module(place["module"])
        elif (module := sys.modules.get(place["module"])) is None:
            file = next(path for folder in folders if (path := Path(folder, place["file"])).is_file())
            module = sys.modules[place["module"]] = types.ModuleType(place["module"])
            module.__file__ = str(file)
            exec(compile(file.read_bytes(), file, "exec"), vars(module))
        return functools.reduce(getattr, place["name"].split("."), module)
    except Exception:
        print(f"{place.get('file', place['module'])} could not be loaded.")
        traceback.print_exc()
        sys.exit(2)


class StandIn:
    """For all that the code takes from sparsecheck. It only holds what it is given."""

    Unavailable = type("Unavailable", (Exception,), {})

    def __init__(self, *arguments: Any, **fields: Any) -> None:
        vars(self).update(fields)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return StandIn


def call(seed: int, *arguments: Any, first: bool = True, **more: Any) -> Any:
    """Calls the target with those of the parameters that it names."""
    offered = {**CLAIM["params"], **more, "seed": seed % 2**31}
    try:
        names = list(inspect.signature(load()).parameters)[len(arguments) :]
    except ValueError:  # compiled code
        names = []
    if first or "seed" not in names:
        reseed(seed)
    return load()(*arguments, **{name: offered[name] for name in names if name in offered})


def reseed(seed: int) -> None:
    random.seed(seed % 2**31)
    if "numpy" in sys.modules:
        sys.modules["numpy"].random.seed(seed % 2**31)
