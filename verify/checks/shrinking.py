"""Makes a confirmed witness as simple as it can be while it keeps failing for the same cause."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count, islice
from typing import Any

from adversaries.dials import NEAR_THE_TOP, Dial, dialled, plainest
from verify.checks.attack import Attack, seeds_for
from verify.claims.claim import Claim
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import Outcome
from verify.running.trials import run_trial

_TRIALS = 1500
_CALLS = 1_500_000
_CANDIDATES = 500
_FATAL_CANDIDATES = 16
#: How many variants Hypothesis may try before one fails, and in all.
_FIRST_VARIANTS, _VARIANTS = 30, 200


async def shrink(
    context: Context,
    attack: Attack,
    outcome: Outcome,
    rate: float,
    only_seed: int | None,
    advised: Claim | None,
) -> Attack | None:
    """A simpler instance that fails about as often, or that fails under ``only_seed``; None if none is found.

    ``attack`` plays one instance, which has a mean loss of ``rate`` and gave ``outcome``. The simpler one
    stays outside the domain of the ``advised`` claim, so that it cannot slide into another fault.
    """
    if outcome.cause == WorkerDiedError.HUNG:
        return None  # Every step would cost the time limit.
    if only_seed is not None:
        seeds, needed = [only_seed], 1e-9 if outcome.refutes else outcome.loss / 2
    elif mean := attack.mean:
        seeds, needed = (
            seeds_for(context.seed(attack.family, "shrink"), "batch", 12),
            min(0.85 * rate, 4 * mean.threshold),
        )
    else:
        # Staying well above δ keeps the second confirmation short.
        seeds = seeds_for(context.seed(attack.family, "shrink"), "batch", min(max(round(6 / rate), 6), 60))
        needed = min(max(0.7 * rate, 3 * attack.claim.guarantee.delta), rate)
    if outcome.fatal:
        return await _shrink_fatal(context, attack, seeds[0], advised)
    try:
        data = await context.call(_shrink, attack, outcome.cause, seeds, needed, advised)
    except WorkerDiedError:
        return None
    return None if data is None else attack.on(attack.kind.read(data), rekeyed=attack.rekeyed)


def _outside(attack: Attack, instance: Any, advised: Claim | None) -> Callable[[Any], bool]:
    """Whether a simpler instance stays outside the domain of the ``advised`` claim, if the kind can tell."""
    if advised is None or attack.kind.inside(advised, instance):
        return lambda simpler: True
    return lambda simpler: not attack.kind.inside(advised, simpler)


def _simpler(attack: Attack, instance: Any, advised: Claim | None) -> Iterator[Any]:
    return filter(_outside(attack, instance, advised), attack.kind.simplify(attack.claim, instance))


def _shrink(
    attack: Attack, cause: str, seeds: Sequence[int], needed: float, advised: Claim | None
) -> dict[str, Any] | None:
    instance, improved = attack.given, False
    trials = calls = candidates = 0
    most = max(1.0, 3 * needed) if attack.mean else 1.0

    def still_fails(candidate: Any) -> bool:
        nonlocal trials, calls
        loss, trial = 0.0, attack.on(candidate, rekeyed=attack.rekeyed)
        for played, seed in enumerate(seeds, 1):
            outcome = run_trial(trial, seed)
            trials, calls = trials + 1, calls + attack.kind.calls(attack.claim, candidate)
            loss += min(outcome.loss, most) if outcome.cause == cause else 0
            hopeless = loss + most * (len(seeds) - played) < needed * len(seeds)
            if hopeless or loss >= needed * len(seeds) or loss < (played * needed - 2) / 3:
                break
        return loss >= needed * len(seeds)

    def spent(share: float = 1.0) -> bool:
        return trials >= share * _TRIALS or calls >= share * _CALLS

    if plainer := attack.kind.plainer(attack.claim, attack.family):
        variant = _by_hypothesis(attack, plainer, still_fails, partial(spent, 0.5), advised, seeds[0])
        if variant is not None:
            instance, improved = variant, True
        trials = calls = 0

    # After a success, the sorts of candidate that have just failed wait for the next pass.
    skipped = 0
    while True:
        for position, candidate in islice(enumerate(_simpler(attack, instance, advised)), skipped, None):
            candidates += 1
            if spent() or candidates > _CANDIDATES:
                return attack.kind.write(instance) if improved else None
            if still_fails(candidate):
                instance, improved, skipped = candidate, True, max(position - 4, 0)
                break
        else:
            if not skipped:
                return attack.kind.write(instance) if improved else None
            skipped = 0


def _by_hypothesis(
    attack: Attack,
    plainer: Callable[[Any, Dial], Any],
    still_fails: Callable[[Any], bool],
    spent: Callable[[], bool],
    advised: Claim | None,
    seed: int,
) -> Any:
    """The plainest variant that fails, or None."""
    kind, offered = attack.kind, count(1)
    verdicts: dict[str, bool] = {}
    outside = _outside(attack, attack.given, advised)

    def fails(variant: Any) -> bool:
        # Many settings of the dials give one variant, and Hypothesis needs the same verdict each time.
        if (key := repr(kind.write(variant))) not in verdicts:
            verdicts[key] = outside(variant) and still_fails(variant)
        return verdicts[key]

    variants = dialled(partial(plainer, attack.given), NEAR_THE_TOP)
    return plainest(variants, fails, seed, _FIRST_VARIANTS, lambda: spent() or next(offered) >= _VARIANTS)


async def _shrink_fatal(context: Context, attack: Attack, seed: int, advised: Claim | None) -> Attack | None:
    """One job a candidate, since each one that still fails takes its worker down."""
    smallest, position = None, 0
    for _ in range(_FATAL_CANDIDATES):
        data = await context.call(_candidate, smallest or attack, position, advised)
        if data is None:
            break
        candidate = attack.on(attack.kind.read(data), rekeyed=attack.rekeyed)
        try:
            await context.call(_survives, candidate, seed)
            position += 1
        except WorkerDiedError:
            smallest, position = candidate, 0
    return smallest


def _candidate(attack: Attack, position: int, advised: Claim | None) -> dict[str, Any] | None:
    return next(map(attack.kind.write, islice(_simpler(attack, attack.given, advised), position, None)), None)


def _survives(attack: Attack, seed: int) -> None:
    run_trial(attack, seed)
