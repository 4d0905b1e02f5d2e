"""A table of lower and upper bounds, such as Figure 1 of Price and Woodruff, with the gaps derived."""

from collections.abc import Mapping
from typing import Any

from verify.algebra.deciding import describe_point
from verify.algebra.notation.language import Call, parse_hypotheses, parse_value, show
from verify.algebra.numeric import reals
from verify.algebra.numeric.evaluation import Point
from verify.algebra.steps import Theorem
from verify.errors import InputError
from verify.results import Table
from verify.running.context import Context


async def gaps(context: Context, theorem: Theorem) -> Table:
    at = {name: parse_value(value) for name, value in theorem.gaps_at.items()}
    rows = [
        [step.source.removeprefix(f"{theorem.source}, "), *await context.call(_row, given, theorem.gaps_at)]
        for step in theorem.steps
        if step.statement
        and {"lower", "upper"} <= {*parse_hypotheses(given := step.statement.given).definitions}
    ]
    title = f"The bounds without their constants. The example is {describe_point(at)}"
    return Table(title, ("Setting", "Lower bound", "Upper bound", "Gap", "In the example"), rows)


def _row(given: str, at: Mapping[str, Any]) -> tuple[str, str, str, float]:
    """The definitions ``lower`` and ``upper`` of ``given``, their quotient, and its value at a point."""
    from verify.algebra.numeric import symbolic  # here, so that only a worker loads sympy

    hypotheses = parse_hypotheses(given)
    lower, upper = (hypotheses.definitions[name] for name in ("lower", "upper"))
    point = Point({name: parse_value(value) for name, value in at.items()}, hypotheses)
    if not point.is_admissible():
        raise InputError(f"the table's example does not meet the hypotheses: {given}")
    gap = symbolic.write(symbolic.opaque(quotient := Call("/", (upper, lower))).factor())
    return _pretty(show(lower)), _pretty(show(upper)), _pretty(gap), reals.approximate(point.value(quotient))


def _pretty(text: str) -> str:
    spellings = {"sqrt(eps)": "√ε", "eps": "ε", "delta": "δ", "log2": "log", "*": "·", "^2": "²", "^3": "³"}
    for plain, pretty in spellings.items():
        text = text.replace(plain, pretty)
    return text
