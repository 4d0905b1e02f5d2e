"""All that is taken as known about functions, for any real a, b and c. The manual prints this list."""

from dataclasses import dataclass
from functools import lru_cache

from verify.algebra.notation.language import Call, Relation, Term, parse_claim
from verify.algebra.notation.rewriting import ONE, ZERO, call, restate, substitute

_CUBIC = "(1 + {0} + {0}^2/2 + {0}^3/6)"
_PADE = "({0} - 1)*({0} + 5)/(4*{0} + 2)"

#: ``conditions => conclusion``, wherever all the terms have values. The left side of a law has a value if its
#: arguments, its conditions and its right side do, so that one may be put for the other.
LAWS = {
    "exp of 0": "exp(0) == 1",
    "exp of a sum": "exp(a + b) == exp(a)*exp(b)",
    "exp of a multiple": "exp(a*b) == exp(a)^b",
    "exp of log": "exp(log(a)) == a",
    "log of exp": "log(exp(a)) == a",
    "log of a product": "log(a*b) == log(a) + log(b)",
    "log of a power": "log(a^b) == b*log(a)",
    "log2": "log2(a) == log(a)/log(2)",
    "sqrt": "sqrt(a) == a^(1/2)",
    "power": "a^b == exp(b*log(a))",
    "power of 0": "a == 0; b > 0 => a^b == 0",
    "power 0": "b == 0 => a^b == 1",
    "power below 0": "a < 0; integer(b) => a^b == (-a)^b*(1 - 2*b + 4*floor(b/2))",
    "next power": "integer(b); b >= 0 => a^(b + 1) == a*a^b",
    "power of a product": "a >= 0; b >= 0 => (a*b)^c == a^c*b^c",
    "power of a power": "a >= 0 => (a^b)^c == a^(b*c)",
    "abs": "abs(a) == max(a, -a)",
    "min": "min(a, b) == -max(-a, -b)",
    "max, first": "a >= b => max(a, b) == a",
    "max, second": "a <= b => max(a, b) == b",
    "ceil": "ceil(a) == -floor(-a)",
    "floor": "integer(b); b <= a < b + 1 => floor(a) == b",
    "floor of a sum": "integer(b) => floor(a + b) == floor(a) + b",
    "next factorial": "factorial(a + 1) == (a + 1)*factorial(a)",
    "last factorial": "a >= 0 => factorial(a) == factorial(a + 1)/(a + 1)",
    "binomial": "binomial(a, b) == factorial(a)/(factorial(b)*factorial(a - b))",
    "binomial of 0": "binomial(a, 0) == 1",
    "binomial beyond": "b > a => binomial(a, b) == 0",
    "next binomial": "binomial(a, b) == binomial(a, b - 1)*(a - b + 1)/b",
}
FACTS = LAWS | {
    "exp is positive": "exp(a) > 0",
    "exp rises": "a < b => exp(a) < exp(b)",
    "exp is a function": "a == b => exp(a) == exp(b)",
    "exp's tangent": "a != 0 => exp(a) > 1 + a",
    "exp's square": "a >= 0 => exp(a) >= 1 + a + a^2/2",
    "exp's square, below 0": "a <= 0 => exp(a) <= 1 + a + a^2/2",
    "exp from below": f"0 <= c <= exp(b) => exp(a) >= c*{_CUBIC.format('(a - b)')}",
    "exp from above": f"c >= exp(b) => exp(a)*{_CUBIC.format('(b - a)')} <= c",
    "log from below": f"c <= log(b) => log(a) >= c - {_PADE.format('(b/a)')}",
    "log from above": f"c >= log(b) => log(a) <= c + {_PADE.format('(a/b)')}",
    "a root's sign": "integer(b); b > 1 => a^(1/b) >= 0",
    "a root's power": "integer(b); b > 1 => (a^(1/b))^b == a",
    "floor from above": "floor(a) <= a",
    "floor from below": "floor(a) > a - 1",
    "floor of a half": "integer(2*a); floor(a) < a => floor(a) == a - 1/2",
    "a prime's size": "prime(a) => floor(a) >= 2",
    "a prime is whole": "prime(a) => integer(a)",
    "a prime is odd": "prime(a); a != 2 => odd(a)",
    "factorial's size": "factorial(a) >= 1",
    "Robbins from below": "factorial(a) >= sqrt(2*pi*a)*(a/e)^a*exp(1/(12*a + 1))",
    "Robbins from above": "factorial(a) <= sqrt(2*pi*a)*(a/e)^a*exp(1/(12*a))",
    "binomial from below": "b <= a => binomial(a, b) >= 1",
    "binomial from above": "0 < b < a => binomial(a, b) <= (a/b)^b*(a/(a - b))^(a - b)",
    "binomial in its row": "binomial(a, b) <= 2^a",
    "Euler's sum": "a >= 0 => sum(1/j^2, j, 1, a) < pi^2/6",
    "the binomial theorem": "n >= c => sum(binomial(n, j)*binomial(j, c)*a^j*b^(n - j), j, 0, n)"
    " == binomial(n, c)*a^c*(a + b)^(n - c)",
}
#: The two laws that define a sum. Their one term is the sum itself.
LAST_TERM, EMPTY = "last term of a sum", "empty sum"

#: What a function asks of its arguments. A power's needs depend on its exponent, and are stated with it.
_DOMAINS = {
    "/": "b != 0",
    "log": "a > 0",
    "log2": "a > 0",
    "sqrt": "a >= 0",
    "factorial": "integer(a); a >= 0",
    "binomial": "integer(a); integer(b); a >= 0; b >= 0",
}


@dataclass(frozen=True)
class Use:
    """A fact, with terms for its a, b, c and n."""

    fact: str
    terms: tuple[Term, ...] = ()


def whole(term: Term) -> Relation:
    return Relation(call("floor", term), "==", term)


def defined(term: Term) -> Relation:
    """It holds exactly where ``term`` has a value."""
    return Relation(term, "==", term)


@lru_cache(maxsize=8192)
def instance(use: Use) -> tuple[tuple[Relation, ...], Relation]:
    """The conditions and the conclusion."""
    match use:
        case Use(fact, (Call("sum", (body, index, low, high)) as total,)) if fact in (LAST_TERM, EMPTY):
            if fact == EMPTY:
                return (Relation(high, "<", low),), Relation(total, "==", ZERO)
            shorter = call("sum", body, index, low, call("-", high, ONE))
            both = call("+", shorter, substitute(body, {index: high}))
            return (Relation(high, ">=", low),), Relation(total, "==", both)
    *conditions, conclusion = _filled(FACTS[use.fact].replace("=>", ";"), use.terms)
    return tuple(conditions), conclusion


def domain(term: Call) -> tuple[Relation, ...]:
    if term.name == "sum":
        return tuple(whole(end) for end in term.arguments[2:] if end not in ("oo", call("neg", "oo")))
    return _filled(_DOMAINS.get(term.name, ""), term.arguments)


def _filled(text: str, terms: tuple[Term, ...]) -> tuple[Relation, ...]:
    changes: dict[Term, Term] = dict(zip("abcn", terms, strict=False))
    return tuple(restate(line, changes) for line in parse_claim(text))
