"""The smallest size of one claim, as a check."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

from adversaries.stream_space import MOST_HELD
from schemes.validation import ParameterError
from verify.checks.findings import explain
from verify.checks.verdicts import Case, Confirmation, describe_instance, guarantee_result, is_vacuous
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.kinds.catalogue import kind_of
from verify.results import Marker, Plot, Result, Section, Series, Table
from verify.running.context import Context
from verify.scale.catalogue import scale_of
from verify.sizing import yardsticks
from verify.sizing.screening import screened_delta
from verify.sizing.search import OWN_DATA, Sizing, family_of, smallest_size
from verify.sizing.yardsticks import Yardstick
from verify.text import number, percent

_PROMISED = ("n", "k", "eps", "delta", "seed", "constants")
_USUAL_START = 16
_USUAL_LIMIT = 2**22
#: Failures fall exponentially with a table's depth, and a median of many rows is slow.
_DEEPEST = 128


def resized(claim: Claim, vary: str, size: int) -> Claim:
    """The claim with ``vary`` set to ``size``. A fixed matrix keeps its first rows."""
    params, scheme = claim.params | {vary: size}, yardsticks.scheme_of(claim)
    # A decoder's m shapes the matrix, so the decoder need not name it.
    named = () if vary in kind_of(claim).input_shape else (vary,)
    guarantee = claim.guarantee
    if vary in (each.name for each in fields(guarantee)):
        guarantee = replace(guarantee, **{vary: size})  # type: ignore[arg-type]
    return replace(
        claim,
        params=params,
        guarantee=guarantee,
        limits=scheme.limits(params) if scheme else {},
        notes=() if scheme else claim.notes,
        matrix=claim.matrix[:size] if vary == "m" and claim.matrix is not None else claim.matrix,
        passed_on=tuple(dict.fromkeys(claim.passed_on + named)),
    )


@dataclass(frozen=True)
class SizeCheck:
    """The smallest ``vary`` at which ``claim`` holds: on its own data if it has any, else against all."""

    claim: Claim
    vary: str
    #: The first size to try, and the largest.
    start: int | None = None
    most: int | None = None

    def __post_init__(self) -> None:
        if self.vary in _PROMISED or not self.vary.isidentifier():
            raise InputError(f"--vary {self.vary!r} must name an argument that sets the size, such as width")
        for name, value in ((f"{self.vary}=", self.start), ("--max-size ", self.most)):
            if value is not None and not (isinstance(value, int) and 1 <= value <= 2**40):
                raise InputError(f"{name}{value!r} must be a whole number from 1 to 2^40")
        if (scale := scale_of(self.claim)) and scale.space.reach > MOST_HELD:
            raise InputError(
                f"size tries streams of at most {MOST_HELD:,} keys, and this claim needs "
                f"{scale.space.reach:,}; size a smaller claim, or try each size with check"
            )
        signal, counts = self.claim.signal, self.claim.counts
        if self._has_data and not (signal.nnz if signal is not None else any(c for _, c in counts or ())):
            raise InputError("--signal holds only zeros, on which any size will do. Give typical data")

    @property
    def id(self) -> str:
        return f"guarantee/{self.claim.name}"

    @property
    def _has_data(self) -> bool:
        return self.claim.signal is not None or self.claim.counts is not None

    async def run(self, context: Context) -> Sequence[Result]:
        try:
            textbook = yardsticks.textbook(self.claim, self.vary)
        except ParameterError as error:
            textbook = Yardstick(f"none here: {error}")
        sizing = await smallest_size(
            context,
            "size",
            lambda size: resized(replace(self.claim, swept_alone=True), self.vary, size),
            start=self.start or _USUAL_START,
            most=self._limit(textbook),
            families=(OWN_DATA,) if self._has_data else None,
        )
        found = sizing.found
        instance = await context.call(describe_instance, found.attack, found.worst_seed)
        result = guarantee_result(f"{self.id}/{family_of(sizing.lead)}", found, instance)
        if sizing.verdict == "violated" == found.verdict:
            (result,) = await explain(context, [Case("size", sizing.lead, found, result)], ())
        floor = yardsticks.lower_bound(self.claim)
        sparsity, suggested = yardsticks.own_sparsity(self.claim)
        vacuous, answered = is_vacuous(found.attack.claim, sizing.costs), sizing.verdict == "pass"
        facts = {
            "parameter": self.vary,
            "size": sizing.size if answered else None,
            "measurements": _measurements(sizing) if answered else None,
            "too_small": sizing.size if sizing.verdict == "violated" else sizing.too_small,
            "textbook_size": textbook.size,
            "textbook_measurements": textbook.measurements,
            "lower_bound": floor.measurements,
            "numerical_sparsity": sparsity,
            "suggested_measurements": suggested,
            "costs": dict(sizing.costs),
        }
        sections = [self._comparison(sizing, textbook, floor, sparsity, suggested), *self._plot(sizing)]
        return [
            replace(
                result,
                id=f"{self.id}/size",
                verdict=sizing.verdict,
                expected="pass",
                summary=self._summary(sizing, result.summary),
                evidence=None if sizing.obstacle else result.evidence,
                vacuous=vacuous and answered,
                trials=sizing.trials,
                notes=[*self._notes(sizing, vacuous), *result.notes],
                sections=sections,
                facts={**result.facts, **facts},
            )
        ]

    def _limit(self, textbook: Yardstick) -> int:
        """Far enough that a target which still fails there has another fault than its size."""
        claim, start = self.claim, self.start or _USUAL_START
        if self.vary == "m" and claim.matrix is not None:
            return min(len(claim.matrix), self.most or len(claim.matrix))
        if self.most is not None:
            return self.most
        if self.vary in kind_of(claim).input_shape:
            return max(int(claim.params["n"]), self.start or 1)
        if self.vary == "depth":
            return max(_DEEPEST, start)
        reach = 4.0 * claim.params.get("n", 0)
        if claim.kind == "counter":
            power = 2 if claim.guarantee.tag == "count-sketch" else 1
            reach = 16 / claim.params.eps**power / max(claim.guarantee.delta, 0.01)
        if yardsticks.scheme_of(claim) and textbook.size:
            reach = 8 * textbook.size
        return max(64 * start, 2 ** math.ceil(math.log2(min(max(reach, 1), _USUAL_LIMIT))))

    def _summary(self, sizing: Sizing, evidence: str) -> str:
        size, against = (
            f"{self.vary}={sizing.size}",
            "on the given data" if self._has_data else "against every adversary",
        )
        if sizing.verdict == "pass":
            count = _measurements(sizing)
            cost = f" ({count:,} measurements)" if count and count != sizing.size else ""
            return f"{size}{cost} is the smallest that was confirmed {against}"
        if sizing.verdict == "violated":
            return f"no size up to {size} keeps the guarantee {against}: {sizing.obstacle or evidence}"
        return f"{size} is neither confirmed nor refuted: {sizing.obstacle or evidence}"

    def _notes(self, sizing: Sizing, vacuous: bool) -> list[str]:
        notes = []
        if sizing.verdict == "violated":
            given = self.vary == "m" and self.claim.matrix is not None
            more = "give a matrix with more rows, or raise --max-size" if given else "raise --max-size"
            notes.append(f"The search ended at this size. If a larger one may do, {more}.")
        if sizing.rejected:
            sizes = ", ".join(map(str, sizing.rejected))
            notes.append(f"The search first chose {sizes}, which fresh seeds did not confirm.")
        if vacuous and sizing.verdict == "pass":
            notes.append("This takes as many measurements as the input has entries, so it saves nothing.")
        if self._has_data and sizing.verdict == "pass":
            notes.append(f"The size holds for {sizing.lead.label} alone; other data may need more.")
        if self.vary == "m" and self.claim.matrix is not None:
            notes.append("Each size takes the matrix's first rows, as they are.")
        elif self.claim.guarantee.for_all:
            notes.append("Each size is one matrix, drawn from the seed. Another draw may need more.")
        return notes

    def _comparison(
        self,
        sizing: Sizing,
        textbook: Yardstick,
        floor: Yardstick,
        sparsity: float | None,
        suggested: int | None,
    ) -> Table:
        rows: list[tuple[str, int | None, int | None, str]] = []
        if sizing.verdict == "pass":
            others = len(sizing.confirmations) - 1
            basis = _told(sizing.found) + (f"; {others} other attacks did no better" if others else "")
            rows.append(("confirmed", sizing.size, _measurements(sizing), basis))
        if sizing.violation:
            count = sizing.violation.costs.get("measurements")
            rows.append(
                ("violated", sizing.too_small, int(count) if count else None, _told(sizing.violation))
            )
        everywhere = "; for all signals, not for this one" if self._has_data and floor.measurements else ""
        rows.append(("textbook", textbook.size, textbook.measurements, textbook.source))
        rows.append(("lower bound", None, floor.measurements, floor.source + everywhere))
        if sparsity is not None:
            formula = "2⌈s⌉·ln(n/⌈s⌉) for basis pursuit, at " if suggested else ""
            rows.append(
                (
                    "Lopes" if suggested else "the data",
                    None,
                    suggested,
                    f"{formula}numerical sparsity s = {sparsity:.4g}",
                )
            )
        if self.vary == "m":
            merged = [(what, size or count, basis) for what, size, count, basis in rows]
            return Table("Sizes", ("", "m", "basis"), merged)
        return Table("Sizes", ("", self.vary, "measurements", "basis"), rows)

    def _plot(self, sizing: Sizing) -> list[Section]:
        rates: dict[int, float] = {}
        for probe in sizing.probes:
            rates[probe.size] = max(rates.get(probe.size, 0.0), probe.screening.rate)
        if len(rates) < 2:
            return []
        # A size that held against the early attacks says nothing once a larger one has fallen to a later one.
        fallen = {probe.size for probe in sizing.probes if not probe.screening.holds}
        sizes = sorted(size for size in rates if size in fallen or size > max(fallen, default=0))
        mean = sizing.found.attack.mean
        heights = [mean.value(rates[size]) if mean else rates[size] for size in sizes]
        series = [Series("search: worst attack tried", sizes, heights, style="points")]
        ends = ((sizing.too_small, sizing.violation), (sizing.size, sizing.found))
        if judged := [(size, found.evidence) for size, found in ends if size and found and found.evidence]:
            x, y, low, high = zip(*((at, seen.rate, seen.low, seen.high) for at, seen in judged), strict=True)
            series.append(Series("fresh seeds", x, y, low, high, style="points"))
        quantity = mean.quantity if mean else "failure rate"
        markers = [
            Marker("limit", mean.limit, "y")
            if mean
            else Marker("δ", screened_delta(sizing.found.attack), "y")
        ]
        if sizing.verdict == "pass":
            markers.append(Marker(f"{self.vary}={sizing.size}", sizing.size))
        return [
            Plot(
                title=f"{quantity.capitalize()} against {self.vary}",
                x_label=self.vary,
                y_label=quantity,
                series=series,
                markers=markers,
                log_x=True,
                caption="The search's points rest on few trials, and small sizes met only some attacks.",
            )
        ]


def _measurements(sizing: Sizing) -> int | None:
    return int(sizing.costs["measurements"]) if "measurements" in sizing.costs else None


def _told(found: Confirmation) -> str:
    name = found.attack.family or "search"
    if found.evidence is None:
        return f"{name}: {found.worst.detail if found.worst.loss else 'no witness'}"
    if quantity := found.evidence.quantity:
        return f"{name}: {quantity} {number(found.evidence.rate)} over {found.trials:,} fresh trials"
    return f"{name} failed {percent(found.rate)} over {found.trials:,} fresh trials"
