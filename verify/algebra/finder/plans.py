"""The ways to reduce a goal, in the order in which they are tried."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from verify.algebra.checker.facts import Use, defined, instance, whole
from verify.algebra.checker.proofs import Proof, Step
from verify.algebra.finder import calculus
from verify.algebra.finder.forms import StuckError
from verify.algebra.finder.goals import FAILURES, Place, Plan, first
from verify.algebra.notation.language import BINDERS, Call, Relation, Term, names
from verify.algebra.notation.rewriting import (
    ONE,
    ZERO,
    call,
    calls,
    derivative,
    oriented,
    restate,
    substitute,
)

#: An integer with no more values than this is taken one value at a time.
_FEW = 12 * ONE
_BOUNDS = {
    "factorial": ("Robbins from below", "Robbins from above"),
    "binomial": ("binomial in its row", "binomial from above", "binomial from below"),
}

#: A proof, and the relation that it gives.
Lemma = tuple[Proof, Relation]


def _measures(line: Relation) -> tuple[Term, Term]:
    """The slack, and the logarithm of the quotient of the sides."""
    larger, smaller = oriented(line).left, oriented(line).right
    slack = larger if smaller == ZERO else call("-", larger, smaller)
    return slack, call("-", call("log", larger), call("log", smaller))


def plans(here: Place, line: Relation) -> Iterator[Plan]:
    yield partial(here.directly, line, 1)
    slack, auxiliary = _measures(line)[0], here.finder.auxiliary
    for name in dict.fromkeys(names(line)):
        # Only earlier names may stand for it, lest two equal ones be put for each other for ever.
        values = (at for at in here.anchors(name) if all(other < name for other in names(at)))
        yield from (partial(_at, here, line, name, at) for at in values if here.shows(name, "==", at))
    for part in (*calls(slack, *BINDERS), *here.scope.calls):
        is_known = part in auxiliary or any(r.left == part and r.sign == "==" for r in here.scope.relations)
        if part.name in ("sum", "integral", "limit") and not is_known:
            yield from _closed_forms(here, line, part)
    if case := next(
        filter(None, map(here.solver.split, calls(slack, "^", "binomial", "max", "min", "abs"))), None
    ):
        yield partial(here.cases, line, case)
        return
    for name in sorted(here.scope.integers.intersection(names(line))):
        for low in here.least(name)[:1]:
            if here.shows(name, "<=", call("+", low, _FEW)) and not here.shows(name, "==", low):
                yield partial(here.cases, line, Relation(name, "<=", low))
    is_order, discrete = line.sign not in ("==", "!="), calls(slack, *BINDERS, *_BOUNDS)
    is_smooth = is_order and not discrete and calls(slack, "exp", "log", "log2", "^")
    if is_smooth and line not in auxiliary and (simpler := here.solver.essence(*_measures(line))):
        auxiliary.add(lemma := Relation(simpler, oriented(line).sign, ZERO))
        yield partial(here.after, [lemma], line, 0)
    if not here.depth or line.left == line.right:
        return
    for part in calls(slack, *_BOUNDS):
        yield from (partial(_by_fact, here, line, Use(fact, part.arguments)) for fact in _BOUNDS[part.name])
    yield from _by_induction(here, line)
    for signs in {"==": [["<=", ">="]], "!=": [["<"], [">"]]}.get(line.sign, ()):
        yield partial(here.after, [replace(line, sign=sign) for sign in signs], line, 0)
    for total in calls(slack, "sum") if is_order else ():
        with suppress(*FAILURES):
            for area in calculus.areas(total, t := here.new_name(line)):
                yield from (partial(_by_area, here, line, Relation(total, s, area), t) for s in ("<=", ">="))
    yield from _by_slopes(here, line) if is_smooth else ()
    yield partial(here.directly, line, 2)


def _at(here: Place, line: Relation, name: str, at: Term) -> Proof:
    parts = (here.need(Relation(name, "==", at), 0), here.need(restate(line, {name: at})))
    return (Step("equals for equals", (line, name, at), parts),)


def _by_induction(here: Place, line: Relation) -> Iterator[Plan]:
    t, parts = here.new_name(line), calls(_measures(line)[0], "sum", "^", *_BOUNDS)
    counted = [name for part in parts for name in names(part.arguments[-1] if part.name == "^" else part)]
    for name in (name for name in dict.fromkeys(counted) if name in here.scope.integers):
        for low in here.least(name):
            yield partial(_induction, here, restate(line, {name: t}), t, low, name)
            if here.depth > 1:
                yield partial(here.at_depth(here.depth - 1).cases, line, Relation(name, "<=", low))


def _induction(here: Place, line: Relation, t: str, low: Term, high: Term) -> Proof:
    parts = [here.need(end, 0) for end in (whole(low), whole(high), Relation(high, ">=", low))]
    parts.append(here.need(restate(line, {t: low}), here.depth - 1))
    inside = here.between(t, low, high, "<=", "<", integer=t).knowing(line)
    onwards: dict[Term, Term] = {t: call("+", t, ONE)}

    def by_growth(measure: Term) -> Proof:
        growth = Relation(inside.solver.tidy(call("-", substitute(measure, onwards), measure)), ">=", ZERO)
        if any(t in names(part) for part in calls(growth.left, "sum", "factorial")):
            raise StuckError("nothing cancels")
        proof, before = inside.after([growth], growth, 0), Relation(measure, oriented(line).sign, ZERO)
        then = inside.knowing(growth).at_depth(0)
        return proof + then.after([before, restate(before, onwards)], restate(line, onwards), 0)

    ways: list[Plan] = [partial(inside.need, restate(line, onwards), 0)]
    if here.depth and line.sign not in ("==", "!="):
        ways += [partial(by_growth, measure) for measure in _measures(line)]
    # Factorials cancel in a ratio, and are hard on the solver as they stand.
    parts.append(first(ways[::-1] if calls(_measures(line)[0], *_BOUNDS) else ways))
    return (Step("induction", (line, t, low, high), tuple(parts)),)


def _partial_sums(here: Place, total: Call, sign: str, bound: Term, t: str) -> Lemma:
    """By induction on its upper end t, a sum compared with ``bound``."""
    low, high = total.arguments[2:]
    general = Relation(call("sum", *total.arguments[:3], t), sign, bound)
    starts = (start for start in (low, call("-", low, ONE)) if here.shows(high, ">=", start))
    proof = first(partial(_induction, here, general, t, start, high) for start in starts)
    return proof, restate(general, {t: high})


def _closed_forms(here: Place, line: Relation, part: Call) -> Iterator[Plan]:
    t, ends, plain = here.new_name(line, part), part.arguments[2:], here.at_depth(0)

    def then(lemma: Callable[[], Lemma]) -> Proof:
        proof, equation = lemma()
        return proof + here.knowing(equation).need(line)

    if part.name == "limit" or ends[1] == "oo":
        yield partial(then, partial(_squeezed, plain, part, t))
    elif part.name == "integral":
        yield partial(then, partial(_integrated, plain, part, t))
    else:
        yield partial(_by_moments, here, line, part, t)
        general = call("sum", *part.arguments[:3], t)
        yield partial(then, lambda: _partial_sums(plain, part, "==", calculus.closed_form(general), t))
        if not here.solver.shows(upwards := Relation(ends[1], ">=", call("-", ends[0], ONE))):
            yield partial(here.cases, line, upwards)


def _by_moments(here: Place, line: Relation, total: Call, t: str) -> Proof:
    """A sum that is a combination of those which a fact speaks of."""
    moments, combination = calculus.moments(total), call("+", ZERO, ZERO)
    if not moments:
        raise StuckError("no fact speaks of it")
    if not here.solver.shows(enough := instance(moments[-1][1])[0][0]):
        return here.cases(line, enough)
    facts = {use: instance(use)[1] for _, use in moments}
    for weight, use in moments:
        known, ends = calls(facts[use].left, "sum")[0], (t, call("-", total.arguments[2], ONE))
        difference = call("-", *(call("sum", *known.arguments[:3], end) for end in ends))
        combination = call("+", combination, call("*", weight, difference))
    proof, equation = _partial_sums(here.at_depth(0), total, "==", combination, t)
    here.finder.auxiliary.update(calls(equation.right, "sum"))
    proof += tuple(here.solver.prove(fact, use) for use, fact in facts.items())
    return proof + here.knowing(equation, *facts.values()).need(line)


def _continuity(here: Place, f: Term, t: str, low: Term, high: Term) -> Proof:
    for base, exponent in (power.arguments for power in calls(f, "^")):
        f = call("+", f, call("log", base)) if t in names(exponent) else f
    return here.between(t, low, high, "<=", "<=").need(defined(f), 0)


def _integrated(here: Place, part: Call, t: str) -> Lemma:
    written, variable, low, high = part.arguments
    f = calculus.antiderivative(body := substitute(written, {variable: t}), t)
    parts = [here.need(Relation(high, ">=", low)), *(_continuity(here, g, t, low, high) for g in (body, f))]
    parts.append(here.between(t, low, high, "<", "<").need(Relation(derivative(f, t), "==", body)))
    area = call("-", substitute(f, {t: high}), substitute(f, {t: low}))
    return (Step("an antiderivative", (part, t, f), tuple(parts)),), Relation(part, "==", area)


def _squeezed(here: Place, part: Call, t: str) -> Lemma:
    (body, variable, end, *_), start = part.arguments, call("^", 10 * ONE, 3 * ONE)
    if part.name == "limit":
        far: dict[Term, Term] = {"oo": t, call("neg", "oo"): call("neg", t)}
        so_far = closed = substitute(body, {variable: far.get(end, call("+", end, call("/", ONE, t)))})
    else:
        so_far, start = call(part.name, body, variable, end, t), call("+", call("abs", end), start)
        closed = calculus.closed_form(so_far)
    value, bounds = calculus.at_infinity(closed, t)
    parts, total = [here.need(Relation(start, ">", ZERO))], call("+", ZERO, ZERO)
    for c, p, k in bounds:
        parts.append(here.need(Relation(p, "<", ZERO) if k == ZERO else Relation(k, ">", ZERO)))
        total = call("+", total, call("/", call("*", c, call("^", t, p)), call("exp", call("*", k, t))))
    if part.name == "limit" and end not in far:
        parts.append(here.need(defined(end)))
    beyond = here.assuming(Relation(t, ">=", start), integer=t if part.name == "sum" else "")
    parts.append(beyond.need(Relation(call("abs", call("-", so_far, value)), "<=", total)))
    arguments = (part, value, t, start, *(term for bound in bounds for term in bound))
    return (Step("a vanishing remainder", arguments, tuple(parts)),), Relation(part, "==", value)


def _given_bound(here: Place, line: Relation, bound: Relation) -> Proof:
    """What is left once a part of the line is bounded: the line with the bound in that part's place."""
    smooth = restate(line, {bound.left: bound.right})
    if not (here.is_plausible(bound) and here.is_plausible(smooth)):
        raise StuckError("the bound is false, or too weak")
    last = here.knowing(bound, smooth).solver.prove(line)
    return (*here.need(smooth, here.depth - 1), last)


def _by_fact(here: Place, line: Relation, use: Use) -> Proof:
    needs, bound = instance(use)
    unmet = [need for need in needs if not here.solver.shows(need)]
    rest = _given_bound(here.assuming(*unmet), line, bound)
    return here.cases(line, unmet[0]) if unmet else (here.solver.prove(bound, use), *rest)


def _by_area(here: Place, line: Relation, general: Relation, t: str) -> Proof:
    (total,) = calls(general.left, "sum")[:1]
    rest = _given_bound(here, line, restate(general, {t: total.arguments[3]}))
    return _partial_sums(here.at_depth(here.depth - 1), total, general.sign, general.right, t)[0] + rest


def _by_slopes(here: Place, line: Relation) -> Iterator[Plan]:
    """The slack is least at some anchor. Where it is zero is tried first."""
    options, f = [], _measures(line)[0]
    for name in dict.fromkeys(names(f)):
        with suppress(*FAILURES):
            slope = calculus.slope(f, name)
            cost = sum(kind != "name" for kind in here.solver.varying(here.solver.value(slope).atoms))
            anchors = [*here.anchors(name), ZERO, ONE, *names(f), *here.solver.roots(slope, name)]
            for at in (at for at in dict.fromkeys(anchors) if at != name):
                start = Relation(substitute(f, {name: at}), ">=", ZERO)
                rise = Relation(call("*", slope, call("-", name, at)), ">=", ZERO)
                if here.is_plausible(start) and here.assuming(Relation(name, "!=", at)).is_plausible(rise):
                    rank = (not here.is_plausible(replace(start, sign="==")), cost)
                    options.append((rank, partial(_from_anchor, f, name, at, here, line)))
    yield from (plan for _, plan in sorted(options, key=lambda option: option[0])[:4])


def _from_anchor(f: Term, name: str, at: Term, here: Place, line: Relation) -> Proof:
    t, sign, is_above = here.new_name(line), oriented(line).sign, here.shows(name, ">=", at)
    if not (is_above or here.shows(name, "<=", at)):
        return here.cases(line, Relation(name, ">=", at), partial(_from_anchor, f, name, at))
    start, g = substitute(f, {name: at}), substitute(f, {name: t})
    # If the slack starts from zero and must be positive, so must the slope.
    strictly = sign == ">" and (
        here.shows(start, "==", ZERO) or not here.is_plausible(Relation(start, ">", ZERO))
    )
    low, high, direction = (at, name, ">") if is_above else (name, at, "<")
    slope = Relation(calculus.slope(g, t), direction if strictly else f"{direction}=", ZERO)
    inside, origin = here.between(t, low, high, "<", "<"), Relation(start, ">=" if strictly else sign, ZERO)
    parts = [here.need(Relation(high, ">" if strictly else ">=", low), 0), _continuity(here, g, t, low, high)]
    parts.append(inside.need(Relation(derivative(g, t), "==", slope.left), 0))
    parts.append(inside.at_depth(here.depth - 1).after([slope], slope, 0))
    step = Step("the mean value theorem", (g, t, low, high, slope), tuple(parts))
    change = Relation(substitute(g, {t: high}), slope.sign, substitute(g, {t: low}))
    then = here.knowing(origin, change).at_depth(0)
    return (*here.need(origin, here.depth - 1), step, *then.after([Relation(f, sign, ZERO)], line, 0))
