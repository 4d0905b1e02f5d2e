"""Tells a batch method from one that only has its name and its signature."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from adversaries.streams import Burst
from verify.judging import UnusableError
from verify.kinds.stream_engine.setting import Setting
from verify.running import guard
from verify.running.outcome import TargetFailedError
from verify.targets.player import Calls, as_batch

_KEYS = 12


def misfits(setting: Setting) -> set[str]:
    """Those beside a single form that work on lists alone, or that answer for a batch in another way."""
    if setting.claim.target.origin == "exec" or setting.space.top < 2:
        return set()
    manner, keys = setting.manner, setting.space.plain_keys(min(setting.space.top, _KEYS))
    roles, held = range(len(keys)), range(len(keys) // 2)
    forms = {
        "put": manner.updating(0, roles, batch=True),
        "ask": manner.asking(Burst(0, "ask", roles), batch=True),
    }

    def answer(calls: Calls, form: Any) -> Any:
        """What one call returns, when each column is given in this form."""
        columns = [[form(column)] for column in calls.filled(keys).columns]
        before = [manner.building(0, 1, held if setting.abilities.built_from else ())]
        if calls.answers and not setting.abilities.built_from:
            before.append(manner.updating(0, held))
        player = setting.player()
        try:
            *_, given = player.play([*before, replace(calls, columns=columns, roles=(), batch=False)], keys)
        finally:
            player.clear()
        return given and given[0]

    def fits(calls: Calls) -> bool:
        try:
            given = answer(calls, as_batch)
        except TargetFailedError:
            answer(calls, list)
            return False
        return not calls.answers or guard.call(_has_rows, given, keys)

    found = set()
    for action in setting.space.batches:
        with suppress(TargetFailedError, UnusableError):  # It fails in either form, as the trials will show.
            if not fits(forms[action]):
                found.add(forms[action].method)
    return found


def _has_rows(answer: Any, keys: list[Any]) -> bool:
    """Not one answer for all the keys, nor a table by key, nor those of the keys that are present."""
    if isinstance(answer, Mapping) or not isinstance(answer, Iterable):
        return answer is None  # A forgotten return is a bug.
    rows = list(answer.tolist() if hasattr(answer, "tolist") else answer)
    return not (0 < len(rows) < len(keys) and all(row in keys and type(row) is not bool for row in rows))
