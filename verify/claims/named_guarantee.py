"""The guarantee of a declared kind. What it promises stands in that kind's truths and judges."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from schemes.guarantees import Guarantee
from schemes.validation import require_real
from verify.serial import from_data

#: The options that adjust such a guarantee. Unlike parameters, they are never given to the target.
ADJUSTMENTS = ("rtol", "slack", "quantiles")


@dataclass(frozen=True, kw_only=True)
class NamedGuarantee(Guarantee):
    name: str
    #: Each is None where it does not apply.
    rtol: float | None = None
    slack: float | None = None
    quantiles: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        for name in ("delta",) if self.rtol is None else ("delta", "rtol"):
            require_real(name, getattr(self, name), high=1, include_low=True)

    @property
    def tag(self) -> str:  # type: ignore[override]
        return self.name

    def __str__(self) -> str:
        slack = f" with a slack of {self.slack:g}" if self.slack else ""
        quantiles = f" at q={','.join(f'{q:g}' for q in self.quantiles)}" if self.quantiles else ""
        return self.name + slack + quantiles

    @classmethod
    def read(cls, data: Mapping[str, Any]) -> "NamedGuarantee":
        """From a witness. An older one has only a tag for a name, and repeats some of the parameters."""
        known = {name: data[name] for name in cls.__dataclass_fields__.keys() - {"tag"} if name in data}
        return from_data(cls, {"name": data["tag"].removesuffix("-std-error"), **known})
