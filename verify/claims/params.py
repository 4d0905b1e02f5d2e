"""A claim's parameters: the values that a target is given if its signature names them."""

import re
from collections.abc import Iterator, KeysView, Mapping
from contextlib import suppress
from typing import Any

from verify.counts import count
from verify.errors import InputError

# As 1e6, 1.5M and 2^20 are. A parameter may also be a float or a text, so 2.0 and 3-1 stay what they are.
_SHORT_COUNT = re.compile(r"\d+[eE]\+?\d+|[\d.]+[kKMG]|.*(\^|\*\*).*")
_SYMBOLS = {"eps": "ε", "delta": "δ", "phi": "φ"}


def flag(name: str) -> str:
    """An option's name as the command line spells it."""
    return f"--{name.replace('_', '-')}"


def named_value(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals or not name.isidentifier():
        raise InputError(f"--param {text!r} must be NAME=VALUE, such as width=256")
    with suppress(ValueError):
        return name, int(value)
    with suppress(ValueError):
        if _SHORT_COUNT.fullmatch(value) and (whole := count(value)) <= 2**64:
            return name, whole
    with suppress(ValueError):
        return name, float(value)
    return name, {"true": True, "false": False}.get(value.lower(), value)


class Params(Mapping[str, Any]):
    """Numbers, text and booleans by name. Those that most guarantees share are typed attributes too.

    >>> params = Params({"n": 64, "eps": 0.25, "width": 8})
    >>> params.n, params["width"], str(params)
    (64, 8, 'n=64 ε=0.25 width=8')
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def keys(self) -> KeysView[str]:
        return self._values.keys()  # Unpacking calls this in every trial, and Mapping's own is slow.

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __or__(self, changes: Mapping[str, Any]) -> "Params":
        return Params({**self, **changes})

    def __repr__(self) -> str:
        return f"Params({self._values!r})"

    def __str__(self) -> str:
        return " ".join(
            f"{_SYMBOLS.get(name, name)}={format(value, '.4g' if isinstance(value, float) else '')}"
            for name, value in self.items()
        )

    def needed(self, name: str) -> Any:
        """The value of a parameter that the user must have stated."""
        if name not in self:
            raise InputError(f"this guarantee needs {flag(name)}")
        return self[name]

    @property
    def n(self) -> int:
        return int(self.needed("n"))

    @property
    def m(self) -> int:
        return int(self.needed("m"))

    @property
    def k(self) -> int:
        return int(self.needed("k"))

    @property
    def capacity(self) -> int:
        return int(self.needed("capacity"))

    @property
    def eps(self) -> float:
        return float(self.needed("eps"))

    @property
    def delta(self) -> float:
        return float(self.needed("delta"))
