"""Measures some targets at every point of some ranges, on random input and on the hardest for each."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from verify.checks.probe import UNREPEATABLE_NOTE, probed
from verify.claims.claim import Claim
from verify.claims.params import flag
from verify.errors import CannotRunError, InputError
from verify.measuring import jobs
from verify.measuring.gauge import Input
from verify.measuring.hardest import Scout, difficulty, telling_points
from verify.measuring.readings import Curves, Fault
from verify.measuring.sampling import Sampler
from verify.results import Result
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import TargetBrokenError

# A target that cannot be built at so many points, spread over the ranges, is taken to be broken.
_MOST_LOOKS = 7
_BROKEN = (CannotRunError, TargetBrokenError)


@dataclass(kw_only=True)
class Subject:
    """A target, and what has been found of it so far."""

    label: str
    #: One for each point of the ranges at which a claim can be stated.
    claims: Sequence[Claim]
    #: Whether the user has stated a bound on the error, without which nothing counts as a failure.
    bounded: bool = True
    curves: dict[Input, Curves] = field(default_factory=lambda: {Input(): Curves()})
    notes: list[str] = field(default_factory=list)
    #: Why it could not be measured, or not to the end.
    error: str = ""


@dataclass(kw_only=True)
class Survey:
    """A check that gives no result. It fills in its subjects, so an interrupted run keeps what it had."""

    subjects: Sequence[Subject]
    #: The values that are measured along each range.
    ranges: Mapping[str, Sequence[float]] = field(default_factory=dict)
    #: Parameters that are there for the targets alone, so that it is a mistake if none of them names one.
    passed_on: Sequence[str] = ()
    title: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def id(self) -> str:
        return "measure/curves"

    async def run(self, context: Context) -> Sequence[Result]:
        await asyncio.gather(*(_look_at(context, subject) for subject in self.subjects))
        ready = [subject for subject in self.subjects if not subject.error]
        await self._require_takers(context, ready)
        await asyncio.gather(*(_measure(context, subject) for subject in ready))
        return []

    async def _require_takers(self, context: Context, ready: Sequence[Subject]) -> None:
        calls = (context.call(jobs.named, subject.claims[0], self.passed_on) for subject in ready)
        taken = {name for names in await asyncio.gather(*calls) for name in names}
        for name in self.passed_on if len(ready) == len(self.subjects) else ():
            if name not in taken:
                harm = f", so every value of {flag(name)} would give one curve" if name in self.ranges else ""
                raise InputError(f"no target takes an argument {name!r}{harm}")


async def measure_input(context: Context, subject: Subject, given: Input) -> list[tuple[float, float]]:
    """Add the curves of one input to the subject. Returns how hard it was at each point."""
    sampler, curves = Sampler(context, len(subject.claims)), subject.curves.setdefault(given, Curves())
    # Where random input has left no figure at all, another would only hang or raise again.
    answered = [point.at.items() for point in subject.curves[Input()].points]
    dead = [c for c in subject.claims if given.label and not any(c.point.items() <= at for at in answered)]

    async def at_point(claim: Claim) -> tuple[float, float]:
        try:
            readings = [] if claim in dead else await sampler.readings(claim, given)
        except _BROKEN as error:
            subject.error = subject.error or error.message
            readings = []
        curves.add(claim.point, readings, bounded=subject.bounded)
        answers = [reading for reading in readings if not reading.fault]
        return difficulty(readings, bounded=subject.bounded) if answers else (2.0, 0.0)

    return await asyncio.gather(*map(at_point, subject.claims))


async def _look_at(context: Context, subject: Subject) -> None:
    """Give all its claims the traits that it shows at one point where it works."""
    claims, last = subject.claims, len(subject.claims) - 1
    places = dict.fromkeys(round(last * step / (_MOST_LOOKS - 1)) for step in range(_MOST_LOOKS))
    looks: list[tuple[Claim, Claim]] = []
    errors: list[Exception] = []
    for claim in (claims[place] for place in places):
        try:
            looks.append((claim, await probed(claim, context)))
        except (*_BROKEN, InputError, WorkerDiedError) as error:
            errors.append(error)
        if looks and "opaque" not in looks[-1][1].traits:
            break
    if not looks:
        if isinstance(errors[0], InputError):
            raise errors[0]
        subject.error = str(errors[0].args[0])
        return
    before, seen = looks[-1]
    subject.claims = [
        replace(
            claim,
            traits=seen.traits,
            code=seen.code,
            domain=seen.domain if claim.domain == before.domain else claim.domain,
        )
        for claim in claims
    ]
    subject.notes += [note for note in seen.notes if note not in before.notes]
    if "unrepeatable" in seen.traits:
        subject.notes.append(UNREPEATABLE_NOTE)


async def _measure(context: Context, subject: Subject) -> None:
    difficulties = await measure_input(context, subject, Input())
    if subject.error or not subject.curves[Input()].points:
        faults: Sequence[Fault] = subject.curves[Input()].faults
        subject.error = subject.error or f"no point could be measured: {faults[0].detail}"
        return
    points = telling_points(list(zip(subject.claims, difficulties, strict=True)))
    scout = Scout(context, points, subject.bounded)
    try:
        hard = await scout.inputs()
    except _BROKEN as error:
        subject.error = error.message
        return
    subject.notes += [
        f"Left out of the search for the hardest input, in {family}: {what}"
        for family, what in sorted(scout.unanswered.items())
    ]
    subject.curves |= {given: Curves() for given in hard}
    await asyncio.gather(*(measure_input(context, subject, given) for given in hard))
