"""The body of ``verify.streams``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from adversaries.strategies import streams_of
from schemes.validation import ParameterError
from verify.claim_builder import build_claim, kind_stated
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.kinds.stream_engine.kind import DeclaredKind


def streams(options: Mapping[str, Any], family: str | None) -> Any:
    said = Statement.of({**options, "target": "builtins:object"})
    try:
        _, kind = kind_stated(replace(said, guarantee=said.guarantee or ""))
        if not isinstance(kind, DeclaredKind):
            raise InputError(
                f"kind={said.kind!r} must be a verify.StreamKind, or the name of a kind of stream"
            )
        claim = build_claim(replace(said, guarantee=said.guarantee or next(iter(kind.promises))))
        return streams_of(kind.space(claim), kind.families(claim), family)
    except ParameterError as error:
        raise InputError(str(error)) from None
