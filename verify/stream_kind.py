"""A kind of stream as a declaration. The engine, the scripts, ``init`` and ``list`` all read it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from verify.judging import Grade, judge_near

_UPDATE, _QUESTION = r"\w+\(\w+(, *\w+)?\)", r"\w+\(\w*\)"

#: Takes the arguments of some calls, their answers and what ``truth`` returned.
Judge = Callable[[Sequence[Any], Sequence[Any], Any], Iterable[Grade]]


#: The claim's parameters by name.
Parameters = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Moment:
    """What a question's ``truth`` is given. Keys are numbers here, which stand for each trial's own.

    Parameters
    ----------
    state, other
        The models of the object that is asked, and of the question's ``other`` object if it takes one.
    arguments
        One for each call; None where the question takes no key or number.
    params
        The claim's parameters. Among them are ``rtol``, ``slack``, ``quantiles`` and ``saturates_at`` if the
        kind has these, and the name of the ``guarantee`` if it has several.
    fixed_luck
        Whether neither the keys nor the target's hashes change between trials, so that bad luck would repeat.
    overloaded
        Whether the object is past ``--saturates-at``, or is a filter past its capacity. It may then raise.
    probes
        How many absent keys a thorough question names.
    constants
        The whole numbers in the target's code, which may be its limits.
    """

    state: Any
    other: Any
    arguments: Sequence[Any]
    params: Parameters
    fixed_luck: bool = False
    overloaded: bool = False
    probes: int = 0
    constants: Sequence[int] = ()


@dataclass(frozen=True)
class Mean:
    """A promise about an average, in place of a failure rate. A grade's ratio is the quantity over its limit.

    Parameters
    ----------
    quantity
        What reports call it.
    limit
        The most that it may be on average.
    power
        1 for a plain average, and 2 for a root mean square.
    """

    quantity: str
    limit: float
    power: int = 1

    def __post_init__(self) -> None:
        if self.power not in (1, 2) or not self.limit > 0:
            raise ValueError(f"{self} must have a limit above 0, and a power of 1 or 2")

    @property
    def threshold(self) -> float:
        """The mean loss at the limit. It is small enough that a loss above 1 is rare there."""
        return 0.5 if self.power == 1 else 0.2

    def loss(self, ratio: Any) -> Any:
        """For one observation that is ``ratio`` times the limit."""
        return self.threshold * ratio**self.power

    def value(self, loss: float) -> float:
        return float(self.limit * (loss / self.threshold) ** (1 / self.power))


@dataclass(frozen=True, eq=False)
class Question:
    """Something that a sketch is asked, its true answer, and how an answer is judged.

    Parameters
    ----------
    call
        The method, as in ``"estimate()"``, ``"query(key)"`` or ``"jaccard(other)"``.
    truth
        Takes a ``Moment``, and returns what is expected of its calls: as a rule ``near(...)``. Keys are
        numbers there. To expect the real ones, return a function of the list that maps each number to its
        key.
    judge
        Takes the calls' arguments, their answers and what was expected, and yields a ``Grade`` for each call.
        The default judges ``near``. Scripts copy its source, so it is a function at the top of a file.
    ask
        The value of ``--ask`` that adds this question. A kind's first question needs none.
    promise
        What is promised of the answer, in a line.
    together
        Whether the calls of one burst are judged as a whole, with one grade.
    exact
        Whether an answer is right or wrong, with nothing between. It may then be a container.
    lists_keys
        Whether an answer lists keys. They must then have the type that they were given in.
    may_be_view
        Whether an answer is a container that may follow the sketch's state. It is then copied at once.
    changes_nothing
        Whether both objects must answer the kind's first question as before, after this one on the two.
    mean
        Takes the parameters. Returns a ``Mean`` if the promise is about an average, and otherwise None.
    ranks
        For a sampler, whose choice is then tested for uniformity. Takes an answer and what was expected, and
        returns the ranks of the chosen ones. The truth is a dict with the ``candidates``, and how many of
        them are ``kept``. Scripts copy this function too.
    diagnose
        Takes one call's grades over fresh trials, and says in a sentence what sort of fault they show.
    unit
        For curves: what a grade's ``error`` is, or a function of the parameters that says so.
    shares
        For further curves. Takes the answers and what was expected, and gives by name a number and its total.
    """

    call: str
    truth: Callable[[Moment], Any]
    judge: Judge = judge_near
    _: KW_ONLY
    ask: str = ""
    promise: str = ""
    together: bool = False
    exact: bool = False
    lists_keys: bool = False
    may_be_view: bool = False
    changes_nothing: bool = False
    mean: Callable[[Parameters], Mean | None] | None = None
    ranks: Callable[[Any, Any], list[int]] | None = None
    diagnose: Callable[[Sequence[Grade]], str] | None = None
    unit: str | Callable[[Parameters], str] = "error"
    shares: Callable[[Sequence[Any], Any], Mapping[str, tuple[int, int]]] | None = None

    @property
    def method(self) -> str:
        return self.call.partition("(")[0]

    @property
    def parameter(self) -> str:
        return self.call.partition("(")[2].removesuffix(")")


@dataclass(frozen=True, kw_only=True, eq=False)
class StreamKind:
    """A kind of sketch that takes a stream, for ``--kind file.py:NAME``.

    It gets every sweep of lengths and keys, merges, round trips, batches, shrinking, a script and ``exec:``.

    Parameters
    ----------
    promises
        By the name that reports give the guarantee, what it promises. The first is the default.
    update
        The method that takes the stream: ``"add(key)"`` or ``"update(key, weight)"``, under any name.
    questions
        The first is always asked, and the others by ``--ask``.
    model
        Takes the claim's parameters, and returns an exact sketch that has ``update(key, weight)``, and
        ``merge(other)`` if merges are to be tried. The default has ``counts``, a dict by key; the sums
        ``l1`` of their magnitudes and ``squares`` of their squares; and the number of ``updates``.
    needs
        The parameters that a claim must state.
    families
        Hard inputs beside the shared sweeps. By name, a function that takes a builder and the parameters.
    shares_hashes
        Whether objects need one seed to be merged. If not, each gets its own.
    flags
        Those that it takes beside the common ones, out of ``capacity``, ``key_range``, ``weights``, ``phi``,
        ``fp_rate``, ``std_error``, ``slack``, ``quantiles``, ``signs``, ``saturates_at`` and ``signal``.
    defaults
        Takes the stated parameters, and returns those that a claim has unless it states them. ``--rtol``,
        ``--slack`` and ``--quantiles`` apply only if it gives them a value. It may set the domain too, as
        ``weights`` or ``keys``, and may raise ``InputError``.
    inputs
        The name of a built-in kind of stream, such as ``"distinct"``, whose hard inputs and adaptive attacks
        this kind gets too. Its update and its first question must take the same arguments.
    """

    promises: Mapping[str, str]
    update: str
    questions: Sequence[Question]
    model: Callable[[Parameters], Any] | None = None
    needs: Sequence[str] = ()
    families: Mapping[str, Callable[[Any, Parameters], None]] = field(default_factory=dict)
    shares_hashes: bool = True
    flags: Sequence[str] = ("capacity", "key_range", "weights")
    defaults: Callable[[Parameters], Parameters] | None = None
    inputs: str = ""

    def __post_init__(self) -> None:
        if not self.questions or not all(isinstance(each, Question) for each in self.questions):
            raise TypeError(f"questions={self.questions!r} must be a list of at least one verify.Question")
        if not all(each.ask for each in self.questions[1:]):
            raise ValueError("each question after the first needs an `ask`, by which --ask adds it")
        if not isinstance(self.families, Mapping) or not all(map(callable, self.families.values())):
            raise TypeError(f"families={self.families!r} must be a dict of functions by name")
        for name, names in (("needs", self.needs), ("flags", self.flags)):
            if isinstance(names, str):
                raise TypeError(f"{name}={names!r} must be a list, such as [{names!r}]")
        for call, form in ((self.update, _UPDATE), *((each.call, _QUESTION) for each in self.questions)):
            if not re.fullmatch(form, call):
                raise ValueError(
                    f"{call!r} must be a call such as 'add(key)', 'update(key, weight)' or 'query(key)'"
                )
