"""A kind of target: its methods, guarantees and options, its adversaries, and how a trial is judged."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from adversaries.dials import Dial
from adversaries.family import Domain, Family, Instance, Member, Rng, quick_rng
from schemes.guarantees import Guarantee
from verify.claims.claim import Claim
from verify.claims.named_guarantee import NamedGuarantee
from verify.claims.options import Option
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.kinds.answers import WRONG_TYPE
from verify.results import Plot
from verify.running import closing
from verify.running.outcome import Outcome, TargetFailedError
from verify.scripts.recipe import Recipe
from verify.serial import from_data, to_data
from verify.stream_kind import Mean

Example = TypeVar("Example")

#: The behaviour of a target that failed on the plain input which should have shown it.
FAILED = "failed"


@dataclass(frozen=True)
class Contracts(Generic[Example]):
    """What every target of a kind owes its callers, whatever its guarantee. One example refutes each."""

    #: By name: the promise, and a function that says what is wrong with an example, or "" if nothing is.
    laws: Mapping[str, tuple[str, Callable[[Claim, Example], str]]]
    #: So many examples, the simplest first. An example is a dataclass that ``str`` describes.
    examples: Callable[[Claim, Rng, int], Iterator[Example]]
    read: Callable[[Mapping[str, Any]], Example]
    #: For a law's name and an example: how a script repeats it, and with which seed.
    recipe: Callable[[Claim, str, Example], tuple[Recipe, int] | None] | None = None
    #: A legal example that is made from this one, for shrinking. With every dial at its top it is the same.
    plainer: Callable[[Claim, Example, Dial], Example] | None = None
    #: A small legal example that is made of dials alone. Hypothesis tries some of these before the others.
    small: Callable[[Claim, Dial], Example] | None = None


@dataclass(frozen=True)
class Uniformity(Generic[Instance]):
    """For a target that must choose uniformly among some entries."""

    family: Callable[[Claim], Family[Instance]]
    #: How many entries an instance has to choose from, and how many of them an answer holds.
    sizes: Callable[[Claim, Instance], tuple[int, int]]
    #: One trial, and the ranks of the chosen entries if the answer is a valid one.
    choice: Callable[[Claim, Instance, int], tuple[Outcome, list[int] | None]]
    #: How a script gets those ranks from an answer and from what was expected.
    ranks: Callable[[Any, Any], list[int]]
    #: Whether every entry's chance must be exactly equal. If not, δ may go to a bias.
    exact: bool


@dataclass(frozen=True)
class Bout(Generic[Instance]):
    """How one adaptive attack ended. Its ``outcome`` has a cause only if the last answer was off."""

    outcome: Outcome
    queries: int
    updates: int
    #: The input that was judged. It is built only for a witness.
    instance: Callable[[], Instance]


@dataclass(frozen=True)
class AdaptiveAttack:
    """Chooses each step from the answers so far, inside the claim's domain and by public methods alone."""

    about: str
    #: One trial, given the kind, the claim, a seed, and how many times its usual budget it may use.
    play: Callable[[Any, Claim, int, int], Bout[Any]]


class Kind(ABC, Generic[Instance]):
    """Stateless. An instance is a frozen dataclass of numbers, text, arrays, tuples and such dataclasses."""

    #: Those that its witnesses may name, unless it has a ``NamedGuarantee``.
    guarantee_types: tuple[type[Guarantee], ...] = ()
    instance_type: type[Instance]

    #: How the target is called, as in ``measure(x)``.
    methods: tuple[str, ...] = ()
    #: Whether the target is a function that is given the data and answers, and so builds no object.
    is_function = False
    #: Further methods, each after the flag that has it called, and what is promised of them.
    optional_methods: Mapping[str, str] = {}
    #: What ``--guarantee`` takes for this kind, and what each promises.
    promises: Mapping[str, str] = {}
    #: The options beside the common ones.
    options: tuple[Option, ...] = ()
    #: The parameters that must be stated.
    needs: tuple[str, ...] = ()
    #: Parameters that shape the input, so that the target need not name them.
    input_shape: tuple[str, ...] = ()
    #: What each family attacks, for ``sparsecheck list``.
    attacks: Mapping[str, str] = {}
    #: What ``--adaptive`` runs, by name.
    adaptive_attacks: Mapping[str, AdaptiveAttack] = {}
    #: How the cause begins when an answer has the wrong type. An adapter that gives no other is at fault.
    wrong_type = WRONG_TYPE
    contracts: Contracts[Any] | None = None
    #: Whether instances are cheap to draw, so that a member is judged over fresh draws even with a seed.
    redraws = False
    uniformity: "Uniformity[Any] | None" = None

    # Stating a claim

    def offers(self, guarantee: str) -> bool:
        return guarantee in self.promises

    def guarantee(self, name: str, params: Params, said: Statement) -> Guarantee:
        """The guarantee that this kind ``offers`` under ``name``."""
        return NamedGuarantee(name=name, delta=params.delta)

    def data(self, said: Statement, domain: Domain) -> tuple[dict[str, Any], dict[str, int]]:
        """The user's own data as fields of a claim, and the parameters that their shapes imply."""
        if "signal" not in said.options:
            return {}, {}
        signal = said.signal()
        return {"signal": signal}, {"n": signal.n}

    def usual_domain(self, claim: Claim) -> Mapping[str, Any]:
        """Fields of the domain that hold unless the claim states them."""
        return {}

    def completed(self, claim: Claim) -> Claim:
        """The claim with what its options imply. Raises ``InputError`` if they do not go together."""
        return claim

    # A first look at the target

    def behaviour(self, claim: Claim, seed: int) -> object:
        """Something observable that is equal for two seeds only if the trial has no randomness.

        Raises ``InputError`` if the target does not have this kind's shape.
        """
        claim.call(seed)
        return seed

    def exercises(self, instance: Instance) -> bool:
        """Whether a trial of it gives each of the required methods something to do."""
        return True

    def promises_every_input(self, claim: Claim) -> bool:
        """Whether δ is 0 by the nature of the promise. ``--strict`` then does not ask to reach it."""
        return False

    def length(self, claim: Claim) -> int | None:
        """How many measurements would read the whole input, and so make a result vacuous."""
        return claim.params.get("n")

    def memory(self, claim: Claim) -> float:
        """Roughly the bytes that one worker needs."""
        return 0

    # Trials

    @abstractmethod
    def families(self, claim: Claim) -> Sequence[Family[Instance]]:
        """Every family that applies, the plainest first. Cheap: the work is in each member's ``draw``."""

    @abstractmethod
    def trial(self, claim: Claim, instance: Instance, seed: int) -> Outcome:
        """Run the target once. Build it with ``claim.call`` and call its methods through ``guard.call``.

        Either raises ``TargetFailedError`` when the target does, which counts as a failed trial.
        """

    def trials(self, claim: Claim, drawn: Iterable[tuple[Instance, int]]) -> Iterator[Outcome]:
        """The outcome of each instance under its seed. A kind whose trials are short may work ahead."""
        for instance, seed in drawn:
            try:
                with closing.scope():
                    outcome = self.trial(claim, instance, seed)
            except TargetFailedError as failure:
                outcome = failure.outcome
            yield outcome

    def against(self, claim: Claim, seed: int) -> Sequence[Family[Instance]]:
        """For a for-all claim: families built with sight of the matrix that ``seed`` gives."""
        return ()

    def generator(self, seed: int) -> Rng:
        """What an instance is drawn with. Seeding the usual one takes longer than a cheap draw."""
        return quick_rng(seed) if self.redraws else np.random.default_rng(seed)

    def calls(self, claim: Claim, instance: Instance) -> int:
        """About how much work one trial is, in simple calls of the target."""
        return 1

    def mutate(self, claim: Claim, instance: Instance, rng: Rng) -> Instance | None:
        """A legal instance near this one, for the search."""
        return None

    # Curves

    def usual(self, claim: Claim) -> Sequence[Member[Instance]]:
        """What ``sparsecheck measure`` calls random input. Each trial draws from one of these."""
        return next(family.members for family in self.families(claim) if family.members)

    def error_unit(self, claim: Claim) -> tuple[str, float]:
        """What an error is on a plot's axis, and the error of an outcome whose ratio is 1."""
        return "error over its bound", 1.0

    def stream_length(self, member: Member[Instance]) -> int | None:
        """For a kind whose instances are streams that are judged as a whole."""
        return None

    def transition(self, claim: Claim) -> tuple[str, float] | None:
        """A known threshold of success: its name, and a smooth margin that is positive on its safe side."""
        return None

    # Findings

    @abstractmethod
    def describe(self, claim: Claim, instance: Instance) -> str:
        """A line for a person, complete when the instance is tiny."""

    def write(self, instance: Instance) -> dict[str, Any]:
        """The instance as the data of a witness."""
        return to_data(instance)

    def read(self, data: Mapping[str, Any]) -> Instance:
        """The instance in a witness."""
        return from_data(self.instance_type, data)

    def simplify(self, claim: Claim, instance: Instance) -> Iterator[Instance]:
        """Legal and strictly simpler instances, the boldest first, for shrinking."""
        return iter(())

    def inside(self, claim: Claim, instance: Instance) -> bool:
        """Whether the claim's domain holds this instance."""
        return True

    def narrowings(self, claim: Claim) -> Sequence[str]:
        """Flags that make the domain smaller, the mildest first, beside those that members name.

        One is advised if the witness is not ``inside`` the smaller domain and its family holds there.
        """
        return ()

    def diagnose(self, claim: Claim, instance: Instance, seed: int) -> str:
        """Sentences that help to mend the failure of this trial, if the kind can tell more than its cause."""
        return ""

    def promise(self, claim: Claim) -> str:
        """What the claim promises, for someone who has not read it."""
        told = self.promises.get(claim.guarantee.tag) or next(iter(self.promises.values()), "")
        return f"{claim.guarantee}: {told}" if told else str(claim.guarantee)

    def recipe(self, claim: Claim, instance: Instance, seed: int) -> Recipe | None:
        """How a script repeats this trial without sparsecheck. It does not call the target."""
        return None

    def picture(self, claim: Claim, instance: Instance, seed: int) -> Plot | None:
        """This trial, drawn."""
        return None

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        """Notes on the whole check, such as what it leaves out. They never change a verdict."""
        return ()

    # Only the stream engine changes these. The other kinds have one question, and no keys to draw anew.

    def traits(self, claim: Claim) -> Sequence[str]:
        """Optional abilities of the target, beside the ``claim.traits`` that tell of its randomness."""
        return ()

    def about(self, claim: Claim, family: str) -> Claim:
        """The claim that this family tests, which differs from ``claim`` if it asks a further question."""
        return claim

    def mean(self, claim: Claim) -> Mean | None:
        """For a promise about an average in place of a failure rate: how its losses are scaled."""
        return None

    def redrawn(self, claim: Claim, instance: Instance, rng: Rng) -> Instance:
        """For a kind that ``redraws``: the same instance with other keys."""
        return instance

    def focused(self, claim: Claim, instance: Instance, window: tuple[int, int]) -> Instance:
        """The instance in which only this range of an outcome's ``losses`` counts."""
        return instance

    def describe_question(self, claim: Claim, instance: Instance, window: tuple[int, int]) -> str:
        """This range of the questions of a whole instance, as in "at q=0.5". It may be empty."""
        return ""

    def operations(self, instance: Instance) -> Collection[str]:
        """The optional things that it does. A fault that needs one cannot explain an input without it."""
        return ()

    def plainer(self, claim: Claim, family: str) -> Callable[[Instance, Dial], Instance] | None:
        """If Hypothesis is to shrink this family's instances first: what makes a legal variant of one."""
        return None

    def moved(self, claim: Claim, instance: Instance) -> Instance | None:
        """An instance from a wider domain with only its keys changed, so that it lies inside this one."""
        return None
