"""What the checks of one claim share."""

from dataclasses import dataclass
from typing import ClassVar

from verify.checks.probe import probed
from verify.claims.claim import Claim
from verify.running.context import Context
from verify.running.outcome import TargetBrokenError
from verify.scale.catalogue import swept_claim


@dataclass(frozen=True)
class ClaimCheck:
    topic: ClassVar[str] = "guarantee"

    claim: Claim

    @property
    def id(self) -> str:
        return f"{self.topic}/{self.claim.name}"

    async def first_look(self, context: Context) -> Claim | None:
        """The claim as a sweep has it. None for a broken target that the check of its guarantee reports."""
        try:
            return await probed(await swept_claim(self.claim, context), context)
        except TargetBrokenError as error:
            if not context.wants(f"guarantee/{self.claim.name}"):
                raise
            context.skip(self.id, error.message)
            return None
