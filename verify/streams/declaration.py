"""A kind of stream as a declaration. The engine, the scripts, ``init`` and ``list`` all read it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from verify.streams.judging import Grade, judge_near

_UPDATE, _QUESTION = r"\w+\(\w+(, *\w+)?\)", r"\w+\(\w*\)"

#: Takes the arguments of some calls, their answers and what ``truth`` returned.
Judge = Callable[[Sequence[Any], Sequence[Any], Any], Iterable[Grade]]


class Moment(NamedTuple):
    """What is known when a question is put. Keys are numbers here, which stand for each trial's own."""

    #: The model of the object that is asked, and of the question's ``other`` object if it takes one.
    state: Any
    other: Any
    #: One for each call; None where the question takes no key or number.
    arguments: Sequence[Any]
    params: Mapping[str, Any]
    #: Whether neither the keys nor the target's hashes change between trials, so that bad luck would repeat.
    fixed_luck: bool = False
    claim: Any = None
    space: Any = None


@dataclass(frozen=True, eq=False)
class Question:
    """Something that a sketch is asked, its true answer, and how an answer is judged.

    Parameters
    ----------
    call
        The method, as in ``"estimate()"``, ``"query(key)"`` or ``"jaccard(other)"``.
    truth
        Takes a moment, which has the model as ``state``, the ``other`` object's model, the ``arguments`` of
        some calls and the claim's ``params``. Returns what is expected of those calls: as a rule
        ``near(...)``. Keys are numbers there. To expect the real ones, return a function of the list that
        maps each number to its key.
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
    """

    call: str
    truth: Callable[[Moment], Any]
    judge: Judge = judge_near
    ask: str = field(default="", kw_only=True)
    promise: str = field(default="", kw_only=True)
    together: bool = field(default=False, kw_only=True)
    exact: bool = field(default=False, kw_only=True)

    # The fields below take sparsecheck's inner types, and may change.

    #: Takes the claim. For a promise about an average in place of a failure rate, returns its ``Mean``.
    mean: Callable[[Any], Any] = field(default=lambda claim: None, kw_only=True)
    #: Whether ``judge`` gives the ratios that ``judge_near`` would, so that many can be worked out at once.
    grades_as_near: bool = field(default=False, kw_only=True)
    #: Whether an answer is a list of keys, which must have the type that they were given in.
    lists_keys: bool = field(default=False, kw_only=True)
    #: Whether an answer is a container that may follow the sketch's state. It is then copied at once.
    may_be_view: bool = field(default=False, kw_only=True)
    #: Whether the answers to the kind's first question must be the same after it, for both objects.
    changes_nothing: bool = field(default=False, kw_only=True)
    #: Takes the calls, their answers and by place what was expected, and corrects that for what the
    #: updates returned. Scripts copy it.
    amend: Callable[[Sequence[Any], Sequence[Any], dict[int, Any]], dict[int, Any]] | None = field(
        default=None, kw_only=True
    )
    #: For curves. Takes the claim, and says what a grade's ``error`` is.
    unit: Callable[[Any], str] = field(default=lambda claim: "error", kw_only=True)
    #: For curves. Takes the answers and what was expected, and gives by metric a number and its total.
    shares: Callable[[Sequence[Any], Any], Mapping[str, tuple[int, int]]] | None = field(
        default=None, kw_only=True
    )
    #: Takes one question's grades over fresh draws, and says what sort of fault they show.
    diagnose: Callable[[Sequence[Grade]], str] | None = field(default=None, kw_only=True)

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
        By the name that reports give the guarantee, what it promises.
    update
        The method that takes the stream: ``"add(key)"`` or ``"update(key, weight)"``, under any name.
    questions
        The first is always asked, and the others by ``--ask``.
    model
        Takes the claim's parameters, and returns an exact sketch that has ``update(key, weight)``, and
        ``merge(other)`` if merges are to be tried. The default has ``counts``, a dict by key, and their
        sum ``l1``.
    needs
        The parameters that a claim must state.
    families
        Hard inputs beside the shared sweeps. By name, a function that takes a builder and the parameters.
    shares_hashes
        Whether objects need one seed to be merged. If not, each gets its own.
    """

    promises: Mapping[str, str]
    update: str
    questions: Sequence[Question]
    model: Callable[[Mapping[str, Any]], Any] | None = None
    needs: Sequence[str] = ()
    families: Mapping[str, Callable[[Any, Mapping[str, Any]], None]] = field(default_factory=dict)
    shares_hashes: bool = True

    # The fields below take sparsecheck's inner types, and may change.

    #: The types that witnesses may name, and a function of a name and the parameters that makes one.
    guarantee_types: Sequence[Any] = ()
    guarantee: Callable[[str, Any], Any] | None = None
    #: The ``Option``s beside the common ones; None for the usual.
    options: Sequence[Any] | None = None
    #: Takes the stated parameters, and returns those that a claim has unless it states them.
    defaults: Callable[[Any], Mapping[str, Any]] = field(default=lambda params: {})
    #: A ``StreamSpace`` that says what is legal and what is hard, and a function of the claim for its fields.
    space: Any = None
    space_fields: Callable[[Any], dict[str, Any]] | None = None
    #: The optional method that takes a key out, where an update has no weight.
    removal: str = ""
    #: Takes the claim and an object's model. Whether the target is past a limit at which it may raise.
    overloaded: Callable[[Any, Any], bool] | None = None
    #: Whether its answers show its seed. If not, a target is taken to use the seed that it names.
    shows_seed: bool = True
    adaptive_attacks: Mapping[str, Any] = field(default_factory=dict)
    #: For a sampler: a function of the space for its family; one of an answer and what was expected for the
    #: ranks that were chosen, which scripts copy; and whether δ leaves no room for a bias.
    uniformity: tuple[Any, Any, bool] | None = None

    def __post_init__(self) -> None:
        if not self.questions or not all(isinstance(each, Question) for each in self.questions):
            raise TypeError(f"questions={self.questions!r} must be a list of at least one verify.Question")
        if not all(each.ask for each in self.questions[1:]):
            raise ValueError("each question after the first needs an `ask`, by which --ask adds it")
        for call, form in ((self.update, _UPDATE), *((each.call, _QUESTION) for each in self.questions)):
            if not re.fullmatch(form, call):
                raise ValueError(
                    f"{call!r} must be a call such as 'add(key)', 'update(key, weight)' or 'query(key)'"
                )
