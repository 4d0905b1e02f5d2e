"""Imports or starts a target inside a worker."""

import ast
import importlib
import linecache
import pickle
import pkgutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from importlib.machinery import PathFinder
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, cast

from verify.errors import InputError
from verify.namespaces import PACKAGES, RESERVED, ROOT, Swap, home_of, open_neighbours, provides, take_modules
from verify.running import guard
from verify.running.outcome import TargetBrokenError, TargetFailedError
from verify.stream_kind import StreamKind
from verify.targets.program import Program
from verify.user_kind import Kind

_IMPORT_SECONDS = 300.0
_MOST_SHIPPED_BYTES = 2**21


@dataclass(frozen=True, kw_only=True)
class Place:
    """Where a piece of code is, told so that any worker can load it."""

    origin: Literal["built-in", "file", "module", "object", "exec"]
    #: What reports call it.
    label: str
    #: ``file.py:NAME``, ``package.module:NAME`` or ``exec:COMMAND``; empty for an object with no such name.
    location: str
    #: The folder that ``location`` is relative to.
    directory: str = ""
    #: The file and the neighbours that it imports, so that they reach a worker on another machine.
    sources: tuple[tuple[str, bytes], ...] = ()
    pickled: bytes = b""
    search_path: tuple[str, ...] = ()
    #: Of a program's files, so that no stored trial outlives them.
    fingerprint: str = ""
    #: Under each number a file or an object is loaded anew, with none of the state that others have.
    copy: int = 0


_loaded: dict[Place, tuple[Callable[..., Any], Path]] = {}
#: By file and ``Place.copy``: its source, and the module that was made from it.
_files: dict[tuple[Path, int], tuple[bytes, ModuleType]] = {}
_roots: list[Path] = []
#: The place that was last loaded, its code and its swap.
_latest: list[Any] = []


def import_root(file: Path) -> tuple[Path, str]:
    """The folder from which Python would import ``file``, and the top-level name that holds it."""
    top = file.resolve()
    while (top.parent / "__init__.py").is_file() and top.parent.name.isidentifier():
        top = top.parent
    return top.parent, top.name.removesuffix(".py")


def importable(module: ModuleType) -> bool:
    """Whether a fresh process with this ``sys.path`` would find ``module`` under its name."""
    top = module.__name__.partition(".")[0]
    file = getattr(module, "__file__", None)
    if file is None:
        return top != "__main__"
    if top in PACKAGES:
        return Path(file).resolve().is_relative_to(ROOT / top)
    spec = PathFinder.find_spec(top)
    places = [*(spec.submodule_search_locations or ()), spec.origin] if spec else []
    return any(place and Path(file).is_relative_to(place) for place in places)


def local_sources(root: Path, top: str) -> tuple[tuple[str, bytes], ...]:
    """The source of the module or package ``top`` in ``root``, and of all there that it imports."""
    sources: dict[str, bytes] = {}
    pending, seen = [top], {top}
    while pending:
        name = pending.pop()
        if not provides(root, name) or (root == ROOT and name in PACKAGES):
            continue
        single = root / f"{name}.py"
        files = [single] if single.is_file() else sorted((root / name).rglob("*.py"))
        if sum(file.stat().st_size for file in files) > _MOST_SHIPPED_BYTES:
            continue
        for file in files:
            sources[file.relative_to(root).as_posix()] = source = file.read_bytes()
            pending += sorted(imported_names(source) - seen)
            seen.update(pending)
    return tuple(sorted(sources.items()))


@lru_cache(maxsize=256)  # The claims of a project, or of a test suite, share their files.
def imported_names(source: bytes) -> frozenset[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return frozenset()  # The import itself will report it.
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return frozenset(name.partition(".")[0] for name in names)


def load(target: Place) -> Callable[..., Any]:
    # Every new object of every trial comes here, and comparing places and paths would take longer than it.
    if not _latest or _latest[0] is not target:
        _latest.clear()
        _latest[:] = target, _load(target), guard.state.swap
    _, code, guard.state.swap = _latest
    return code  # type: ignore[no-any-return]


def _load(target: Place) -> Callable[..., Any]:
    if target.origin == "built-in":
        guard.state.swap = None
        built_in: Callable[..., Any] = _resolve(target.location)
        return built_in
    guard.state.foreign = True
    if target.origin == "exec":
        guard.state.swap = None
        return _program(target)
    if target not in _loaded:
        root = _root(target)
        _enter(root, target.search_path)
        _loaded[target] = _import(target, root), root
    code, root = _loaded[target]
    _enter(root, target.search_path)
    return code


_resolve = cache(pkgutil.resolve_name)


@cache
def _program(target: Place) -> Program:
    return Program(target.location, target.directory)


def _root(target: Place) -> Path:
    """The target's own folder, or a copy of its sources where that folder is missing or has changed."""
    root = Path(target.directory)
    if target.origin == "file":
        root = import_root(root / Path(target.location.rpartition(":")[0]).expanduser())[0]
    if all((root / name).is_file() and (root / name).read_bytes() == text for name, text in target.sources):
        return root
    copy = Path(tempfile.mkdtemp(dir=guard.state.scratch))
    for name, text in target.sources:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        (copy / name).write_bytes(text)
    return copy


def _enter(root: Path, search_path: tuple[str, ...]) -> None:
    """Make imports resolve as they would for a script in ``root``."""
    guard.state.swap = _swap(root, search_path)
    if _roots and _roots[-1] == root:
        return
    # Two targets in different folders may each have a neighbour called utils.py.
    tops = {name.partition(".")[0] for name in sys.modules} - set(PACKAGES)
    others = set(_roots) - {root}
    take_modules({top for top in tops if _home(sys.modules.get(top)) in others and provides(root, top)})
    _roots[:] = [*others, root]
    open_neighbours(root)
    sys.path[:] = list(dict.fromkeys([str(root), *sys.path, *search_path]))


def _home(module: ModuleType | None) -> Path | None:
    file = getattr(module, "__file__", None)
    return home_of(file) if isinstance(file, str) else None


@cache
def _swap(root: Path, search_path: tuple[str, ...]) -> Swap | None:
    folders = {root, *(Path(entry).resolve() for entry in search_path)} - {ROOT}
    shared = [name for name in PACKAGES if any(provides(folder, name) for folder in folders)]
    return Swap(shared) if shared else None


def _import(target: Place, root: Path) -> Callable[..., Any]:
    place, _, name = target.location.rpartition(":")
    timeout, guard.state.timeout = guard.state.timeout, max(guard.state.timeout, _IMPORT_SECONDS)
    try:
        if target.origin == "object":
            return cast(Callable[..., Any], guard.call(pickle.loads, target.pickled))
        if target.origin == "module":
            module = guard.call(importlib.import_module, place)
        else:
            module = guard.call(_import_file, target, root)
    except TargetBrokenError as failure:  # which is what an ImportError becomes
        missing = getattr(failure.__cause__, "name", None)
        if target.origin == "module" and missing and f"{place}.".startswith(f"{missing}."):
            raise InputError(f"target={target.label!r}: there is no module {missing!r}") from None
        told = failure.message.removeprefix(guard.SUBJECT)
        raise TargetBrokenError(f"importing {target.label}{told}", failure.target_traceback) from None
    except TargetFailedError as failure:
        raise TargetBrokenError(f"importing {target.label} {failure.detail}", failure.traceback) from None
    finally:
        guard.state.timeout = timeout
    try:
        found: Any = reduce(getattr, name.split("."), module)
    except AttributeError:
        found = None
    if not _is_usable(found):
        choices = [key for key, value in vars(module).items() if _is_usable(value) and key[:1] != "_"]
        raise InputError(f"{place} has no class or function {name!r}; it has: {', '.join(choices) or 'none'}")
    return cast(Callable[..., Any], found)


def _is_usable(value: object) -> bool:
    return callable(value) or isinstance(value, Kind | StreamKind)


def _import_file(target: Place, root: Path) -> ModuleType:
    named = Path(target.directory) / Path(target.location.rpartition(":")[0]).expanduser()
    file = named.resolve()
    if not file.is_relative_to(root):
        shipped = [name for name, _ in target.sources if file.as_posix().endswith(f"/{name}")]
        file = root / max(shipped, key=len)
    if file.parent != root:
        return importlib.import_module(".".join(file.relative_to(root).with_suffix("").parts))
    # Pickle finds a class by its module's name, so every target in one file must meet the same module.
    source, key = file.read_bytes(), (file, target.copy)
    if key not in _files or _files[key][0] != source:
        _files[key] = source, _run_file(file, source)
    module = sys.modules[_files[key][1].__name__] = _files[key][1]
    return module


def _run_file(file: Path, source: bytes) -> ModuleType:
    name = file.stem.replace(".", "_")
    if name in sys.modules or name in RESERVED:
        name = next(free for number in count(1) if (free := f"{name}_{number}") not in sys.modules)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    linecache.checkcache(str(file))
    try:
        # Compiled from source, because cached bytecode can outlive an edit made within the same second.
        exec(compile(source, str(file), "exec"), vars(module))
    except BaseException:
        sys.modules.pop(name, None)
        raise
    return module
