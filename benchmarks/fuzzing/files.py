"""Proof files that get a theorem from a true claim. They cite nothing, so a false theorem must fail."""

import json


def _theorem(name, given, shows, *steps):
    def keys(table):
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items() if value)

    head = keys({"name": name, "given": f"{given}; real(x, y, n)", "shows": shows})
    tables = (keys({"name": f"s{index}", **step}) for index, step in enumerate(steps))
    return f"[[theorem]]\n{head}" + "".join(f"[[theorem.step]]\n{table}" for table in tables)


def _lemma(claim, given):
    return _theorem("lemma", given, claim, {"prove": claim})


def _conditions(given):
    return "; ".join(part for part in given.split(";") if " = " not in part and part.strip())


def applied(true, stated):
    """A lemma is applied where its hypotheses may not hold."""
    return _lemma(*true) + _theorem("main", stated[1], stated[0], {"apply": "lemma"})


def relayed(true, stated):
    """The lemma is applied through a second one, which only repeats it."""
    relay = _theorem("relay", true[1], true[0], {"apply": "lemma"})
    steps = ({"apply": "relay"}, {"on": "s0", "prove": stated[0]})
    return _lemma(*true) + relay + _theorem("main", stated[1], stated[0], *steps)


def granted(true, stated):
    """A step grants itself the hypotheses that it needs."""
    return _theorem("main", stated[1], stated[0], {"given": _conditions(true[1]), "prove": true[0]})


def unlinked(true, stated):
    """The step that grants them lies outside the chain."""
    aside = {"given": _conditions(true[1]), "prove": true[0]}
    return _theorem("main", stated[1], stated[0], aside, {"prove": stated[0]})


def zeroed(true, stated):
    """An earlier step multiplies by zero."""
    name = "n" if "(n)" in stated[1] else "x"
    steps = ({"prove": f"0*{name} == 0*({name} + 1)"}, {"on": "s0", "prove": stated[0]})
    return _theorem("main", stated[1], stated[0], *steps)


def hinted(true, stated):
    """The true claim is offered as a line to prove first."""
    return _theorem("main", stated[1], stated[0], {"prove": stated[0], "using": true[0]})


SHAPES = (applied, relayed, granted, unlinked, zeroed, hinted)
