"""Claims that are likely to be false, for the prover to reject."""

from fractions import Fraction
from itertools import product

from verify.algebra import proving
from verify.algebra.deciding import read
from verify.algebra.notation.language import Call, Relation
from verify.algebra.numeric.evaluation import Point
from verify.algebra.numeric.reals import OutOfReachError, UndefinedError
from verify.algebra.timing import within

NEGATION = {"<": ">=", "<=": ">", "==": "!=", "!=": "==", ">=": "<", ">": "<="}

_LEAVES = ["x", "y", "x", "y", "1", "2", "(1/2)", "(x - 1)", "(x*y)", "(-x)"]
_FORMS = [
    *("({} + {})", "({} - {})", "({}*{})", "({}/{})", "({}^{})", "max({}, {})", "min({}, {})"),
    *("({}^2)", "({}^3)", "sqrt({})", "sqrt({}^2)", "log({})", "exp({})", "abs({})", "floor({})", "ceil({})"),
]
#: Rules that are true of some numbers only.
_HALF_TRUTHS = [
    ("sqrt({a}^2)", "{a}"),
    ("sqrt({a}*{b})", "sqrt({a})*sqrt({b})"),
    ("log({a}*{b})", "log({a}) + log({b})"),
    ("log({a}^2)", "2*log({a})"),
    ("({a}^2)^{b}", "{a}^(2*{b})"),
    ("{a}*{b}/{a}", "{b}"),
    ("{a}*{b}", "{b}"),
    ("{a}^2", "{a}"),
    ("1/{a}", "1/{b}"),
    ("log({a})", "{a} - 1"),
    ("exp({a})", "1 + {a}"),
    ("floor({a})", "{a}"),
    ("{a}", "{b}"),
    ("{a}", "0"),
]
_RANGES = ["{} > 0", "{} >= 0", "{} < 0", "{} <= 0", "{} >= 1", "0 < {} <= 1", "0 <= {} < 1", "integer({})"]
_GRID = [Fraction(text) for text in ("-3", "-1", "-1/2", "0", "1/4", "1", "3/2", "4")]


def _expression(rng, depth):
    if depth == 0 or rng.random() < 0.4:
        return rng.choice(_LEAVES)
    return rng.choice(_FORMS).format(_expression(rng, depth - 1), _expression(rng, depth - 1))


def random_claim(rng, depth=1):
    a, b = _expression(rng, depth), _expression(rng, depth)
    left, right = (side.format(a=a, b=b) for side in rng.choice(_HALF_TRUTHS))
    given = [rng.choice(_RANGES).format(name) for name in "xy"]
    given += rng.choice([[], [], [f"{_expression(rng, 1)} {rng.choice(['>=', '>', '=='])} {b}"]])
    return f"{left} {rng.choice(list(NEGATION))} {right}", "; ".join(given)


def is_certified(lines, given, seconds=0.25):
    """Whether the two routes accept the lines, with no evaluation at a point to fall back on."""
    return bool(within(seconds, lambda: proving.holds(lines, given)))


def flaw(claim, given):
    """A point of a grid that meets the hypotheses, and at which the claim is false or has no value."""
    (line,), hypotheses = read(claim, given)
    for x, y in product(_GRID, repeat=2):
        point = Point({"x": x, "y": y}, hypotheses)
        try:
            if point.is_admissible() and point.holds(line) is False:
                return x, y
        except OutOfReachError:
            continue
        except UndefinedError:
            return x, y
    return None


def _altered(term):
    if isinstance(term, Fraction):
        yield from (2 * term + 1, term / 2 - 1)
    elif isinstance(term, Call):
        if term.name in ("+", "-"):
            yield Call("-" if term.name == "+" else "+", term.arguments)
        for index, argument in enumerate(term.arguments):
            for other in _altered(argument):
                yield Call(term.name, (*term.arguments[:index], other, *term.arguments[index + 1 :]))


def mutants(line):
    """The line with one sign flipped or one constant changed, and last with a side scaled or negated."""
    yield from (Relation(line.left, line.sign, right) for right in _altered(line.right))
    yield from (Relation(left, line.sign, line.right) for left in _altered(line.left))
    for factor in (Fraction(-1), Fraction(1000)):
        yield Relation(Call("*", (factor, line.left)), line.sign, line.right)
        yield Relation(line.left, line.sign, Call("*", (factor, line.right)))


#: True claims that hold with equality, or nearly, at a point: the slack, the hypotheses, and that point.
_TIGHT = [
    ("exp(x) - 1 - x", "", {"x": "0"}),
    ("(1 + x)*log(1 + x) - x - x^2/(2 + 2*x/3)", "x >= 0", {"x": "0"}),
    ("1/e - x*log(1/x)", "x > 0", {"x": "0.3678794411714423"}),
    ("x - 1 - log(x)", "x > 0", {"x": "1"}),
    ("1/x - log(1 + 1/x)", "x >= 1", {"x": "1e40"}),
    ("x*log(x/y) - x + y", "x, y > 0", {"x": "7/13", "y": "7/13"}),
    ("exp(-x*y) - (1 - x)^y", "0 <= x < 1; y >= 1", {"x": "1e-30", "y": "5"}),
    ("1 - x + x*exp(y) - exp(x*y)", "0 <= x <= 1", {"x": "1", "y": "3/7"}),
    ("1 + log(x) - sum(1/j, j, 1, x)", "integer(x); x >= 1", {"x": "1"}),
    ("2 - 1/x - sum(1/j^2, j, 1, x)", "integer(x); x >= 1", {"x": "1"}),
    ("x^x - factorial(x)", "integer(x); x >= 1", {"x": "1"}),
    ("x^y - binomial(x, y)", "integer(x, y); 1 <= y <= x", {"x": "37", "y": "1"}),
    ("integral(t^2*sqrt(1 - t), t, x, 1)", "x <= 1", {"x": "1"}),
]


def false_claim(rng):
    """A claim, its hypotheses and a point at which it is false. Almost everywhere else it is true."""
    slack, given, point = rng.choice(_TIGHT)
    distance = " + ".join(f"({name} - {value})^2" for name, value in point.items())
    width, depth = rng.choice(["10^4", "10^12"]), rng.choice(["10^-3", "10^-15"])
    dent = rng.choice([depth, f"{depth}*exp(-{width}*({distance}))", f"{depth}/(1 + {width}*({distance}))"])
    return rng.choice([f"{slack} >= {dent}", f"exp({slack}) > 1 + {dent}"]), given, point
