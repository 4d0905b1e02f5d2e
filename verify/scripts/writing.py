"""A script, its data and a note for the target's maintainer."""

import os
import platform
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from verify.claims.claim import Claim
from verify.namespaces import ROOT, provides
from verify.scripts.pieces import program_target, python_target, streams, verdicts
from verify.scripts.recipe import Recipe
from verify.scripts.source import gathered, json_text, literal
from verify.targets import command, loading
from verify.targets.target import Target
from verify.text import fenced, line

_MOST_INLINE = 4000
_HEAD = '''"""Shows a fault in the code that CLAIM["target"] names.

Exits with 1 while the fault is there, with 0 once it is mended, and with 2 if it cannot tell.
"""'''
_WRITERS_HEAD = '"""Writes the dumps that the script beside it loads, in a process of its own."""'
_OWN_FOLDER_LAST = """import sys

sys.path.append(sys.path.pop(0))  # A file beside this one may be called random.py."""


@dataclass(frozen=True)
class Procedure:
    """How a script goes from trials to its exit status."""

    #: A function of ``pieces.verdicts``, its ``CASES``, and what it reads from ``CLAIM``.
    verdict: Callable[[Any], int]
    cases: Sequence[Any]
    values: Mapping[str, Any]
    #: A sentence for the note.
    told: str


def files(
    claim: Claim, recipe: Recipe, procedure: Procedure, name: str, rows: Mapping[str, str]
) -> dict[str, str]:
    """The texts by suffix, for files called ``name``. ``rows`` tell the finding."""
    values = {"params": dict(claim.params), **recipe.values, **procedure.values}
    first: list[Any] = [verdicts.with_the_same_salt, python_target.load]
    if claim.own_kind and recipe.trial is streams.play_own:
        values["kind"] = _place(claim.own_kind)
        first.append(python_target.load_kind)
    data, trial = json_text(procedure.cases), recipe.trial.__name__
    found = {} if len(data) <= _MOST_INLINE else {".data": data + "\n"}
    if recipe.judge:
        helpers = "".join(f", {key}={helper.__name__}" for key, helper in recipe.helpers.items())
        trial = f"lambda case, seed: {trial}(case, seed, {recipe.judge.__name__}{helpers})"
    main = [f"{each.__name__}()" for each in first]
    main += [f"CASES = {verdicts.read_cases.__name__}()"] if found else []
    main += [
        "sys.stdout.reconfigure(errors='backslashreplace')",
        f"sys.exit({procedure.verdict.__name__}({trial}))",
    ]
    roots = [recipe.judge, *recipe.helpers.values(), recipe.trial, procedure.verdict, *first]
    roots += [verdicts.read_cases] if found else []
    cases = [] if found else [f"CASES = {literal(procedure.cases)}"]
    found[".py"] = _script(_HEAD, claim.target, values, cases, [*filter(None, roots)], recipe.instead, main)
    if recipe.writer:
        roots = [streams.write_dumps]
        found[".writer.py"] = _script(_WRITERS_HEAD, recipe.writer, values, [], roots, {}, ["write_dumps()"])
    return found | {".md": _note(claim, procedure, name, rows, sorted(found, key=len))}


def _script(
    head: str,
    target: Target,
    values: Mapping[str, Any],
    cases: Sequence[str],
    roots: Sequence[Any],
    instead: Mapping[str, Any],
    main: Sequence[str],
) -> str:
    if target.origin == "exec":
        instead = {**instead, "call": program_target.call, "load": program_target.load}
    (future, *imports), definitions = gathered(roots, instead)
    code = "\n".join(definitions)
    read = {key: value for key, value in values.items() if f'"{key}"' in code or f"'{key}'" in code}
    imports = [line for line in imports if line != "import sys"]
    top = [
        head,
        future,
        _OWN_FOLDER_LAST,
        "\n".join(imports),
        f"CLAIM = {literal({'target': _place(target), **read})}",
    ]
    parts = ["\n\n".join([*top, *cases]), *definitions, "\n    ".join(['if __name__ == "__main__":', *main])]
    return "\n\n\n".join(parts) + "\n"


def _place(target: Target) -> dict[str, Any]:
    folder = Path(target.directory)
    if target.origin == "exec":
        named = (path for path in command.named_paths(target.location, folder) if folder in path.parents)
        files = [os.path.relpath(path, folder) for path in named]
        return {"command": command.words_of(target.location), "files": files, "folder": str(folder)}
    module, _, name = target.location.rpartition(":")
    root, place = folder, {"module": module, "name": name}
    if module.endswith(".py"):
        file = (folder / Path(module).expanduser()).resolve()
        root = loading.import_root(file)[0]
        place["module"] = ".".join(file.relative_to(root).with_suffix("").parts)
        if file.parent == root:  # Its name may be none that `import` can reach.
            usable = file.stem.isidentifier() and file.stem not in (*sys.stdlib_module_names, "verify")
            place |= {
                "file": file.name,
                "module": file.stem if usable else re.sub(r"\W", "_", file.stem) + "_target",
            }
    within = root.relative_to(folder).as_posix() if root.is_relative_to(folder) else "."
    found: dict[str, Any] = {**place, "root": within, "folder": str(root)}
    if "verify" in _imported_by(target) and (root == ROOT or not provides(root, "verify")):
        found["imports_sparsecheck"] = True
    return found


def _note(
    claim: Claim, procedure: Procedure, name: str, rows: Mapping[str, str], suffixes: Sequence[str]
) -> str:
    """Whatever came from the user stands inside a fence, where nothing is markup."""
    targets = [claim.target, *filter(None, [claim.own_kind, claim.loads_from])]
    needed = [name + suffix for suffix in suffixes]
    needed += [file for target in targets for file in _adapters(target)]
    rows = {
        "code": claim.target.label,
        "settings": str(claim.params),
        **rows,
        "versions": ", ".join(_versions(claim.target)),
        "files": ", ".join(dict.fromkeys(needed)),
        "run": f"python {'./' if name.startswith('-') else ''}{name}.py",
    }
    text = "\n".join(f"{label:<8}  {line(value)}" for label, value in rows.items() if value)
    closing = "It needs no sparsecheck, and exits with 1 while the fault is there and 0 once it is mended."
    return f"### A fault found by sparsecheck\n\n{fenced(text)}\n\n{procedure.told}\n{closing}\n"


def _adapters(target: Target) -> list[str]:
    """The files that the user wrote to reach the code."""
    if target.origin == "exec":
        return list(_place(target)["files"])
    place = target.location.rpartition(":")[0]
    neighbours = [name for name, _ in target.sources if "/" not in name]
    return [Path(place).name, *neighbours] if place.endswith(".py") else []


def _imported_by(target: Target) -> set[str]:
    sources = [text for _, text in target.sources]
    place = target.location.rpartition(":")[0]
    if target.origin == "object":
        with suppress(OSError):
            sources.append(Path(place).read_bytes())
    names = {name for text in sources for name in loading.imported_names(text)}
    return names | {place.partition(".")[0]} if target.origin == "module" else names


def _versions(target: Target) -> list[str]:
    """Of the libraries that the target's files import."""
    found = [_version(name) for name in sorted(_imported_by(target) - sys.stdlib_module_names - {"verify"})]
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return list(dict.fromkeys([*filter(None, found), system, _version("sparsecheck")]))


@cache
def _version(module: str) -> str:
    with suppress(metadata.PackageNotFoundError, ValueError):
        return f"{module} {metadata.version(module)}"
    if isinstance(stated := getattr(sys.modules.get(module), "__version__", None), str):
        return f"{module} {stated}"
    if "site-packages" not in str(getattr(sys.modules.get(module), "__file__", "")):
        return ""
    return ", ".join(
        f"{name} {metadata.version(name)}" for name in metadata.packages_distributions().get(module, ())
    )
