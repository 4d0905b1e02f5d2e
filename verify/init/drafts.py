"""A guess at an adapter and its claim. The source that is tried is the source that is written."""

import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from verify.init.signatures import Call

#: The parameters of a claim that a check hands to a target which names them.
OFFERED = ("n", "m", "k", "capacity", "fp_rate", "std_error", "phi", "eps", "delta", "lam", "seed")
_HEADS = {
    "update": "key, weight=1",
    "quantile": "q",
    "measure": "x",
    "recover": "y",
    "loads": "data",
    **dict.fromkeys(("merge", "difference"), "other"),
    **dict.fromkeys(("add", "contains", "remove", "query"), "key"),
}


class Guess(NamedTuple):
    value: Any
    why: str = ""


@dataclass(frozen=True, kw_only=True)
class Draft:
    kind: str
    #: What the adapter calls the user's class or function.
    subject: str
    call: Call
    #: The first statement of the adapter, with ``{}`` for the call's arguments.
    start: str
    claim: Mapping[str, Guess]
    #: Each method's body. A decoder's is called ``solve``.
    methods: Mapping[str, Guess] = field(default_factory=dict)
    #: A further line for some of the methods, and for ``__init__``.
    further: Mapping[str, str] = field(default_factory=dict)
    #: What was seen and left out.
    remarks: tuple[str, ...] = ()

    def having(self, **methods: Guess) -> "Draft":
        return replace(self, methods={**self.methods, **methods})

    def claiming(self, why: str, **values: Any) -> "Draft":
        """``why`` stands beside the first value."""
        guesses = {name: Guess(value, "" if at else why) for at, (name, value) in enumerate(values.items())}
        return replace(self, claim={**self.claim, **guesses})

    @property
    def values(self) -> dict[str, Any]:
        return {name: guess.value for name, guess in self.claim.items()}

    @property
    def name(self) -> str:
        return "solve" if self.kind == "decoder" else "Adapter"

    @property
    def takes(self) -> list[str]:
        text = " ".join([*self.call.values.values(), self.start, self.further.get("__init__", "")])
        return [name for name in OFFERED if re.search(rf"\b{name}\b", text)]

    @property
    def source(self) -> str:
        """The adapter, without its imports."""
        why = "; ".join(
            ["the arguments go by their names"] * (len(self.call.values) > len(self.call.filled))
            + [f"no convention explains {', '.join(self.call.filled)}"] * bool(self.call.filled)
        )
        start = Guess(self.start.format(self.call).replace(", )", ")"), why)
        if self.kind == "decoder":
            return _function("solve", ["A", "y", *self.takes], start, *self.methods.values())
        heads = {**_HEADS, "__init__": ", ".join(self.takes)} | (
            {"add": "value"} if self.kind == "quantile" else {}
        )
        methods = [
            _function(name, ["self", heads.get(name, "")], body, Guess(self.further.get(name, "")))
            for name, body in {"__init__": start, **self.methods}.items()
        ]
        return "class Adapter:\n" + textwrap.indent("\n".join(methods), "    ")

    @property
    def passes_through(self) -> bool:
        """Whether each method only calls its namesake."""
        return not self.further and all(
            re.fullmatch(
                rf"(return |self\.inner = )?self\.inner\.{name}\((key|key, weight|\w*|other\.inner)\)", body
            )
            for name, (body, _) in self.methods.items()
        )


def _function(name: str, parameters: list[str], *parts: Guess) -> str:
    lines = [line for body, why in parts for line in (why and f"# guess: {why}", body) if line]
    return (
        f"def {name}({', '.join(filter(None, parameters))}):\n"
        + textwrap.indent("\n".join(lines), "    ")
        + "\n"
    )
