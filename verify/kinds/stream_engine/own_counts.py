"""The keys and counts that a user gives with --signal."""

from collections.abc import Mapping
from typing import Any

from adversaries.family import Domain
from adversaries.keys import KeySpace
from schemes.validation import require_int
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.inputs import read_counts


def stated_counts(said: Statement, domain: Domain) -> dict[str, Any]:
    """As the field ``counts`` of a claim, if there are any."""
    if "signal" not in said.options:
        return {}
    path = said.file("signal")
    counts = read_counts(path, domain.keys, said.reading) if path else said.options["signal"]
    return {"counts": _legal_counts(counts, said, domain)}


def _legal_counts(counts: Any, said: Statement, domain: Domain) -> tuple[tuple[Any, int], ...]:
    try:
        given = [(key, count) for key, count in (counts.items() if isinstance(counts, Mapping) else counts)]
    except (TypeError, ValueError):
        raise InputError(f"signal={counts!r:.60} must be a file, or keys with their counts") from None
    pairs, keys = [], KeySpace(domain.keys, domain.key_range)
    signed = "count-min" not in (said.guarantee, said.guarantee or said.target) and domain.weights in (
        "",
        "signed",
    )
    for key, count in given:
        if domain.keys == "int" and not isinstance(key, str | bytes):
            key = require_int("key", key, low=keys.ends[0], high=keys.ends[1])
        if not keys.holds(str(key) if isinstance(key, str) else key):
            edge = f" --key-range {keys.ends[0]}:{keys.ends[1]}" if domain.key_range else ""
            raise InputError(f"the key {key!r} is outside --keys {domain.keys}{edge}")
        pairs.append(
            (key, require_int(f"the count of {key!r}", count, low=-domain.max_total if signed else 0))
        )
    total = sum(abs(count) for _, count in pairs)
    if total > domain.max_total:
        raise InputError(f"the given counts total {total:,}, above --max-total {domain.max_total}; raise it")
    return tuple(pairs)
