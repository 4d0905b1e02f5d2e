"""Weakens a stream's claim to what the code was seen to take, so that a guess raises no false alarm."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile
from typing import Any

from verify.init import stream_trials as trials
from verify.init.drafts import Draft, Guess
from verify.init.lab import Lab
from verify.init.signatures import words

_LENGTHS = ((0, 1000), (1, 1000), (1, 32), (8, 8))
_RANGES = {
    "int": ((-(2**63), 2**63 - 1), *((low, 2**bits - 1) for bits in (63, 32, 31, 16) for low in (0, 1))),
    "str": _LENGTHS,
    "bytes": _LENGTHS,
}
_TOTALS = (2**7 - 1, 2**8 - 1, 2**15 - 1, 2**16 - 1, 2**24 - 1, 2**31 - 1, 2**32 - 1, 2**40)
_MEASURED = {
    "filter": "fp_rate",
    "distinct": "std_error",
    "counter": "eps",
    "quantile": "eps",
    "similarity": "eps",
}
_MARGIN = 3


def narrowed(lab: Lab, draft: Draft, explained: bool) -> Draft:
    """``explained`` says that the constructor's arguments set the claim."""
    name = words(lab.target.name)
    if "keys" in draft.values:
        draft = _keys(lab, draft, draft.values["keys"])
    if draft.values.get("weights") == "positive":
        draft = _total(lab, draft)
    if draft.kind == "filter":
        draft = _repeats(lab, draft) if draft.built_from else _refusing(lab, draft)
    elif draft.kind == "quantile":
        draft = _values(lab, draft)
    elif draft.kind == "distinct" and not re.search("hyper|hll", name):
        explained = False  # Other estimators have other constants.
    elif draft.kind == "counter" and not re.search("count_?min|cms", name):
        errors = lab.run(draft, trials.errors, 2000) or []
        if sum(error < 0 for error in errors) > len(errors) / 50:
            draft = _fixed(draft).claiming("it erred on both sides", guarantee="count-sketch", eps=0.375)
            explained = False
    return draft if explained or draft.kind not in _MEASURED else _measured(lab, draft)


def _keys(lab: Lab, draft: Draft, sort: str) -> Draft:
    others = [each for each in draft.convention.sorts if each and each != sort]
    also = [each for each in others if lab.run(draft.claiming("", keys=each), trials.behaves)]
    why = f"it also took {' and '.join(also)}" if also else "the only type that it took"
    draft = draft.claiming(why, keys=sort)
    forms: dict[str, Callable[[int], Any]] = {"int": int, "str": "a".__mul__, "bytes": b"a".__mul__}
    for low, high in _RANGES[sort]:
        if all(lab.run(draft, trials.takes, forms[sort](end)) for end in (low, high)):
            if (low, high) == _RANGES[sort][0]:
                break
            what = "keys" if sort == "int" else "lengths"
            why = f"other {what} were refused or lost; delete this line if they should work"
            return draft.claiming(why, key_range=f"{low}:{high}")
    return draft


def _total(lab: Lab, draft: Draft) -> Draft:
    reached = list(takewhile(lambda total: lab.run(draft, trials.reaches, total), _TOTALS))
    if reached and reached[-1] != _TOTALS[-1]:
        return draft.claiming("a larger count raised, stuck or was rounded", max_total=reached[-1])
    return draft


def _repeats(lab: Lab, draft: Draft) -> Draft:
    if lab.run(draft, trials.behaves, ("", ""), ("", "")):
        return draft
    distinct = "np.unique(keys)" if draft.values["keys"] == "int" else "sorted(set(keys))"
    return replace(draft, start=f"keys = {distinct}  # It failed on repeated keys.\n{draft.start}")


def _refusing(lab: Lab, draft: Draft) -> Draft:
    if "add" not in draft.methods:
        return draft
    returning = f"return {draft.methods['add'].value}"
    how = lab.run(draft.having(add=Guess(returning)), trials.refusal, draft.values["capacity"])
    if how == "raises" and "remove" in draft.methods:
        body = f"try:\n    {draft.methods['add'].value}\nexcept Exception:\n    return False"
        return draft.having(
            add=Guess(body, "it raises when it is full, and False says that a key was refused")
        )
    if how == "returns":
        return draft.having(add=Guess(returning, "it returns False when it is full"))
    return draft


def _values(lab: Lab, draft: Draft) -> Draft:
    def takes(*values: float) -> bool:
        return all(lab.run(draft, trials.takes, value) for value in values)

    # A bound on values lets a sketch lump these together, and one on ranks does not.
    if lab.run(draft, trials.takes, *(10_000 + at / 8 for at in range(100)), eps=0.3, rtol=1e-9) is False:
        draft = draft.claiming("it lumped close values together", guarantee="relative")
    if not takes(-2.0):
        draft = draft.claiming("a negative value was refused or lost", signs="positive")
    if not takes(1e-9, 1e9):
        draft = draft.claiming("a tiny or huge value was refused or lost", scale="1:1e6")
    return draft


def _fixed(draft: Draft) -> Draft:
    """With the constructor's accuracy written out, so that a weaker claim does not make it smaller."""
    values = {
        name: repr(draft.values[text]) if text in _MEASURED.values() else text
        for name, text in draft.call.values.items()
    }
    return replace(draft, call=draft.call._replace(values=values))


def _measured(lab: Lab, draft: Draft) -> Draft:
    stated = draft.values
    name = _MEASURED[draft.kind] if _MEASURED[draft.kind] in stated else "eps"
    load = stated.get("capacity", 1000)
    unit = {"guarantee": stated["guarantee"], "capacity": stated.get("capacity"), "rtol": None}
    errors = lab.run(
        draft, trials.errors, load, **unit, **({"fp_rate": 0.05} if name == "fp_rate" else {})
    ) or [0]
    error = math.hypot(*errors) / math.sqrt(len(errors))
    margin = 2 if name == "std_error" else _MARGIN
    bound = max(stated[name], min(float(f"{margin * error:.2g}"), 0.75))
    why = f"weak, since its promise is not known: random input gave {error:.2g}. State the real one"
    return _fixed(draft).claiming(why, **{name: bound})
