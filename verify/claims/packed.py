"""A long table that goes with every job, and so must be quick to send and to hash."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any


@dataclass(frozen=True)
class Packed(Sequence[Any]):
    """A process unpacks the rows once, and only if it reads them."""

    content: bytes

    @classmethod
    def of(cls, rows: Iterable[Any]) -> "Packed":
        return cls(pickle.dumps(tuple(rows)))

    def __getitem__(self, index: Any) -> Any:
        return _unpacked(self.content)[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(_unpacked(self.content))

    def __len__(self) -> int:
        return len(_unpacked(self.content))


@lru_cache(maxsize=1)
def _unpacked(content: bytes) -> tuple[Any, ...]:
    rows: tuple[Any, ...] = pickle.loads(content)
    return rows
