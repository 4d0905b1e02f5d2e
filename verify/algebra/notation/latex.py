"""Claims and hypotheses as LaTeX, for the report."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from verify.algebra.notation.language import Call, Hypotheses, Relation, Term, binding

_GREEK = re.compile("alpha|beta|gamma|delta|eta|theta|kappa|lambda|mu|nu|omega|pi|rho|sigma|tau|phi|zeta")
_NAMES = {"eps": r"\epsilon", "oo": r"\infty"}
_SIGNS = {"<": "<", "<=": r"\leq", "==": "=", "!=": r"\neq", ">=": r"\geq", ">": ">"}
_APART = r",\quad "

#: How each call is set. ``#0`` is its first argument, and ``@0`` the same in brackets if it is compound.
_FORMS = {
    "/": r"\frac{#0}{#1}",
    "sqrt": r"\sqrt{#0}",
    "exp": r"\exp\left(#0\right)",
    "log": r"\ln\left(#0\right)",
    "log2": r"\log_2\left(#0\right)",
    "abs": r"\left|#0\right|",
    "floor": r"\left\lfloor #0\right\rfloor",
    "ceil": r"\left\lceil #0\right\rceil",
    "binomial": r"\binom{#0}{#1}",
    "factorial": "@0!",
    "sum": r"\sum_{#1=#2}^{#3} @0",
    "integral": r"\int_{#2}^{#3} @0\,d#1",
    "limit": r"\lim_{#1\to #2} @0",
    "diff": r"{\left[\frac{d}{d#1} @0\right]}_{#1=#2}",
    "norm": r"{\left\|#0\right\|}_{#1}",
    "head": r"{@0}_{\mathrm{head}(#1)}",
    "tail": r"{@0}_{\mathrm{tail}(#1)}",
    "on": r"{@0}_{#1}",
    "off": r"{@0}_{\neg @1}",
    "entry": r"{@0}_{#1}",
    "ranked": r"{\left|#0\right|}_{(#1)}",
    "dot": r"\left\langle #0,#1\right\rangle",
}

#: LaTeX for some of the names.
Notation = Mapping[str, str]


def claim(lines: Sequence[Relation], notation: Notation) -> str:
    """The lines, joined into a chain wherever one goes on from the one before it in the same direction."""
    text, last, signs = "", None, set[str]()
    for line in lines:
        if line.predicate:
            text, last = f"{text}{_APART if text else ''}{_set(line.predicate, notation)}", None
            continue
        signs.add(line.sign[0])
        if line.left != last or "!" in signs or signs >= {"<", ">"}:
            text += (_APART if text else "") + _set(line.left, notation)
            signs = {line.sign[0]}
        text += f" {_SIGNS[line.sign]} {_set(line.right, notation)}"
        last = line.right
    return text


def hypotheses(given: Hypotheses, notation: Notation) -> str:
    parts = [f"{_set(name, notation)} = {_set(term, notation)}" for name, term in given.definitions.items()]
    parts.append(claim(given.relations, notation))
    if given.integers:
        parts.append(",".join(_set(name, notation) for name in sorted(given.integers)) + r" \in \mathbb{Z}")
    return _APART.join(filter(None, parts))


def _set(term: Term, notation: Notation, least: int = 0) -> str:
    """``term``, in brackets if it binds less tightly than ``least``."""
    if isinstance(term, str):
        return f"{{{notation.get(term) or _name(term)}}}"
    if isinstance(term, Fraction):
        return _number(term)
    level, arguments = binding(term), term.arguments
    if term.name in ("/", "sum", "integral", "limit"):
        level = 3 if term.name == "/" else 2
    match term:
        case Call("+" | "-", (left, right)):
            text = f"{_set(left, notation)} {term.name} {_set(right, notation, 2)}"
        case Call("neg", (operand,)):
            text = "-" + _set(operand, notation, 2)
        case Call("*", (left, right)):
            first = _set(left, notation, 3 if _is_open_ended(left) else 2)
            second = _set(right, notation, 3 if isinstance(right, Call) and right.name == "neg" else 2)
            text = first + (r"\cdot " if re.match(r"\{*\d|\\frac", second) else r"\,") + second
        case Call("^", (Call("norm", (vector, order)), exponent)):
            x, p, q = (_set(part, notation) for part in (vector, order, exponent))
            text = rf"{{\left\|{x}\right\|}}_{{{p}}}^{{{q}}}"
        case Call("^", (base, exponent)):
            text = f"{{{_set(base, notation, 5)}}}^{{{_set(exponent, notation)}}}"
        case _ if term.name in _FORMS:
            compound = 2 if term.name in ("sum", "integral", "limit") else 5
            text = re.sub(
                r"([#@])(\d)",
                lambda slot: _set(arguments[int(slot[2])], notation, compound if slot[1] == "@" else 0),
                _FORMS[term.name],
            )
        case _:
            inside = ",".join(_set(argument, notation) for argument in arguments)
            text = rf"\text{{{term.name.replace('_', '-')}}}\left({inside}\right)"
    return rf"\left({text}\right)" if level < least else text


def _is_open_ended(term: Term) -> bool:
    """Whether a factor written after ``term`` would seem to be part of it."""
    if not isinstance(term, Call):
        return False
    return term.name in ("sum", "limit") or (term.name in ("*", "neg") and _is_open_ended(term.arguments[-1]))


def _name(name: str) -> str:
    stem, _, index = name.partition("_")
    if stem and index:
        return f"{_name(stem)}_{{{_name(index)}}}"
    name = name.replace("_", r"\_")
    if _GREEK.fullmatch(name):
        return f"\\{name}"
    return _NAMES.get(name) or (name if len(name) == 1 else rf"\text{{{name}}}")


def _number(value: Fraction) -> str:
    """Numbers come from decimals, so that some power of ten clears the denominator."""
    places = next(count for count in range(2000) if 10**count % value.denominator == 0)
    digits = str(value * 10**places).zfill(places + 1)
    return f"{digits[:-places]}.{digits[-places:]}" if places else digits
