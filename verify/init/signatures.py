"""What a constructor or function takes, and the calls that a convention makes of it."""

import inspect
import keyword
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, product
from typing import Any, NamedTuple

SEED = "(random_|rng_|hash_)?seed|random_state|rng"
#: For an argument that is required, and that no convention explains.
_FILLERS = ("1024", "8", "0.05")
_MOST_FILLINGS = 27


class Parameter(NamedTuple):
    name: str
    required: bool
    #: Whether its default is a number.
    numeric: bool = False


Signature = Sequence[Parameter]


class Call(NamedTuple):
    """Arguments as source text, by the parameter's name."""

    values: Mapping[str, str]
    by_name: bool = True
    filled: Sequence[str] = ()

    def __str__(self) -> str:
        return ", ".join(f"{name}={text}" if self.by_name else text for name, text in self.values.items())


def is_name(text: str) -> bool:
    return text.isidentifier() and not keyword.iskeyword(text)


def words(name: str) -> str:
    """A name in one spelling.

    >>> words("_errorRate"), words("HLLSketch")
    ('error_rate', 'hllsketch')
    """
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower().strip("_")


def signatures_of(code: Callable[..., Any]) -> list[Signature]:
    """Each way to call ``code``. Compiled code states them in its docstring, or not at all."""
    for each in code.__mro__[:-1] if isinstance(code, type) else (code,):
        with suppress(TypeError, ValueError):
            given = inspect.signature(each).parameters.values()
            named = [p for p in given if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
            if named or not given:
                return [
                    [
                        Parameter(p.name, p.default is p.empty, isinstance(p.default, int | float))
                        for p in named
                    ]
                ]
    text = f"{code.__init__.__doc__}\n{code.__doc__}"
    nameless = [[Parameter(f"argument{i}", True) for i in range(1, count + 1)] for count in range(4)]
    return [*documented(getattr(code, "__name__", ""), text), *nameless]


def documented(name: str, text: str) -> Iterator[Signature]:
    """The signatures that a docstring spells out.

    >>> [[p.name for p in each] for each in documented("S", "1. __init__(self, k: int = 8, t: P[a, b])")]
    [['k', 't']]
    """
    for listed in re.findall(rf"^[\s\d.]*(?:__init__|{re.escape(name)})\((.*)\)", text, re.MULTILINE):
        flat = re.sub(r"(?<=\w)\[(?!,)[^\]]*\]|\([^)]*\)|<[^>]*>", "", listed)
        needed, _, optional = flat.partition("[")
        found = [
            Parameter(named[1], required and "=" not in part)
            for parts, required in ((needed, True), (optional, False))
            for part in parts.split(",")
            if (named := re.match(r"[\s\[]*(?:\w+ +)*?(\w+)[\s\[\]]*(?:[:=]|$)", part))
        ]
        if "*args" not in flat:
            yield [each for each in found if is_name(each.name) and each.name != "self"]


def calls(signature: Signature, needed: Mapping[str, str], wanted: Mapping[str, str]) -> Iterator[Call]:
    """The calls that give every ``needed`` value, and any ``wanted`` one, to a parameter whose name fits.

    Both map a pattern of names to a value.
    """
    values: dict[str, str] = {}
    for pattern, value in [*needed.items(), *wanted.items()]:
        fitting = [p.name for p in signature if p.name not in values and re.fullmatch(pattern, words(p.name))]
        if fitting:
            values[fitting[0]] = value
        elif pattern in needed:
            return
    unknown = [p.name for p in signature if p.required and p.name not in values]
    for filling in islice(product(_FILLERS, repeat=len(unknown)), _MOST_FILLINGS):
        given = values | dict(zip(unknown, filling, strict=True))
        ordered = {p.name: given[p.name] for p in signature if p.name in given}
        yield Call(ordered, True, unknown)
        if ordered and list(ordered) == [p.name for p in signature[: len(ordered)]]:
            yield Call(ordered, False, unknown)
