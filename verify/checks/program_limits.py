"""Fits a claim to what the program behind an ``exec:`` target says that it can take."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, cast

from adversaries.keys import LARGEST, SMALLEST
from verify.claims.claim import Claim
from verify.claims.options import STREAM_FLAGS
from verify.errors import InputError
from verify.kinds.catalogue import kind_of
from verify.kinds.stream_engine.kind import DeclaredKind
from verify.running.context import Context
from verify.targets.program import Program
from verify.targets.target import Target

#: Contracts that nothing behind a pipe can break.
ABOUT_SHARED_MEMORY = ("leaves-input-alone", "leaves-answers-alone")
# Each trial works these out, so a claim need not state them.
_GIVEN_BY_TRIALS = ("seed", "noise_norm", "lam", "keys", "values", "weights")


async def fitted(claim: Claim, context: Context) -> Claim:
    if claim.loads_from and claim.loads_from.origin == "exec":
        bits, _ = await context.call(_greeting, claim.loads_from)
        claim = replace(_narrowed(replace(claim, target=claim.loads_from), bits), target=claim.target)
    if claim.target.origin != "exec":
        return claim
    bits, params = await context.call(_greeting, claim.target)
    if unstated := [name for name in params if name not in (*claim.params, *_GIVEN_BY_TRIALS)]:
        note = f"The program takes {', '.join(unstated)}, which the claim does not state (see --param)."
        claim = replace(claim, notes=(*claim.notes, note))
    return _narrowed(claim, bits)


def _greeting(target: Target) -> tuple[int, tuple[str, ...]]:
    program = cast(Program, target.load())
    return program.bits, program.params


def _narrowed(claim: Claim, bits: int) -> Claim:
    most, domain = 2 ** (bits - 1) - 1, claim.domain
    # The default keys are the signed integers of 64 bits, the least of them included.
    least = -most if bits < 64 else -most - 1

    def require_fit(values: Iterable[Any]) -> None:
        for value in values:
            if isinstance(value, int) and not least <= value <= most:
                raise InputError(
                    f"{claim.target.label} takes whole numbers of {bits} bits, and the claim needs {value}. "
                    'If it takes more, say so with "bits" in its greeting'
                )

    require_fit([*claim.params.values(), *(part for pair in claim.counts or () for part in pair)])
    if not isinstance(kind := kind_of(claim), DeclaredKind):
        return claim
    covered = []
    if domain.max_total > most:
        domain = replace(domain, max_total=most)
        covered.append(f"a total weight of at most {most:,}")
    low, high = domain.key_range or (SMALLEST, LARGEST)
    if STREAM_FLAGS["key_range"] in kind.options and domain.keys == "int" and (low < least or high > most):
        require_fit([max(low, 0), min(high, 0)])
        domain = replace(domain, key_range=(max(low, least), min(high, most)))
        covered.append(f"integer keys within ±(2^{bits - 1}−1)")
    if not covered:
        return claim
    note = f"The program takes whole numbers of {bits} bits, so this covers only {' and '.join(covered)}."
    return replace(claim, domain=domain, notes=(*claim.notes, note))
