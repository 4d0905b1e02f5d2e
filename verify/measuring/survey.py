"""Measures some targets at every point of some ranges, on random input and on the hardest for each."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from verify.checks.probe import UNREPEATABLE_NOTE, probed
from verify.claims.claim import Claim, Trait
from verify.errors import CannotRunError, InputError
from verify.measuring import jobs
from verify.measuring.gauge import Input
from verify.measuring.hardest import Scout, difficulty, telling_points
from verify.measuring.readings import Curves, Fault
from verify.measuring.sampling import Sampler
from verify.results import Report, Result
from verify.running.context import Check, Context, WorkerDiedError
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
    subjects: Sequence[Subject]
    #: The values that are measured along each range.
    ranges: Mapping[str, Sequence[float]] = field(default_factory=dict)
    #: Parameters that are there for the targets alone, so that it is a mistake if none of them names one.
    passed_on: Sequence[str] = ()
    title: str = ""
    notes: list[str] = field(default_factory=list)

    def checks(self) -> list[Check]:
        """They give no results. They fill in the subjects, so an interrupted run keeps what it had."""
        each = (_Measuring(f"measure/{place}", subject) for place, subject in enumerate(self.subjects, 1))
        return [_Arguments(self), *each]

    def conclude(self, report: Report) -> None:
        """Take from the report of its checks what stopped a target, and what it printed."""
        errors = {result.subject: result.summary for result in report.results}
        for place, subject in enumerate(self.subjects, 1):
            subject.error = subject.error or errors.get(str(place), "")
            if subject.error and not subject.bounded and subject.claims[0].target.origin == "exec":
                subject.notes.append("If the program needs --eps or --fp-rate, state it.")
            subject.notes += (f"It {text}" for text in report.run["output"].get(f"measure/{place}", ()))


@dataclass(frozen=True)
class _Arguments:
    survey: Survey
    id: str = "measure/arguments"

    async def run(self, context: Context) -> Sequence[Result]:
        unused = list(self.survey.passed_on)
        for subject in self.survey.subjects:
            if unused:
                taken = await context.call(jobs.named, subject.claims[0], unused)
                unused = [name for name in unused if name not in taken]
        if unused:
            harm = ", so its range would give one curve many times" if unused[0] in self.survey.ranges else ""
            raise InputError(f"no target takes an argument {unused[0]!r}{harm}")
        return []


@dataclass(frozen=True)
class _Measuring:
    id: str
    subject: Subject

    async def run(self, context: Context) -> Sequence[Result]:
        # Seeds follow from a check's id, and all targets must have the same.
        context = replace(context, check_id="measure")
        await _look_at(context, self.subject)
        await _measure(context, self.subject)
        return []


async def measure_input(context: Context, subject: Subject, given: Input) -> list[tuple[float, float]]:
    """Add the curves of one input to the subject. Returns how hard it was at each point."""
    sampler = Sampler(context, len(subject.claims), f"{subject.label}, trials on {given.family}")
    curves = subject.curves.setdefault(given, Curves())
    # Where random input has left no figure at all, another would only hang or raise again.
    ranges = list(subject.claims[0].point)
    answered = {tuple(point.at[name] for name in ranges) for point in subject.curves[Input()].points}

    async def at_point(claim: Claim) -> tuple[float, float]:
        dead = given.label and tuple(claim.point.values()) not in answered
        try:
            readings = [] if dead else await sampler.readings(claim, given)
        except _BROKEN as error:
            subject.error = subject.error or error.message
            readings = []
        if dead:
            curves.skipped.append(claim.point)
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
        if looks and Trait.OPAQUE not in looks[-1][1].traits:
            break
    if not looks:
        raise errors[0]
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
    if Trait.UNREPEATABLE in seen.traits:
        subject.notes.append(UNREPEATABLE_NOTE)


async def _measure(context: Context, subject: Subject) -> None:
    difficulties = await measure_input(context, subject, Input())
    if subject.error or not subject.curves[Input()].points:
        faults: Sequence[Fault] = subject.curves[Input()].faults
        why = f", as it {faults[-1].detail}" if faults else ""
        subject.error = subject.error or f"no point could be measured{why}"
        return
    points = telling_points(list(zip(subject.claims, difficulties, strict=True)))
    scout = Scout(context, points, subject.bounded)
    context.progress(f"{subject.label}, looking for the hardest input")
    hard = await scout.inputs()
    subject.notes += [
        f"Left out of the search for the hardest input, in {family}: {what}"
        for family, what in sorted(scout.unanswered.items())
    ]
    subject.notes += scout.notes
    subject.curves |= {given: Curves() for given in hard}
    await asyncio.gather(*(measure_input(context, subject, given) for given in hard))
