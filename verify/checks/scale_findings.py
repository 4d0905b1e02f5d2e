"""A fault that long trials have found: its size, its witness, its script, and its replay."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from verify.checks.attachments import attach
from verify.checks.probe import probed
from verify.checks.witnesses import claim_data, read_claim
from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.results import Result
from verify.running import guard
from verify.running.context import Context
from verify.scale import jobs, wording
from verify.scale.catalogue import scale_of, setting_of, swept_claim
from verify.scale.courses import EFFORTS, Course, Planner
from verify.scale.pursuit import Pursuit, ending_at
from verify.scale.script import play_long
from verify.scale.tally import CALLS, Cell
from verify.scripts.pieces import verdicts
from verify.scripts.recipe import Recipe
from verify.scripts.writing import Procedure, files

_FEWEST_REPLAYED = 4
_SECONDS_A_CALL = 0.001
#: The logarithm of the odds at which a script stops betting.
_ODDS = math.log(1e5)


async def explained(pursuit: Pursuit, cell: Cell) -> Result:
    context, claim, course = pursuit.context, pursuit.claim, pursuit.course
    result = wording.violation(pursuit, cell, await pursuit.onset(cell))
    assert result.finding is not None
    assert cell.worst_trial is not None
    recipe = ending_at(course.recipe, cell.stop)
    data = {
        "claim": claim_data(claim),
        "trials": cell.test.trials,
        "family": course.family,
        "variant": course.label,
        "seed": cell.worst_trial.seed,
        "observed": cell.worst.detail,
        "recipe": recipe,
    }
    witness = context.witness("-".join(result.id.split("/")[1:]), "long", data)
    rows = {
        "input": result.finding.attack.partition(": ")[2],
        "seen": result.finding.smallest,
        "rate": result.summary,
    }
    calls = pursuit.planner.cost(recipe, cell.stop)
    script = await attach(context, claim, witness, _files, claim, recipe, _procedure(cell), calls, rows)
    return replace(result, witness=witness, finding=replace(result.finding, script=script))


def _procedure(cell: Cell) -> dict[str, Any]:
    """What the script reads from ``CLAIM`` in order to give its verdict."""
    mean, allowed = cell.test.mean, cell.test.claimed
    values = {"question": None if cell.question == CALLS else cell.question, "allowed": allowed}
    values |= {"power": mean.power if mean else 0}
    if cell.refuted or (cell.worst_trial and cell.worst_trial.fatal):
        assert cell.worst_trial is not None
        return values | {
            "seed": cell.worst_trial.seed,
            "seeds": 1,
            "excused": 1e300 if allowed and cell.refuted else 0,
        }
    payoffs = [loss / allowed for loss in cell.losses]

    def growth(stake: float) -> float:
        return math.fsum(math.log1p(stake * (payoff - 1)) for payoff in payoffs) / len(payoffs)

    stake = max((0.8, 0.5, 0.25, 0.1, 0.03), key=growth)
    measure = (mean.quantity, mean.limit, mean.power) if mean else ("failure rate", allowed, 1)
    return values | {
        "stake": stake,
        "seeds": math.ceil(3 * _ODDS / max(growth(stake), 0.01)),
        "measure": measure,
    }


def _files(
    name: str, claim: Claim, recipe: Any, values: Mapping[str, Any], calls: float, rows: Mapping[str, str]
) -> dict[str, str]:
    scale = scale_of(claim)
    assert scale is not None
    shared = {"methods": setting_of(claim).manner.methods, "may_raise": recipe.get("may_raise", False)}
    values = {**values, "seconds": round(guard.state.timeout + _SECONDS_A_CALL * calls)}
    if "stake" in values:
        told = "The script makes this stream with the seeds 1, 2, 3 and so on, until luck is ruled out."
        procedure = Procedure(verdicts.may_fail_rarely, [recipe], values, told)
    else:
        procedure = Procedure(verdicts.must_always_hold, [recipe], values, "The script repeats this trial.")
    rows = {"input": rows["input"], "expected": kind_of(claim).promise(claim), **rows}
    return files(claim, Recipe(play_long, recipe, shared, scale.stream), procedure, name, rows)


async def replay(data: Mapping[str, Any], context: Context) -> Result:
    """The witness's own trial, which may settle the matter, and then fresh ones."""
    stated = read_claim(data["claim"])
    claim = replace(await probed(await swept_claim(stated, context), context), params=stated.params)
    # The code may have gained or lost its batch methods since.
    manner, batch_cost = await context.call(jobs.manner_of, claim)
    recipe, effort = data["recipe"] | {"manner": manner}, EFFORTS[context.profile]
    scale, length = scale_of(claim, batch_cost, effort.calls), recipe["stops"][-1]
    assert scale is not None
    # A fault that took many trials to prove takes a good share of them to notice.
    trials = max(_FEWEST_REPLAYED, data["trials"] // 3)
    course = Course(data["family"], data["variant"], recipe, ((length, trials),))
    context = replace(context, check_id=f"guarantee/{claim.name}")
    planner = Planner(scale, manner, effort, trials)
    again, fresh = (Pursuit(context, planner, course, context.false_alarm, nullcontext()) for _ in range(2))
    again.tally.add((await again.trials(recipe, [data["seed"]]))[0], length)
    if (cell := again.tally.violated) and cell.refuted:
        return wording.violation(again, cell, again.tally.onset(cell))
    await fresh.climb()
    if cell := fresh.tally.violated:
        return wording.violation(fresh, cell, fresh.tally.onset(cell))
    return wording.standing([fresh])
