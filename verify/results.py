"""Results are plain data, and every report is a function of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Verdict = Literal["pass", "violated", "inconclusive", "error"]

#: The chance of any false ``violated`` in a whole run.
RUN_FALSE_ALARM = 1e-6

#: ``--trials N`` lets a pass confirm a δ of this over N.
TRIALS_TIMES_DELTA = 50

SKIPPED_ON_REQUEST = "left out by --skip"


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What a sequential test of a failure rate saw."""

    verdict: Verdict
    trials: int
    #: Trials with any wrong answer; ``rate`` is the mean share of those. Where a ``quantity`` is measured, no
    #: one answer is wrong, and this counts the trials that raised or whose error reached the cap.
    failures: int
    rate: float
    #: Each end holds at 99% confidence; after a violation the lower one holds at ``false_alarm``.
    low: float
    high: float
    #: The claimed δ, the tolerance on it, and the δ that a pass certifies (tolerance included).
    delta: float
    tolerance: float
    tested_delta: float
    false_alarm: float
    #: For an inconclusive test, how many trials should settle it; None if no number would.
    trials_needed: int | None = None
    #: What ``rate``, its bounds and the deltas measure, if not a failure rate: "false-positive rate".
    quantity: str = ""
    #: The factor by which the deltas exceed the figure that was stated for that quantity.
    slack: float = 1.0

    @property
    def reached(self) -> bool:
        """Whether the test was of the claimed δ, and not of a larger one."""
        return self.tested_delta <= (self.delta + self.tolerance) * (1 + 1e-9)


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A violation, told so that its reader can act on it."""

    #: The family and the member, as in "scale: entries near 1e-09".
    attack: str
    #: What went wrong, without figures, as in "error above the bound" or "raised ValueError".
    cause: str
    #: The simplest instance that still fails and what happened on it, and the path of its witness.
    smallest: str = ""
    smallest_witness: str | None = None
    #: A sentence that names the flag which would exclude such inputs.
    advice: str = ""
    #: The id of the result that stands for this one, when both come from one fault.
    same_cause_as: str | None = None
    #: The path of a script that shows the fault without sparsecheck. A note in Markdown has the same stem.
    script: str | None = None


@dataclass(frozen=True)
class Paragraph:
    text: str
    heading: str = ""


@dataclass(frozen=True)
class Formula:
    """One line of mathematics, as LaTeX that Matplotlib's mathtext can set and as plain text."""

    latex: str
    text: str
    label: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | int | float | None]]


@dataclass(frozen=True)
class Series:
    """One curve. ``low`` and ``high`` give an interval at each point; a ``reference`` is not our data."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    low: Sequence[float] | None = None
    high: Sequence[float] | None = None
    style: Literal["measured", "line", "points", "reference"] = "measured"


@dataclass(frozen=True)
class Marker:
    """A labelled straight line across a plot, at ``value`` on ``axis``."""

    label: str
    value: float
    axis: Literal["x", "y"] = "x"


@dataclass(frozen=True, kw_only=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    markers: Sequence[Marker] = ()
    log_x: bool = False
    log_y: bool = False
    caption: str = ""


Section = Paragraph | Formula | Table | Plot


@dataclass(frozen=True, kw_only=True)
class Result:
    """One verdict. It holds nothing that differs between two runs with equal seeds."""

    #: ``topic/subject/part``, where the subject is a scheme, a game, a study or a paper.
    id: str
    verdict: Verdict
    #: One line that says what was found, with its figures.
    summary: str
    expected: Verdict = "pass"
    #: What was claimed, as in "my.py:solve  exact recovery, n=256 m=100 k=8 δ=0.05".
    claim: str = ""
    vacuous: bool = False
    trials: int = 0
    source: str = ""
    #: A path inside the report's folder.
    witness: str | None = None
    evidence: Evidence | None = None
    #: How close the trials came to the bound, as error over bound: the median trial and the worst.
    median_ratio: float | None = None
    worst_ratio: float | None = None
    finding: Finding | None = None
    traceback: str = ""
    notes: Sequence[str] = ()
    sections: Sequence[Section] = ()
    #: Further JSON values, which report.json writes beside the fields above, such as ``certified_k``.
    facts: Mapping[str, Any] = field(default_factory=dict)

    @property
    def topic(self) -> str:
        return self.id.split("/")[0]

    @property
    def subject(self) -> str:
        return self.id.split("/")[1]

    @property
    def wrong(self) -> bool:
        """Whether the check reached a verdict, and not the expected one."""
        return self.verdict in ("pass", "violated") and self.verdict != self.expected


@dataclass(frozen=True)
class Skipped:
    """Something that was not checked, and why."""

    id: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Report:
    """Everything that one command found."""

    #: ``seed``, ``profile``, ``command``, ``started``, ``seconds``, ``jobs``, ``versions``, ``false_alarm``;
    #: ``partial``, the reason why the run ended early, or None; and ``output``, which maps a check's id to
    #: lines that summarise what its target printed and warned. ``gone`` and ``unmatched`` list globs, if any.
    run: Mapping[str, Any]
    results: Sequence[Result]
    skipped: Sequence[Skipped] = ()
    #: The JSON content of each witness, by its path inside the folder.
    witnesses: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    #: The text of the scripts, notes and data that stand beside witnesses, by path. They are only written.
    attachments: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def exit_status(self) -> int:
        if any(result.wrong for result in self.results):
            return 1
        verdicts = {result.verdict for result in self.results}
        if "error" in verdicts:
            return 2
        return 3 if "inconclusive" in verdicts or self.run.get("partial") else 0
