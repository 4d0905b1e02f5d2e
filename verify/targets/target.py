"""Names a piece of code so that any worker can load it."""

import inspect
import io
import marshal
import random
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from verify.errors import InputError
from verify.running import closing, guard
from verify.targets import command, loading

# Later versions write shared references, which depend on reference counts.
_REPEATABLE_MARSHAL = 2
_NAMEABLE = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


@dataclass(frozen=True, kw_only=True)
class Target(loading.Place):
    @classmethod
    def built_in(cls, name: str, location: str) -> "Target":
        return cls(origin="built-in", label=name, location=location)

    @classmethod
    def parse(cls, text: str, directory: Path | None = None) -> "Target":
        """Read ``file.py:NAME``, ``package.module:NAME`` or ``exec:COMMAND``. Nothing is run."""
        directory = (directory or Path.cwd()).resolve()
        if text.startswith(command.PREFIX):
            files = command.fingerprint(text, directory)
            return cls(origin="exec", label=text, location=text, directory=str(directory), fingerprint=files)
        place, _, name = text.rpartition(":")
        if not place or not all(part.isidentifier() for part in name.split(".")):
            raise InputError(
                f"target={text!r} must be path/to/file.py:NAME, package.module:NAME or exec:COMMAND"
            )
        if place.endswith(".py"):
            file = directory / Path(place).expanduser()
            if not file.is_file():
                raise InputError(f"target={text!r}: there is no file {file}")
            root, relative = loading.import_root(file)
            sources = loading.local_sources(root, relative)
            return cls(origin="file", label=text, location=text, directory=str(directory), sources=sources)
        if not all(part.isidentifier() for part in place.split(".")):
            raise InputError(f"target={text!r}: {place!r} is neither a .py file nor a module's name")
        sources = loading.local_sources(directory, place.partition(".")[0])
        return cls(origin="module", label=text, location=text, directory=str(directory), sources=sources)

    @classmethod
    def of(cls, code: Callable[..., Any]) -> "Target":
        """Wrap a class or function of this process, a local one or a lambda too."""
        import cloudpickle

        if not callable(code):
            raise InputError(f"target={code!r} must be a class, a function or a target's name")
        name = getattr(code, "__qualname__", type(code).__name__)
        module = sys.modules.get(getattr(code, "__module__", None) or "")
        file = getattr(module, "__file__", None)
        # A test module may have no importable name, so whatever it defines travels by value.
        by_value = module is not None and not loading.importable(module)
        try:
            if by_value:
                cloudpickle.register_pickle_by_value(module)
            pickled = _dumps(code)
        except Exception as error:
            raise InputError(
                f"target {name} cannot be sent to a worker ({error}); name it as 'file.py:NAME' instead"
            ) from None
        finally:
            if by_value:
                cloudpickle.unregister_pickle_by_value(module)
        named = file is not None and getattr(module, name, None) is code
        return cls(
            origin="object",
            label=name.rpartition(".")[2],
            location=f"{file}:{name}" if named else "",
            directory=str(Path(file).parent if file else Path.cwd()),
            pickled=pickled,
            search_path=tuple(sys.path),
        )

    @classmethod
    def find(cls, text: str, directory: Path) -> "Target":
        """Look in the current folder first, so that a witness from CI replays against this checkout."""
        here = Path.cwd()
        if text.startswith(command.PREFIX):
            ours, theirs = (
                [path for path in command.named_paths(text, folder) if folder in path.parents]
                for folder in (here, directory.resolve())
            )
            present = bool(ours) and len(ours) >= len(theirs)
            return cls.parse(text, here if present or not directory.is_dir() else directory)
        place = text.rpartition(":")[0]
        top = place if place.endswith(".py") else place.partition(".")[0]
        return cls.parse(
            text, here if any((here / name).exists() for name in (top, f"{top}.py")) else directory
        )

    @property
    def name(self) -> str:
        """Short, for the ids of results."""
        if self.origin == "exec":
            return " ".join(Path(word).name for word in command.words_of(self.label))
        return self.label.rpartition(":")[2]

    def load(self) -> Callable[..., Any]:
        return loading.load(self)

    @cached_property
    def _signature(self) -> Mapping[str, inspect.Parameter]:
        code = self.load()
        try:
            return dict(inspect.signature(code).parameters)
        except (TypeError, ValueError):  # compiled code that states none
            return {}

    @cached_property
    def _nameable(self) -> Mapping[str, tuple[int, bool]]:
        """For each parameter that can be given by name: its place, and whether it must be given."""
        return {
            name: (place, parameter.default is parameter.empty)
            for place, (name, parameter) in enumerate(self._signature.items())
            if parameter.kind in _NAMEABLE
        }

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def names(self, parameter: str) -> bool:
        """Whether the target's signature names ``parameter``."""
        return parameter in self._nameable

    def arguments(self) -> str:
        return ", ".join(self._nameable) or "none"

    def keywords(self, given: int, offered: Mapping[str, Any]) -> dict[str, Any]:
        """Those of ``offered`` that its signature names, after so many arguments that are ``given``."""
        keywords = {}
        for name, (place, needed) in self._nameable.items():
            if place < given:
                continue
            if name in offered:
                keywords[name] = offered[name]
            elif needed:
                flag = f"--{name}" if name in ("n", "m", "k", "eps", "delta") else f"--param {name}=VALUE"
                hint = ", or say --kind decoder for a function of (A, y)" if "y" in self._signature else ""
                raise InputError(f"{self.label} needs the argument {name!r}; give it with {flag}{hint}")
        return keywords

    def call(self, arguments: tuple[Any, ...], offered: Mapping[str, Any], *, reseed: bool = True) -> Any:
        """Call the target with ``arguments``, and with those of ``offered`` that its signature names.

        What it returns is closed when the trial or the job ends, unless ``closing.now`` has it sooner.
        """
        code, keywords = self.load(), self.keywords(len(arguments), offered)
        if reseed and "seed" in offered:
            self.seed_globals(offered["seed"])
        return closing.later(guard.call(code, *arguments, **keywords))

    def seed_globals(self, seed: int) -> None:
        """Make code that draws from the global generators a pure function of the seed too."""
        if self.origin not in ("built-in", "exec"):
            random.seed(seed)
            np.random.seed(seed % 2**32)


def _dumps(code: Callable[..., Any]) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            # cloudpickle drops the name of the code's file, which tracebacks and tracing need.
            if isinstance(value, CodeType):
                return marshal.loads, (marshal.dumps(value, _REPEATABLE_MARSHAL),)
            return super().reducer_override(value)

    Pickler(buffer := io.BytesIO()).dump(code)
    return buffer.getvalue()
