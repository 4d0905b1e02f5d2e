"""A claim's parameters: the values that a target is given if its signature names them."""

from collections.abc import Iterator, KeysView, Mapping
from typing import Any

from verify.errors import InputError

_SYMBOLS = {"eps": "ε", "delta": "δ", "phi": "φ"}


def flag(name: str) -> str:
    """An option's name as the command line spells it."""
    return f"--{name.replace('_', '-')}"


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
