"""The notation in which bounds are written: Python's expression syntax, parsed and never executed."""

import ast
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from itertools import pairwise
from unicodedata import decomposition

from verify.errors import InputError

CONSTANTS = ("e", "pi", "oo")
#: Calls of the form ``name(body, variable, ...)``, in whose body the variable is bound.
BINDERS = {"sum": 4, "integral": 4, "limit": 3, "diff": 3}

#: Limits on the nesting of a term, and on the names in a definition once it is unfolded.
_DEEPEST, _LARGEST = 100, 100_000
_PROPERTIES = ("integer", "even", "odd", "prime")
#: Other ways to write a sign or a constant, and a function's name.
_SPELLINGS = {"≤": "<=", "⩽": "<=", "≦": "<=", "≥": ">=", "⩾": ">=", "≧": ">=", "≠": "!=", "−": "-", "–": "-"}
_SPELLINGS |= {"×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "∞": " oo ", "log₂": "log2", "^": "**"}
_SPELLINGS |= {"⌊": " floor(", "⌋": ")", "⌈": " ceil(", "⌉": ")", "½": "(1/2)"}
_SYNONYMS = {"ln": "log", "lg": "log2", "ceiling": "ceil", "Abs": "abs", "Max": "max", "Min": "min"}
_SYNONYMS |= {"binom": "binomial", "comb": "binomial", "choose": "binomial", "pow": "^"}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Eq: "==", ast.NotEq: "!=", ast.GtE: ">=", ast.Gt: ">"}


@dataclass(frozen=True)
class Call:
    """An operator or a function with its arguments. Unary minus is ``neg``."""

    name: str
    arguments: tuple["Term", ...]

    @cached_property
    def _hash(self) -> int:
        return hash((self.name, self.arguments))

    def __hash__(self) -> int:
        return self._hash


#: A number, a variable's name or a call.
Term = Fraction | str | Call


@dataclass(frozen=True)
class Relation:
    left: Term
    sign: str
    right: Term

    def __str__(self) -> str:
        return show(self.predicate) if self.predicate else f"{show(self.left)} {self.sign} {show(self.right)}"

    @property
    def predicate(self) -> Call | None:
        """The call that it spells out, such as ``even(n)``."""
        subjects = (self.right, *(self.left.arguments[:1] if isinstance(self.left, Call) else ()))
        options = ((name, subject) for subject in subjects for name in _PROPERTIES)
        return next((Call(name, (x,)) for name, x in options if _spelt(name, x) == self), None)


def _spelt(name: str, term: Term) -> Relation:
    """A property as an equation, so that it travels wherever a hypothesis does."""
    one, two = Fraction(1), Fraction(2)
    if name == "prime":
        return Relation(Call("isprime", (term,)), "==", one)
    even = Call("*", (two, Call("floor", (Call("/", (term, two)),))))
    sides = {"integer": Call("floor", (term,)), "even": even, "odd": Call("+", (even, one))}
    return Relation(sides[name], "==", term)


@dataclass(frozen=True)
class Hypotheses:
    relations: tuple[Relation, ...] = ()
    definitions: Mapping[str, Term] = field(default_factory=dict)
    integers: frozenset[str] = frozenset()
    #: The names in ``real(x, y)``, which says only that they are meant.
    reals: frozenset[str] = frozenset()

    def variables(self, *items: Term | Relation) -> list[str]:
        """The names that ``items`` depend on once definitions are unfolded, in order of appearance."""
        return [name for name in self.reach(*items) if name not in self.definitions]

    def reach(self, *items: Term | Relation) -> list[str]:
        """Like :meth:`variables`, with the defined names too."""
        found: dict[str, None] = {}
        for item in items:
            for name in names(item):
                if name in self.definitions and name not in found:
                    found |= dict.fromkeys(self.reach(self.definitions[name]))
                found[name] = None
        return list(found)

    def __str__(self) -> str:
        parts = [f"{name} = {show(term)}" for name, term in self.definitions.items()]
        parts += map(str, self.relations)
        if self.integers:
            parts.append(f"integer({', '.join(sorted(self.integers))})")
        return "; ".join(parts)


def names(item: Term | Relation) -> Iterator[str]:
    """The free names of a term or a relation."""
    if isinstance(item, Relation):
        yield from names(item.left)
        yield from names(item.right)
    elif isinstance(item, Call):
        arguments = item.arguments
        if item.name in BINDERS:
            yield from (name for name in names(arguments[0]) if name != arguments[1])
            arguments = arguments[2:]
        for argument in arguments:
            yield from names(argument)
    elif isinstance(item, str) and item not in CONSTANTS:
        yield item


@contextmanager
def shallow() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise InputError("the terms are nested too deeply, or the definitions go in a circle") from None


def parse_term(text: str) -> Term:
    match _statements(text):
        case [ast.Expr(value=node)]:
            return _term(node)
    raise InputError(f"{text!r} is not one expression")


def parse_claim(text: str) -> tuple[Relation, ...]:
    """The comparisons in ``text``. Semicolons part them, and a chain gives one for each link.

    >>> [str(line) for line in parse_claim("0 <= x^2 < 1")]
    ['0 <= x^2', 'x^2 < 1']
    """
    parsed = _parse(text)
    if parsed.definitions or parsed.reals:
        raise InputError(f"{text!r} may only compare: write == for equality, and put definitions in given")
    return parsed.relations


@lru_cache(maxsize=4096)
def parse_hypotheses(text: str) -> Hypotheses:
    """Comparisons, definitions (``r = 2*k``) and properties (``even(k, d)``). ``a, b > 0`` is about both."""
    parsed = _parse(text)
    stated = {relation: relation.predicate for relation in parsed.relations}
    about = {relation: call.arguments[0] for relation, call in stated.items() if call}
    fixed = {*parsed.definitions, *CONSTANTS}
    free = {relation: x for relation, x in about.items() if isinstance(x, str) and x not in fixed}
    kept = tuple(r for r in parsed.relations if r not in free or r != _spelt("integer", free[r]))
    return Hypotheses(kept, parsed.definitions, frozenset(free.values()), parsed.reals)


@lru_cache(maxsize=4096)
def _parse(text: str) -> Hypotheses:
    relations: list[Relation] = []
    definitions: dict[str, Term] = {}
    reals, used, sizes = set[str](), set(CONSTANTS), dict[str, int]()
    for statement in _statements(text):
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                used.update(names(term := _term(value)))
                if name in definitions or name in used:
                    raise InputError(f"{name!r} cannot be defined: it is a constant, or is already in use")
                definitions[name], sizes[name] = term, sum(sizes.get(each, 1) for each in names(term)) or 1
                if sizes[name] > _LARGEST:
                    raise InputError(f"the definition of {name!r} is too long once it is written out")
            case ast.Expr(value=ast.Call(func=ast.Name(id="real"), args=arguments, keywords=[])):
                reals.update(map(_name, arguments))
            case ast.Expr(value=ast.Call(ast.Name(id=name), arguments, [])) if name in _PROPERTIES:
                if not arguments:
                    raise InputError(f"{name}() needs a name or a term")
                relations += [_spelt(name, _term(argument)) for argument in arguments]
            case ast.Expr(value=ast.Compare() as chain):
                relations += _links(chain)
            case ast.Expr(value=ast.Tuple(elts=[*others, ast.Compare(left=ast.Name(), ops=[_]) as last])):
                (link,) = _links(last)
                relations += [*(Relation(_name(other), link.sign, link.right) for other in others), link]
            case _:
                raise InputError(f"{ast.unparse(statement)!r} is neither a comparison nor a definition")
    return Hypotheses(tuple(relations), definitions, reals=frozenset(reals))


def parse_number(value: object) -> Fraction:
    """An exact number from an int, a Fraction, a float's shortest decimal, or text such as ``-3/4``."""
    if isinstance(value, int | Fraction) and not isinstance(value, bool):
        return Fraction(value)
    pattern = r"-?(\d{1,300}/0*[1-9]\d{0,300}|(\d{1,300}(\.\d{0,300})?|\.\d{1,300})([eE][-+]?\d{1,3})?)"
    if isinstance(value, float | str) and re.fullmatch(pattern, str(value)):
        return Fraction(str(value))
    raise InputError(f"{value!r} is not an exact number such as 3, '0.1' or '-3/4'")


def parse_value(value: object) -> Fraction | tuple[Fraction, ...]:
    """An exact number, or a vector of them from a list."""
    if isinstance(value, list | tuple) and value:
        return tuple(map(parse_number, value))
    return parse_number(value)


def binding(term: Term) -> int:
    """How tightly the outermost operator binds; 5 for whatever never needs brackets."""
    if isinstance(term, Fraction):
        return 1 if term < 0 else 5 if term.denominator == 1 else 2
    strengths = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 2, "^": 4}
    return strengths.get(term.name, 5) if isinstance(term, Call) else 5


def show(term: Term, least: int = 0) -> str:
    """Text that parses to a term of the same value, in brackets if it binds less tightly than ``least``."""
    level = binding(term)
    if not isinstance(term, Call):
        text = str(term)
    elif term.name == "neg":
        text = "-" + show(term.arguments[0], 3)
    elif level == 5:
        text = f"{term.name}({', '.join(map(show, term.arguments))})"
    else:
        left, right = term.arguments
        joint = f" {term.name} " if level == 1 else term.name
        text = show(left, 5 if term.name == "^" else level) + joint + show(right, level + 1)
    return f"({text})" if level < least else text


def _statements(text: str) -> list[ast.stmt]:
    # Python would take eˣ for a name, and x²^3 for x^(2^3).
    letters = (sign for sign in text if sign.isalpha() and decomposition(sign).startswith("<super>"))
    if any(letters) or re.search(r"[⁰¹²³⁴⁵⁶⁷⁸⁹]\s*(\^|\*\*)", text):
        raise InputError(f"cannot read {text!r}: write its raised exponent with ^")
    source = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda raised: f"^({raised[0].translate(_RAISED)})", text)
    source = re.sub(r"√\s*([\w.]+)(?![\w.(^]|\*\*)", r"√(\1)", source).replace("√(", " sqrt(")
    source = re.sub(r"\bπ\b", "pi", source)
    for written, plain in _SPELLINGS.items():
        source = source.replace(written, plain)
    source = "\n".join(part.strip() for part in " ".join(source.split()).split(";"))
    if "#" in source:
        raise InputError(f"cannot read {text!r}: '#' has no meaning in a bound")
    try:
        tree = ast.parse(re.sub(r"\blambda\b", "LAMBDA", source))
    except (SyntaxError, ValueError) as error:
        raise InputError(f"cannot read {text!r}: {error.args[0]}") from None
    except (RecursionError, MemoryError):
        raise InputError(f"cannot read {text[:60]!r}…: it is nested too deeply") from None
    lines = source.encode().split(b"\n")
    level: list[ast.AST] = [tree]
    for _ in range(_DEEPEST):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
        for node in level:
            # Python rounds a decimal to a float, and folds letters such as ϵ and ε, so both are read again.
            if isinstance(node, ast.Name | ast.Constant):
                written = lines[node.lineno - 1][node.col_offset : node.end_col_offset].decode()
                if isinstance(node, ast.Name):
                    node.id = written
                elif isinstance(node.value, float):
                    node.kind = written
    if level:
        raise InputError(f"cannot read {text[:60]!r}…: it is nested too deeply; define names for its parts")
    return tree.body


def _links(chain: ast.Compare) -> list[Relation]:
    if any(type(sign) not in _COMPARISONS for sign in chain.ops):
        raise InputError(f"{ast.unparse(chain)!r} must compare with one of {' '.join(_COMPARISONS.values())}")
    sides = pairwise(map(_term, [chain.left, *chain.comparators]))
    signs = (_COMPARISONS[type(sign)] for sign in chain.ops)
    return [Relation(left, sign, right) for sign, (left, right) in zip(signs, sides, strict=True)]


def _name(node: ast.expr) -> str:
    if not isinstance(node, ast.Name) or node.id in CONSTANTS:
        raise InputError(f"{ast.unparse(node)!r} stands where a variable's name is needed")
    return node.id


def _term(node: ast.expr) -> Term:
    match node:
        case ast.Constant(value=int() | float() as value, kind=digits):
            return parse_number(digits or value)
        case ast.Name(id=name):
            return name
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return Call("neg", (_term(operand),))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return Call(_OPERATORS[type(operator)], (_term(left), _term(right)))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name in BINDERS:
                if len(arguments) != BINDERS[name]:
                    raise InputError(f"{name} takes {BINDERS[name]} arguments: {ast.unparse(node)!r}")
                _name(arguments[1])
            name, terms = _SYNONYMS.get(name, name), tuple(map(_term, arguments))
            ends = terms[2:] if name in BINDERS else terms[1:] if name == "norm" else ()
            if any(found.lower() in ("inf", "infty", "infinity") for end in ends for found in names(end)):
                raise InputError(f"infinity is written oo: {ast.unparse(node)!r}")
            if name in ("max", "min") and len(terms) > 2:
                return reduce(lambda left, right: Call(name, (left, right)), terms)
            if name == "log10" and len(terms) == 1:
                name, terms = "log", (*terms, Fraction(10))
            if name == "log" and len(terms) == 2:
                quotient = Call("/", tuple(Call("log", (term,)) for term in terms))
                return Call("log2", terms[:1]) if terms[1] == 2 else quotient  # It is exact at powers of 2.
            return Call(name, terms)
    raise InputError(f"{ast.unparse(node)!r} is not made of numbers, names, + - * / ^ and function calls")
