"""All that is asked of one claim."""

from verify.checks.adaptive import AdaptiveCheck
from verify.checks.at_scale import guarantee_check
from verify.checks.contracts import ContractCheck
from verify.checks.damage import DamageCheck
from verify.checks.ranges import RangeCheck
from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.running.context import Check


def claim_checks(claim: Claim, *, thorough: bool = True) -> list[Check]:
    checks: list[Check] = [RangeCheck(claim) if claim.points else guarantee_check(claim, thorough)]
    first = claim.points[0] if claim.points else claim
    if kind_of(claim).contracts:
        checks.append(ContractCheck(first))
    if {"damage", "all"} & set(claim.ask):
        checks.append(DamageCheck(first))
    if claim.adaptive:
        checks.append(AdaptiveCheck(first))
    return checks
