"""What ``sparsecheck run`` runs when a project states no claims: every scheme, game, study and proof."""

import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass, replace

from verify.checks.contracts import ContractCheck
from verify.checks.guarantee import GuaranteeCheck
from verify.checks.plan import claim_checks
from verify.games.check import GameCheck
from verify.results import Result
from verify.running.context import Check, Context
from verify.suite.catalogue import built_in_schemes

#: How many of each scheme's edges a profile checks.
_EDGES_CHECKED = {"quick": 0, "ci": 1, "deep": None}
_SMALL_DELTA = 0.005
_LONG_SCAN = 2**26
#: Inside the range of Theorems 7.1 and 7.2, where the sparse-output games take too long for a default.
_IN_RANGE = {"n": 1_400_000, "k": 8, "eps": 1 / 72, "delta": 1 / 32}
_OTHER_CHECKS = (
    "verify.games.check:checks",
    "verify.studies.lopes:checks",
    "verify.studies.phase_transition:checks",
    "verify.studies.scaling:checks",
    "verify.studies.batch:checks",
    "verify.studies.batch_accuracy:checks",
    "verify.studies.adaptivity:checks",
    "verify.studies.adversaries:checks",
    "verify.suite.costs:checks",
    "verify.algebra.suite:checks",
)


@dataclass(frozen=True)
class Lighter:
    """A check that is run with the effort of another profile."""

    check: Check
    profile: str

    @property
    def id(self) -> str:
        return self.check.id

    def parts(self) -> Sequence[str]:
        return list(getattr(self.check, "parts", tuple)())

    async def run(self, context: Context) -> Sequence[Result]:
        return await self.check.run(
            replace(context, settings=replace(context.settings, profile=self.profile))
        )


def other_checks() -> list[Check]:
    """The games, the studies and the papers' algebra."""
    return [check for source in _OTHER_CHECKS for check in pkgutil.resolve_name(source)()]


def suite_checks(profile: str) -> list[Check]:
    schemes = built_in_schemes().values()
    checks = [check for scheme in schemes for check in claim_checks(scheme.claim(profile), thorough=False)]
    edges = [claim for scheme in schemes for claim in scheme.edge_claims()[: _EDGES_CHECKED[profile]]]
    checks += [*map(GuaranteeCheck, edges), *other_checks()]
    if profile != "quick":
        checks = list(map(_in_range, checks))
    return list(map(_in_deep, checks)) if profile == "deep" else checks


def _in_range(check: Check) -> Check:
    if isinstance(check, GameCheck) and check.name.startswith("sparse-output"):
        return Lighter(replace(check, params=_IN_RANGE), "quick")
    return check


def _in_deep(check: Check) -> Check:
    """What is there for its large size gets fewer trials, since the two costs multiply."""
    match check:
        case ContractCheck():
            return Lighter(check, "ci")
        case GuaranteeCheck(claim) if claim.guarantee.for_all:
            return Lighter(check, "ci")
        case GuaranteeCheck(claim) if "@" in claim.name and claim.guarantee.delta >= _SMALL_DELTA:
            return Lighter(check, "quick" if claim.limits.get("work", 0) > _LONG_SCAN else "ci")
    return check
