"""Looks beyond the families: mutates instances, and keeps those that come nearer or reach new lines."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from verify.checks.attack import Attack
from verify.checks.screening import Effort, Screening, screen
from verify.checks.sweeping import Lead, lead_data, read_lead
from verify.running.context import Context, WorkerDiedError, derive_seed
from verify.targets.source import Coverage

# A stream's trial has many questions, so one trial scores it, and that leaves time for more mutants.
_MORE_STEPS = 12
_MOST_CALLS = 6000


async def search(context: Context, starts: Sequence[Lead], effort: Effort) -> Lead | None:
    """The worst instance that mutation finds from any of ``starts``."""

    async def climb(start: Attack) -> tuple[tuple[int, float], Lead] | None:
        try:
            found = await context.call(_climb, start, context.seed("search", start.family), effort)
        except WorkerDiedError:
            return None
        if found is None:
            return None
        base = start.on(start.kind.read(found.pop("instance")), rekeyed=start.kind.redraws)
        return tuple(found.pop("rank")), read_lead(replace(base, family=""), found)

    # Against fixed hashes, a search for one instance would only hunt for collisions.
    attacks = [
        replace(lead.attack, window=None, draw=None if lead.attack.kind.redraws else lead.attack.draw)
        for lead in starts
        if (lead.attack.claim.seeded or lead.attack.kind.redraws) and lead.attack.place is None
    ]
    climbs = [found for found in await asyncio.gather(*map(climb, attacks)) if found]
    if not climbs:
        return None
    best = max(climbs, key=lambda found: found[0])[1]
    for _, other in climbs:
        best = best if other is best or other.attack is best.attack else best.after(other)
    return best


def _climb(start: Attack, seed: int, effort: Effort) -> dict[str, Any] | None:
    kind, claim, rng = start.kind, start.claim, np.random.default_rng(seed)
    coverage = Coverage(claim.code.files, seeking=True)
    # Every mutant meets the same seeds, so that a higher score is the mutant's doing.
    batch = replace(effort, trials=1 if kind.redraws else max(min(effort.trials // 2, 20), 4))
    first = start.instance(seed)
    best: Screening | None = None
    # Mutants that reached new lines, the newest last.
    kept, trials, steps = [first], 0, effort.search_steps * (_MORE_STEPS if kind.redraws else 1)
    for step in range(steps):
        parent = best.attack.given if best and step % 2 else kept[-min(int(rng.geometric(0.6)), len(kept))]
        mutant = kind.mutate(claim, parent, rng)
        if mutant is None:
            return None
        if kind.calls(claim, mutant) > _MOST_CALLS:
            continue
        reached, attack = coverage.reached, start.on(mutant, rekeyed=kind.redraws)
        found = screen(
            attack, derive_seed(seed, step * kind.redraws), batch, float(not kind.redraws), coverage
        )
        trials += found.trials
        if best is None or (found.suspicion, found.value) > (best.suspicion, best.value):
            best = found
        if coverage.reached > reached:
            kept.append(mutant)
        if found.suspicion == 2:
            break
    if best is None:
        return None
    return lead_data(best) | {
        "instance": kind.write(best.attack.given),
        "rank": (best.suspicion, best.value),
        "label": f"mutated from {start.family}",
        "trials": trials,
        "candidates": step + 1,
        "lines": [coverage.lines()],
    }
