"""Families of hard instances, and the domain that they stay inside."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from schemes.validation import ParameterError, require_choice, require_int, require_real
from schemes.vectors import Floats

Instance = TypeVar("Instance")
Rng = np.random.Generator

#: The share of the member that a guarantee is chiefly about. It is tested in full, however long it is.
CENTRAL = 8.0


class _HashedSeed(ISeedSequence):
    def __init__(self, seed: int) -> None:
        self._text = b"%d" % seed

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.frombuffer(hashlib.blake2b(self._text).digest(), dtype, n_words)


def quick_rng(seed: int) -> Rng:
    """Like ``default_rng``, whose mixing of the seed takes longer than a short trial."""
    return np.random.Generator(np.random.PCG64(_HashedSeed(seed)))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Member(Generic[Instance]):
    """One setting of a family's parameters, as a distribution over instances.

    A target that ignores its seed is judged over fresh draws, so ``draw`` keeps the structure that the
    label names and randomises everything else. Otherwise one unlucky hash collision would repeat in
    every draw and condemn a sound hash.
    """

    label: str
    draw: Callable[[Rng], Instance]
    #: The flag that would put this member outside the claim's domain, such as ``--max-total 65535``.
    excluded_by: str = ""
    #: Its share of a sweep's budget of calls, beside the usual 1.
    share: float = 1.0
    #: For a member that visits every coordinate: the places, and its instance at one of them.
    places: Sequence[int] = ()
    at: Callable[[int, Rng], Instance] | None = None


@dataclass(frozen=True)
class Family(Generic[Instance]):
    """Instances that attack one weakness. A family with no members says in ``skipped`` why not."""

    name: str
    attacks: str
    members: tuple[Member[Instance], ...]
    skipped: str = ""


@dataclass(frozen=True, kw_only=True)
class Domain:
    """The inputs that a claim covers."""

    #: Every non-zero entry of a signal has a magnitude in this range.
    scale: tuple[float, float] = (1e-9, 1e9)
    #: ``int`` for 64-bit signed integers, ``str`` for any text, or ``bytes``.
    keys: str = "int"
    #: An integer key's value, or the length of text or bytes.
    key_range: tuple[int, int] | None = None
    #: ``unit``, ``positive``, ``signed`` or ``real``. Empty leaves it to the guarantee.
    weights: str = ""
    #: The count past which a target may stick or raise.
    saturates_at: int | None = None
    #: The largest sum of the magnitudes of a stream's weights.
    max_total: int = 2**40
    #: Whether the argument of a merge is never used again.
    merge_consumes: bool = False
    #: ``any`` or ``positive``, of a signal's entries.
    signs: str = "any"
    #: For a solver: whether data are complex, the most noise as a share of ‖Ax‖₂, whether A is any matrix
    #: or the ensemble's as it is, whether A is an operator, and the type of A and y.
    complex: bool = False
    noise: float = 0.0
    matrices: str = "ensemble"
    operator: bool = False
    dtype: str = "float64"

    def __post_init__(self) -> None:
        low, high = (require_real("scale", end) for end in self.scale)
        if low > high:
            raise ParameterError(f"scale={low:g}:{high:g} must be LO:HI with LO at most HI")
        require_choice("keys", self.keys, ("int", "str", "bytes"))
        require_int("max_total", self.max_total)

    def fit(self, values: Floats, peak: float = 1.0) -> Floats:
        """Rescale ``values`` into the domain, with the largest magnitude as near ``peak`` as it allows.

        Entries that are too small even with the largest at the top of the range become zero.
        """
        low, high = self.scale
        magnitudes = np.abs(values)
        if not magnitudes.any():
            return values.astype(np.float64)
        relative = magnitudes / magnitudes.max()
        kept = (relative >= low / high * (1 - 1e-12)) & (relative > 0)
        peak = min(max(peak, low / relative[kept].min()), high)
        return np.where(kept, np.sign(values) * np.clip(relative * peak, low, high), 0.0)
