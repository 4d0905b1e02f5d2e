"""Lets a user's ``schemes.py`` or ``statistics.py`` share a process with the modules of those names."""

import builtins
import sys
import sysconfig
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

PACKAGES = ("adversaries", "schemes", "verify")
ROOT = Path(__file__).resolve().parent.parent

#: Names that we and our libraries may import at any time, and so must not mean a file of the user's.
RESERVED = sys.stdlib_module_names | {"cloudpickle", "hypothesis", "numba", "numpy", "psutil", "scipy"}
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))


def take_modules(names: Collection[str]) -> dict[str, ModuleType]:
    """Remove the top-level modules ``names``, and their submodules, from ``sys.modules``."""
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in names}


def provides(directory: Path, name: str) -> bool:
    return (directory / f"{name}.py").is_file() or (directory / name / "__init__.py").is_file()


def home_of(file: str) -> Path:
    """The folder from which the top-level module in ``file`` was imported."""
    return Path(file).parents[1 if file.endswith("__init__.py") else 0]


def _hides(folder: str, name: str) -> bool:
    """Whether ``folder`` has a module of the user's under a reserved name. A library's checkout is none."""
    if name not in RESERVED or folder.startswith(_INSTALLED):
        return False
    is_standard = name in sys.stdlib_module_names
    return provides(Path(folder), name) if is_standard else Path(folder, f"{name}.py").is_file()


class ReservedFinder:
    """On ``sys.meta_path``, it looks past the user's files for a reserved name."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in RESERVED:
            return None
        return PathFinder.find_spec(name, [entry for entry in sys.path if not _hides(entry, name)])


@contextmanager
def reserved_names() -> Iterator[None]:
    """Make reserved names mean what is installed, even where the user's module has been imported."""
    files = {name: getattr(sys.modules.get(name), "__file__", None) for name in RESERVED}
    theirs = [name for name, file in files.items() if file and _hides(str(home_of(file)), name)]
    aside = take_modules(theirs)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), ReservedFinder)
    try:
        yield
    finally:
        sys.meta_path.remove(ReservedFinder)
        take_modules(theirs)
        sys.modules.update(aside)


@cache
def open_neighbours(root: Path) -> None:
    """Let the files in ``root`` import their neighbours that have reserved names, as a script there would."""
    names = {path.stem for path in root.glob("*") if _hides(str(root), path.stem)}
    if not names:
        return
    plain = builtins.__import__

    def importing(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        top, dot, rest = name.partition(".")
        # Compiled code that imports a module passes an empty list, and the globals of whoever called it.
        if top in names and not level and fromlist != []:
            file = (globals or {}).get("__file__") or ""
            own = Path(file).is_relative_to(root) and not file.startswith(_INSTALLED)
            if own and Path(file) != root / f"{top}.py":
                name = _neighbour(root, top) + dot + rest
        return plain(name, globals, locals, fromlist, level)

    builtins.__import__ = importing


def _neighbour(root: Path, name: str) -> str:
    """Import it under another name, and return that. What it lacks is taken from the module that it hides."""
    alias = f"{name}_beside_{abs(hash(root)):x}"
    if alias in sys.modules:
        return alias
    found = PathFinder.find_spec(name, [str(root)])
    spec = found and spec_from_file_location(alias, found.origin)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[alias] = module_from_spec(spec)
    vars(module)["__getattr__"] = partial(_hidden_attribute, name)
    spec.loader.exec_module(module)
    return alias


def _hidden_attribute(module: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(import_module(module), name)


class Swap:
    """While entered, ``names`` mean other modules than they do outside. Both sets stay loaded."""

    def __init__(self, names: Collection[str]) -> None:
        self.names = names
        self._aside: dict[str, ModuleType] = {}
        self._installed: Collection[str] = ()
        self._state_seen: tuple[int, str] | None = None

    def __enter__(self) -> None:
        self._exchange()

    def __exit__(self, *_: object) -> None:
        self._exchange()

    def _exchange(self) -> None:
        # This runs around every call of a target, so sys.modules is searched only after an import.
        if self._state_seen == _import_state():
            leaving = {name: sys.modules.pop(name) for name in self._installed if name in sys.modules}
        else:
            leaving = take_modules(self.names)
        sys.modules.update(self._aside)
        self._installed, self._aside, self._state_seen = self._aside, leaving, _import_state()


def _import_state() -> tuple[int, str]:
    return len(sys.modules), next(reversed(sys.modules))


_OURS = {name: Swap((name,)) for name in PACKAGES}


@contextmanager
def our_packages() -> Iterator[None]:
    """Make the three names mean our packages, in a process where the user's come first."""

    def hidden(name: str) -> bool:
        spec = find_spec(name)
        return not (spec and spec.origin and Path(spec.origin).resolve().parent.parent == ROOT)

    with reserved_names(), ExitStack() as stack:
        for name in filter(hidden, PACKAGES):
            stack.enter_context(_OURS[name])
        if any(provides(Path(entry), name) for entry in sys.path for name in PACKAGES if Path(entry) != ROOT):
            sys.path.insert(0, str(ROOT))
            stack.callback(sys.path.remove, str(ROOT))
        yield
