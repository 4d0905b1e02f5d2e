"""Python source for pieces and for data."""

import ast
import inspect
import json
import math
import re
import symtable
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from verify import judging
from verify.namespaces import PACKAGES

_WIDTH = 110
#: For a type, what its constructor takes to give a value back.
_PLAIN_FORMS: dict[type, Callable[[Any], Any]] = {Counter: dict, Fraction: str, Decimal: str}
_TOOL_COMMENT = re.compile(r"  # (type: ignore|noqa).*")


def gathered(roots: Sequence[Any], instead: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The imports and the definitions that ``roots`` need. A name in ``instead`` means that piece.

    Functions, classes and constants are copied from sparsecheck, and from the file of each root.
    """
    imports = {"from __future__ import annotations"}
    copied: dict[str, Any] = {}
    constants: list[str] = []
    definitions: list[str] = []
    homes = {piece.__module__ for piece in (*roots, *instead.values())}

    reserved = {root.__name__: root for root in roots}
    if twice := next((root.__name__ for root in roots if reserved[root.__name__] is not root), None):
        raise ValueError(f"a script has a function {twice} of its own; give the judge another name")

    def free_name(name: str, value: Any) -> str:
        """A user's helper may share its name with one of ours."""
        held = copied.get(name, reserved.get(name, value))
        is_same = name in instead or held is value or (not callable(value) and repr(held) == repr(value))
        return name if is_same else free_name(f"{name}_", value)

    def add(name: str, value: Any) -> None:
        copied[name] = value = instead.get(name, value)
        if isinstance(value, ModuleType):
            imports.add(f"import {value.__name__}" + ("" if name == value.__name__ else f" as {name}"))
        elif not callable(value):
            constants.append(f"{name} = {literal(Verbatim(value))}")
        elif (home := getattr(value, "__module__", None) or "") in homes or home.partition(".")[
            0
        ] in PACKAGES:
            copy(name, inspect.unwrap(value))
        else:
            imports.add(
                f"from {_public_home(home, value.__name__)} import {value.__name__}"
                + ("" if name == value.__name__ else f" as {name}")
            )

    def copy(name: str, piece: Any) -> None:
        text, used = _plain_source(piece)
        scope = getattr(piece, "__globals__", None) or vars(sys.modules[piece.__module__])
        text = re.sub(rf"\b(def|class) {piece.__name__}\b", rf"\1 {name}", text, count=1)
        verify = sys.modules["verify"]
        # A user's judge may say verify.Grade or judging.real.
        for alias in [each for each in used if any(scope.get(each) is ours for ours in (verify, judging))]:
            prefix = rf"\b{alias}\.(?:judging\.)?"
            names = re.findall(rf"{prefix}(\w+)", text)
            text = re.sub(rf"{prefix}(?=\w)", "", text)
            scope = scope | {each: getattr(judging, each, None) or getattr(verify, each) for each in names}
            used = [*(each for each in used if each != alias), *names]
        # What a class is built from must stand before it. A function reads best before its helpers.
        place = len(definitions)
        for each in used:
            if each in scope and each not in ("CLAIM", "CASES") and not each.startswith("__"):
                if (alias := free_name(each, scope[each])) != each:
                    text = _renamed(text, each, alias)
                if alias not in copied:
                    add(alias, scope[each])
        definitions.insert(len(definitions) if isinstance(piece, type) else place, text)

    for root in roots:
        if root.__name__ not in copied:
            add(root.__name__, root)
    ordered = sorted(imports, key=lambda line: ("__future__" not in line, line.startswith("from"), line))
    return ordered, [*filter(None, ["\n".join(constants)]), *definitions]


def _renamed(text: str, old: str, new: str) -> str:
    for node in ast.walk(tree := ast.parse(text)):
        if isinstance(node, ast.Name) and node.id == old:
            node.id = new
    return ast.unparse(tree)


def _public_home(module: str, name: str) -> str:
    """Such as ``bisect`` for ``_bisect``, and ``numpy`` for one of its inner modules."""
    parts = module.lstrip("_").split(".")
    homes = (".".join(parts[:length]) for length in range(1, len(parts) + 1))
    return next((home for home in homes if hasattr(sys.modules.get(home), name)), module)


@cache
def _plain_source(piece: Any) -> tuple[str, list[str]]:
    """Its text in ASCII, with annotations only on a class's fields, and the global names that it reads."""
    if "<" in piece.__qualname__:
        raise ValueError(
            f"{piece.__qualname__} must be a function at the top of its file for a script to copy it"
        )
    text = inspect.getsource(piece).encode("ascii", "backslashreplace").decode()
    starts, tree = [0, *(match.end() for match in re.finditer("\n", text))], ast.parse(text)
    fields = {id(node) for each in ast.walk(tree) if isinstance(each, ast.ClassDef) for node in each.body}
    hints = [
        hint
        for node in ast.walk(tree)
        for field in ("annotation", "returns")
        if (hint := getattr(node, field, None))
        and not (isinstance(node, ast.AnnAssign) and id(node) in fields)
    ]
    for hint in sorted(hints, key=lambda hint: (hint.lineno, hint.col_offset), reverse=True):
        before = re.sub(r"(:| ->) $", "", text[: starts[hint.lineno - 1] + hint.col_offset])
        text = before + text[starts[hint.end_lineno - 1] + hint.end_col_offset :]
    text = _TOOL_COMMENT.sub("", text)
    return text.rstrip(), list(
        dict.fromkeys(
            _global_names(symtable.symtable(f"from __future__ import annotations\n{text}", "piece", "exec"))
        )
    )


def _global_names(table: symtable.SymbolTable) -> Iterator[str]:
    yield from (each.get_name() for each in table.get_symbols() if each.is_global() and each.is_referenced())
    for inner in table.get_children():
        yield from _global_names(inner)


@dataclass(frozen=True)
class Verbatim:
    """Data that a judge reads. It comes back with its own types, where other tuples may become lists."""

    value: Any


def literal(value: Any, indent: str = "", verbatim: bool = False) -> str:
    r"""Data as ASCII source. Text is only ever quoted.

    >>> print(literal({"key": "'); exit(\n", "sizes": (b"\0", float("inf")), "pair": Verbatim((1,))}))
    {'key': "'); exit(\n", 'sizes': [b'\x00', float('inf')], 'pair': (1,)}
    """
    if isinstance(value, Verbatim):
        return literal(value.value, indent, verbatim=True)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    if value is None or isinstance(value, int | float | complex | str | bytes):
        return ascii(value)
    if isinstance(value, set | frozenset):
        return f"{type(value).__name__}({literal(sorted(value, key=repr), indent, verbatim)})"
    if verbatim and type(value) not in (dict, list, tuple):
        return _built(value, indent)
    inner = indent + "    "
    if isinstance(value, Mapping):
        ends = "{}"
        items = [f"{literal(key, '', True)}: {literal(item, inner, verbatim)}" for key, item in value.items()]
    else:
        ends = "()" if verbatim and isinstance(value, tuple) else "[]"
        items = [literal(item, inner, verbatim) for item in value]
    if len(text := ", ".join(items)) + len(inner) < _WIDTH - 20 and "\n" not in text:
        return ends[0] + text + ("," if ends == "()" and len(items) == 1 else "") + ends[1]
    lines = [""]
    packed = ends != "{}" and max(map(len, items)) < _WIDTH // 2 and not _holds_steps(value)
    for item in items:
        if lines[-1] and not (packed and len(inner + lines[-1] + item) < _WIDTH - 2):
            lines.append("")
        lines[-1] += f"{item}, "
    return "\n".join([ends[0], *(inner + line.rstrip() for line in lines), indent + ends[1]])


def _built(value: Any, indent: str) -> str:
    """A call that gives a value of the standard library, and needs no import."""
    sort = type(value)
    if sort is range:
        return repr(value)
    if sort not in _PLAIN_FORMS:
        raise TypeError(
            f"a script cannot hold a {sort.__name__}; use numbers, text, tuples, lists, sets or dicts"
        )
    return (
        f"__import__({sort.__module__!r}).{sort.__name__}({literal(_PLAIN_FORMS[sort](value), indent, True)})"
    )


def _holds_steps(rows: Any) -> bool:
    first = rows[0]
    return isinstance(first, Mapping) or (
        isinstance(first, list | tuple) and len(first) > 2 and isinstance(first[1], str)
    )


def json_text(value: Any) -> str:
    """Data as the one line that ``read_cases`` reads."""

    def special(item: Any) -> Any:
        if isinstance(item, Verbatim):
            return {"as source": re.sub(r"\n *", "", literal(item))}
        if isinstance(item, bytes):
            return {"hex": item.hex()}
        if isinstance(item, set | frozenset | range):
            return list(item)
        return {"complex": [item.real, item.imag]} if isinstance(item, complex) else item.tolist()

    return json.dumps(value, default=special, separators=(",", ":"))
