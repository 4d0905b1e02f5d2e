"""A guess at an adapter and its claim. The source that is tried is the source that is written."""

import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from adversaries.stream_catalogue import SPACES
from verify.init.conventions import STREAMS, Convention, derived
from verify.init.signatures import Call
from verify.kinds.catalogue import kind_at, kind_named
from verify.kinds.kind import Kind
from verify.kinds.stream_engine.shape import WHOLE_STREAM
from verify.stream_kind import StreamKind
from verify.targets.target import Target

#: The parameters of a claim that a check hands to a target which names them.
OFFERED = ("n", "m", "k", "capacity", "fp_rate", "std_error", "phi", "eps", "delta", "lam", "seed")
_HEADS = {"measure": "x", "recover": "y", "loads": "data", "merge": "other"}


class Guess(NamedTuple):
    value: Any
    why: str = ""


@dataclass(frozen=True, kw_only=True)
class Draft:
    kind: str
    #: Where the kind is declared, if a user wrote it.
    own_kind: Target | None = None
    #: What the adapter calls the user's class or function.
    subject: str
    call: Call
    #: The first statement of the adapter, with ``{}`` for the call's arguments.
    start: str
    claim: Mapping[str, Guess] = field(default_factory=dict)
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
    def _kind(self) -> Kind[Any]:
        return kind_at(self.own_kind) if self.own_kind else kind_named(self.kind)

    @property
    def declared(self) -> StreamKind | None:
        return getattr(self._kind, "declared", None)

    @property
    def convention(self) -> Convention:
        assert self.declared
        return STREAMS.get(self.kind) or derived(self.declared)

    def worded(self, text: str) -> str:
        """Conventions speak of keys, and some kinds of values."""
        return text.replace("key", "value") if self.declared and "value" in self.declared.update else text

    @property
    def heads(self) -> dict[str, str]:
        """The parameters of each method that a target of the kind may have."""
        if (kind := self.declared) is None:
            return _HEADS
        update, key = kind.update.partition("(")[0], self.worded("key")
        heads = {update: key, f"{update}_many": f"{key}s"}
        if "," in kind.update:
            heads = {update: "key, weight=1", f"{update}_many": "keys, weights"}
        if kind.questions[0].parameter == "key":
            heads[f"{kind.questions[0].method}_many"] = "keys"
        if removal := SPACES[kind.inputs].removal:
            heads[removal] = key
        heads |= {question.method: question.parameter for question in kind.questions}
        return heads | {"merge": "other", "dumps": "", "loads": "data"}

    @cached_property
    def takes(self) -> list[str]:
        text = " ".join([*self.call.values.values(), self.start, self.further.get("__init__", "")])
        offered = (*WHOLE_STREAM, *OFFERED, *self.flagless)
        return [name for name in offered if name in self.flagless or re.search(rf"(?<![.\w]){name}\b", text)]

    @property
    def flagless(self) -> list[str]:
        """What its kind needs and has no flag for. These are stated as ``params``, and must be taken."""
        return [name for name in self._kind.needs if name not in OFFERED]

    @property
    def built_from(self) -> list[str]:
        """The parameter that takes the stream, if it is built once."""
        return [name for name in self.takes if name in WHOLE_STREAM]

    @property
    def source(self) -> str:
        """The adapter, without its imports."""
        reasons = {
            "the arguments go by their names": len(self.call.values) > len(self.call.filled),
            f"no convention explains {', '.join(self.call.filled)}": self.call.filled,
        }
        why = "; ".join(reason for reason, applies in reasons.items() if applies)
        start = Guess(self.start.format(self.call).replace(", )", ")"), why)
        if self.kind == "decoder":
            return _function("solve", ["A", "y", *self.takes], start, *self.methods.values())
        heads = {**self.heads, "__init__": ", ".join(self.takes)}
        methods = [
            _function(name, ["self", heads[name]], body, Guess(self.further.get(name, "")))
            for name, body in {"__init__": start, **self.methods}.items()
        ]
        return "class Adapter:\n" + textwrap.indent("\n".join(methods), "    ")

    @property
    def passes_through(self) -> bool:
        """Whether it only builds the target, and each method only calls its namesake."""
        call = r"(return |self\.inner = )?self\.inner\.{}\((\w*|\w+, weights?|other\.inner)\)"
        plain = all(re.fullmatch(call.format(name), body) for name, (body, _) in self.methods.items())
        return plain and not self.further and not re.search("\n|lambda x", self.start)


def _function(name: str, parameters: list[str], *parts: Guess) -> str:
    lines = [line for body, why in parts for line in (why and f"# guess: {why}", body) if line]
    return (
        f"def {name}({', '.join(filter(None, parameters))}):\n"
        + textwrap.indent("\n".join(lines), "    ")
        + "\n"
    )
