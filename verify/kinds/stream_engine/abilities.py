"""What a stream's target can do, as the first look found it. A claim carries this among its traits."""

from dataclasses import dataclass, fields
from functools import lru_cache


@dataclass(frozen=True, kw_only=True)
class Abilities:
    #: The methods that it has and that fit, among all that its kind knows.
    methods: frozenset[str] = frozenset()
    #: Batch methods that it has, and that take or return something else.
    misfits: frozenset[str] = frozenset()
    #: The parameters of its constructor that take the whole stream, if it is built once.
    built_from: frozenset[str] = frozenset()
    #: The questions that get the same answer when they are put again.
    steady: frozenset[str] = frozenset()
    takes_no_seed: bool = False
    #: Whether each object draws hashes that no seed of ours fixes.
    own_randomness: bool = False
    #: Whether its update must be given a weight even if that is 1, and whether its batch form takes none.
    needs_weight: bool = False
    batch_lacks_weights: bool = False
    #: Whether objects of different seeds can be merged and loaded.
    mixes_seeds: bool = False
    #: Whether it raised on each merge across the parameters of ``--merge-with``.
    refuses_variants: bool = False
    #: Whether a new object shows what an earlier one was given.
    leaks: bool = False
    #: Whether an update's False says that the key was new, and whether a key added twice outlasts a removal.
    false_means_new: bool = False
    counts_repeats: bool = False

    def has(self, *methods: str) -> bool:
        return self.methods.issuperset(methods)

    def answers(self, method: str) -> bool:
        """Whether it has this method in either form."""
        return not self.methods.isdisjoint((method, f"{method}_many"))

    def as_traits(self) -> tuple[str, ...]:
        traits = [name for name, value in vars(self).items() if value is True]
        sets = ((name, value) for name, value in vars(self).items() if isinstance(value, frozenset))
        return (*traits, *(f"{name} {item}" for name, items in sets for item in sorted(items)))

    @staticmethod
    @lru_cache(maxsize=16)
    def of(traits: tuple[str, ...]) -> "Abilities":
        pairs = [trait.partition(" ")[::2] for trait in traits]
        values = {
            each.name: each.name in traits
            if isinstance(each.default, bool)
            else frozenset(item for name, item in pairs if name == each.name)
            for each in fields(Abilities)
        }
        return Abilities(**values)  # type: ignore[arg-type]
