"""Text and numbers as every output shows them."""

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from verify.results import RUN_FALSE_ALARM, Evidence

# Controls (which begin every escape sequence), line separators, direction overrides, invisible
# characters, lone surrogates, and the two characters that XML forbids. Tab and newline are handled apart.
_UNSAFE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u2069"
    r"\ud800-\udfff\ufeff\ufff9-\ufffb\ufffe\uffff]"
)


def block(text: object) -> str:
    r"""``text`` with its lines kept, and whatever could steer a display spelled out.

    >>> print(block("\x1b[2Jgone\u202e"))
    \x1b[2Jgone\u202e
    """
    lines = str(text).replace("\r\n", "\n")
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), lines)


def fenced(text: str) -> str:
    """A Markdown block that nothing in ``text`` can close."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}text\n{text}\n{fence}"


def line(text: object) -> str:
    """Like :func:`block`, on one line, so that a name cannot forge a line of ours."""
    return block(text).replace("\n", r"\n").replace("\t", r"\t")


def number(value: float, digits: int = 3) -> str:
    """A figure to ``digits`` significant digits; a whole number is never rounded.

    >>> [number(value) for value in (1234567, 4096.0, 1234.56, 0.012345, 1e-9, math.inf)]
    ['1,234,567', '4,096', '1,235', '0.0123', '1e-09', '∞']
    """
    if isinstance(value, int):
        return f"{value:,}"
    if math.isnan(value):
        return "NaN"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def ratio(value: float) -> str:
    """Error over bound in a few characters, never rounded to the other side of 1.

    >>> [ratio(value) for value in (0.0, 0.004, 0.62, 0.999, 1.0, 1.001, 37.2, 3e8)]
    ['0', '<.01', '0.62', '0.99', '1.00', '1.01', '37', '3e8']
    """
    if not math.isfinite(value) or value <= 0:
        return number(value)
    if value < 0.005:
        return "<.01"
    if value < 9.995:
        return f"{min(value, 0.99) if value < 1 else max(value, 1.01) if value > 1 else 1:.2f}"
    return f"{value:.0f}" if value < 999.5 else re.sub(r"e\+0*", "e", f"{value:.0e}")


def percent(share: float, *, signed: bool = False) -> str:
    """A share of a whole, with enough digits to be read however small it is.

    >>> [percent(share) for share in (0.0, 0.5, 0.0125, 0.99996, 12.5, 3e-5, 1.25e-7)]
    ['0%', '50%', '1.25%', '99.996%', '1,250%', '0.003%', '1.25e-07']
    >>> percent(0.031, signed=True)
    '+3.1%'
    """
    sign = "+" if signed and share > 0 else ""
    if not math.isfinite(share) or 0 < abs(share) < 1e-6:
        return sign + number(share)
    if 0.999 < abs(share) < 1:
        return f"{sign}{100 * share:.{min(math.ceil(-math.log10(1 - abs(share))), 15)}g}%"
    return f"{sign}{number(100 * share)}%"


def duration(seconds: float) -> str:
    """A rough time.

    >>> [duration(seconds) for seconds in (0.4, 45, 200, 9000, 10**6)]
    ['0.4 seconds', '45 seconds', '3 minutes', '2.5 hours', '12 days']
    """
    if seconds < 100:
        return f"{number(float(seconds), 2)} seconds"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} minutes"
    hours = seconds / 3600
    return f"{number(hours, 2)} hours" if hours < 48 else f"{hours / 24:,.0f} days"


def cell(value: object) -> str:
    """A table's entry or a fact."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return number(value, 4)
    if isinstance(value, dict):
        return ", ".join(f"{line(name)} {cell(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(cell, value)) + "]"
    return line(value)


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def some(names: list[str], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"


def evidence_text(evidence: Evidence) -> str:
    """What the sequential test saw, in a sentence."""
    seen = f"failed {evidence.failures:,} of {count(evidence.trials, 'fresh trial')}"
    if abs(evidence.rate * evidence.trials - evidence.failures) > 1e-6:
        seen = f"{percent(evidence.rate)} failed on average over {count(evidence.trials, 'fresh trial')}"
    what, allowed = "failure rate", f"δ={number(evidence.tested_delta)}"
    limit = number(evidence.tested_delta)
    if evidence.slack != 1 and evidence.verdict != "violated":
        stated = number(evidence.tested_delta / evidence.slack)
        limit += f" (the stated {stated} with a slack of {evidence.slack:g})"
    if evidence.quantity:
        what, allowed = "it is", f"the allowed {limit}"
        seen = f"{evidence.quantity} {number(evidence.rate)} over {count(evidence.trials, 'fresh trial')}"
    if evidence.verdict == "violated":
        # More digits where two would not tell the bound from the δ that it refutes.
        low = _rounded(evidence.low, 2 if evidence.low > 1.1 * evidence.tested_delta else 4, ROUND_FLOOR)
        alarm = _rounded(max(evidence.false_alarm, RUN_FALSE_ALARM), 1, ROUND_CEILING)
        against = f", against {allowed}" if evidence.quantity else ""
        return f"{seen}; {what} above {low}{against} (false alarm below {alarm})"
    if evidence.verdict == "pass":
        return f"{seen}; {what} below {limit} at 99% confidence"
    interval = (
        f"between {_rounded(evidence.low, 3, ROUND_FLOOR)} and {_rounded(evidence.high, 3, ROUND_CEILING)}"
    )
    return f"{seen}; {what} {interval}, against {allowed}"


def _rounded(bound: float, digits: int, direction: str) -> str:
    """A bound, rounded to the side on which it stays true."""
    return number(float(Context(digits, direction).create_decimal(f"{bound:.12g}")), digits)
