"""The audit of one matrix, as a check."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from schemes.validation import require_int
from schemes.vectors import Numbers, number_array
from verify.audit import witness
from verify.audit.bounds import PROJECTION, find_bounds
from verify.audit.search import solves_afforded
from verify.audit.structure import ENTRY_TOLERANCE, Structure, dust_rows, structure_of
from verify.audit.typical import survived_sparsities
from verify.errors import InputError
from verify.results import Marker, Plot, Result, Series, Table, Verdict
from verify.running.context import Context, slug
from verify.statistics import binomial_interval

MAX_COLUMNS = 2**14
MAX_ENTRIES = 2**23

#: The share of random signals that must be recovered at ``typical_k``.
_TYPICAL = 0.9
_EFFORT = {"quick": 1, "ci": 2, "deep": 8}
_DRAWS_IN_JOB = 50


@dataclass(frozen=True, eq=False)
class AuditCheck:
    """Up to which sparsity basis pursuit recovers every vector from ``matrix``. ``k`` is a requirement."""

    matrix: Numbers
    name: str
    k: int | None = None

    def __post_init__(self) -> None:
        matrix = number_array("matrix", self.matrix)
        matrix = matrix if matrix.imag.any() else matrix.real
        if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
            raise InputError(f"{self.name}: an audit needs a two-dimensional array of finite numbers")
        m, n = matrix.shape
        if n > MAX_COLUMNS or m * n > MAX_ENTRIES:
            raise InputError(
                f"{self.name}: {m}×{n} is over the audit's limit of {MAX_COLUMNS:,} columns and "
                f"{MAX_ENTRIES:,} entries. Audit some of its columns: what is refuted for them is so for all."
            )
        if self.k is not None and require_int("k", self.k) > n:
            raise InputError(
                f"--k {self.k} is more than the {n} columns of {self.name}. Choose a smaller one."
            )
        object.__setattr__(self, "matrix", matrix)

    @property
    def id(self) -> str:
        return f"audit/{slug(self.name)}"

    async def run(self, context: Context) -> Sequence[Result]:
        (m, n), effort = self.matrix.shape, _EFFORT[context.profile]
        structure = Structure(**await context.call(_structure, self.matrix))
        (proved, vector, exact), survived = await asyncio.gather(
            context.call(find_bounds, self.matrix, structure, effort, context.seed("search")),
            self._survived(context, structure.rank, effort),
        )
        method = max(proved, key=proved.__getitem__)
        certified = proved[method]
        data = (
            None
            if vector is None
            else witness.witness_data(self.name, self.matrix, witness.read(vector, "vector"))
        )
        refuted = None if data is None else data["k"]
        typical = _quantile(survived, _TYPICAL) if survived else n
        verdict, doubts = await self._with_rounding_in_mind(context, certified, refuted, exact)
        facts = {
            "certified_k": certified,
            "refuted_k": refuted,
            "required_k": self.k,
            "certified_by": proved,
            "typical_k": typical,
            "shape": [m, n],
            "complex": bool(np.iscomplexobj(self.matrix)),
            **vars(structure),
        }
        goal = "" if self.k is None else f" of every vector of sparsity {self.k}"
        path = None if data is None else context.witness(f"audit-{self.name}", "audit", data)
        # A violation's finding tells of its witness already.
        told = [f"Witness, in {path}: {witness.describe(data)}."] if data and verdict != "violated" else []
        result = Result(
            id=f"{self.id}/recovery",
            verdict=verdict,
            claim=f"{self.name}  {m}×{n}, recovery by basis pursuit{goal}",
            summary=self._summary(verdict, certified, refuted),
            trials=len(survived),
            source="Juditsky and Nemirovski",
            witness=path,
            finding=witness.finding(data) if data and verdict == "violated" else None,
            notes=[*told, *doubts, *_notes(structure, facts)],
            sections=[_table(structure, facts, method, survived), *_plot(survived, certified, refuted)],
            facts=facts,
        )
        return [result]

    async def _survived(self, context: Context, rank: int, effort: int) -> list[int]:
        n = self.matrix.shape[1]
        if rank == n:
            return []
        draws = context.settings.trials or effort * max(
            solves_afforded(self.matrix, rank, most=200, work=2e9), 10
        )
        jobs = (range(start, min(start + _DRAWS_IN_JOB, draws)) for start in range(0, draws, _DRAWS_IN_JOB))
        seed = context.seed("typical")
        parts = await asyncio.gather(
            *(context.call(survived_sparsities, self.matrix, rank, seed, job) for job in jobs)
        )
        return [sparsity for part in parts for sparsity in part]

    async def _with_rounding_in_mind(
        self, context: Context, certified: int, refuted: int | None, exact: int | None
    ) -> tuple[Verdict, list[str]]:
        """The verdict, left open where it would rest on rounding error, and notes that say so."""
        verdict, notes, required = self._verdict(certified, refuted), [], self.k or 0
        if exact is not None and refuted is not None and exact >= refuted:
            notes.append(
                f"The witness is exact for a matrix whose entries are within a relative {ENTRY_TOLERANCE:g} "
                f"of these. With no rounding at all, these entries recover up to k={exact}."
            )
            # Whole numbers have not been rounded, so they are the matrix that was meant.
            if verdict == "violated" and required <= exact and not (self.matrix % 1).any():
                verdict = "inconclusive"
        if dust := dust_rows(self.matrix):
            rest, effort = np.delete(self.matrix, dust, axis=0), _EFFORT[context.profile]
            structure = Structure(**await context.call(_structure, rest))
            proved, _, _ = await context.call(find_bounds, rest, structure, effort, context.seed("search"))
            notes.append(
                f"Rows below {ENTRY_TOLERANCE:g} of the largest, counting from 0: {_listed(dust)}. They are "
                f"taken as measurements. If they are rounding error, only k={max(proved.values())} is "
                "certified: remove them. If they are not, scale them up."
            )
            if verdict == "pass" and required > max(proved.values()):
                verdict = "inconclusive"
        return verdict, notes

    def _verdict(self, certified: int, refuted: int | None) -> Verdict:
        if self.k is None or self.k <= certified:
            return "pass"
        return "violated" if refuted is not None and refuted <= self.k else "inconclusive"

    def _summary(self, verdict: Verdict, certified: int, refuted: int | None) -> str:
        found = f"certified up to k={certified}" if certified else "no sparsity is certified"
        found += ", none refuted" if refuted is None else f", refuted from k={refuted}"
        if self.k is None:
            return found
        standing = {"pass": "certified", "violated": "refuted", "inconclusive": "left open"}[verdict]
        return f"k={self.k} is {standing}: {found}"


def _structure(matrix: Numbers) -> dict[str, Any]:
    return vars(structure_of(matrix))


def _quantile(survived: Sequence[int], share: float) -> int:
    """The largest sparsity that at least ``share`` of the draws survive."""
    return sorted(survived, reverse=True)[int(np.ceil(round(share * len(survived), 9))) - 1]


def _rate(survived: Sequence[int], k: int) -> tuple[float, float, float]:
    successes = sum(sparsity >= k for sparsity in survived)
    return successes / len(survived), *binomial_interval(successes, len(survived), 0.01)


def _listed(items: Sequence[object]) -> str:
    more = f" and {len(items) - 8} more" if len(items) > 8 else ""
    return ", ".join(map(str, items[:8])) + more


def _table(structure: Structure, facts: dict[str, Any], method: str, survived: Sequence[int]) -> Table:
    certified, refuted, typical = facts["certified_k"], facts["refuted_k"], facts["typical_k"]
    others = ", ".join(f"{name} gives {k}" for name, k in facts["certified_by"].items() if name != method)
    proof = f"proved by {method}" + (f" ({others})" if others else "") if certified else "nothing is proved"
    if refuted is None:
        refutation = "no null vector was found"
    elif refuted == certified + 1:
        refutation = "the witness is not uniquely recovered, so the answer is exact"
    else:
        refutation = "the witness is not uniquely recovered; what lies between is open"
    if survived and typical:
        rate, low, _ = _rate(survived, typical)
        usual = f"{rate:.0%} of {len(survived)} random signals are recovered (at least {low:.0%})"
        usual += f"; half at k={_quantile(survived, 0.5)}"
    else:
        usual = (
            "over a tenth of 1-sparse signals fail" if survived else "the columns are numerically independent"
        )
    low, high = structure.column_norms
    rows = [
        ("certified_k", str(certified), proof),
        ("refuted_k", "none" if refuted is None else str(refuted), refutation),
        ("typical_k", str(typical), usual),
        ("rank", str(structure.rank), f"of at most {min(facts['shape'])}"),
    ]
    if structure.coherence is not None and structure.closest_pair:
        pair = "columns {} and {}".format(*structure.closest_pair)
        least = (
            f"; this shape allows no less than {structure.welch_bound:.3g}" if structure.welch_bound else ""
        )
        rows.append(("coherence", f"{structure.coherence:.4g}", pair + least))
    repeats = [
        "=".join(map(str, group[:6])) + ("=…" if len(group) > 6 else "")
        for group in structure.repeated_columns
    ]
    rows += [
        ("column norms", f"{low:.3g}" if f"{low:.3g}" == f"{high:.3g}" else f"{low:.3g} to {high:.3g}", ""),
        ("zero columns", str(len(structure.zero_columns)), _listed(structure.zero_columns)),
        (
            "repeated columns",
            str(sum(len(group) - 1 for group in structure.repeated_columns)),
            _listed(repeats),
        ),
    ]
    return Table("The matrix (columns count from 0)", ("", "value", "remark"), rows)


def _notes(structure: Structure, facts: dict[str, Any]) -> list[str]:
    (m, n), (low, high) = facts["shape"], structure.column_norms
    notes = []
    if facts["complex"]:
        notes.append(
            "The matrix is complex, so the audit is of complex signals, and what is certified holds for real "
            "ones too. If yours are known to be real, more can be recovered: audit the real parts of the "
            "rows stacked on their imaginary parts."
        )
    if m > n:
        notes.append(
            "The matrix has more rows than columns. If its columns are the measurements, transpose it."
        )
    if (structure.rank < n) == (facts["certified_k"] == n):
        notes.append(
            "The matrix is singular to working precision, so rank and typical_k, which are computed in "
            "floating point, do not agree with the two bounds."
        )
    elif structure.rank < min(m, n):
        notes.append(f"Only {structure.rank} of the {m} rows are independent; the rest add nothing.")
    if high > 2 * low and structure.rank < n:
        notes.append(
            "The columns' norms differ, and basis pursuit prefers long columns. The matrix is audited as it "
            "is: if your solver scales the columns to unit norm, audit the scaled matrix."
        )
    if PROJECTION in facts["certified_by"]:
        notes.append(
            "The matrix is too large to solve the linear program, so certified_k may be well short of it."
        )
    return notes


def _plot(survived: Sequence[int], certified: int, refuted: int | None) -> list[Plot]:
    if not survived:
        return []
    sparsities = np.unique(np.linspace(1, max(survived) + 1, 60).round()).astype(int).tolist()
    rates, lows, highs = zip(*(_rate(survived, k) for k in sparsities), strict=True)
    markers = [Marker(f"certified up to {certified}", certified)] if certified else []
    markers += [Marker(f"refuted from {refuted}", refuted)] if refuted else []
    return [
        Plot(
            title="Random signals that basis pursuit recovers",
            x_label="sparsity k",
            y_label="share recovered",
            series=[Series("random support and signs", sparsities, rates, lows, highs)],
            markers=markers,
            caption=f"{len(survived)} draws, each tried at every k. Each end of an interval holds at 99%.",
        )
    ]
