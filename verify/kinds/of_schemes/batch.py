"""Targets ``NAME(oracle) -> columns``, which see a batch only through an oracle's answers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from adversaries.batch import (
    Batch,
    BatchSpace,
    batch_families,
    move_entries,
    one_column_families,
    usual_batch,
)
from adversaries.family import Family, Member, Rng
from adversaries.search import mutate_signal, simpler_signals
from adversaries.space import DEFAULT_TAIL, SignalSpace
from schemes.batch.guarantees import BatchGuarantee
from schemes.guarantees import Guarantee
from schemes.oracle import Oracle
from schemes.validation import require_int
from schemes.vectors import SparseVector, as_sparse, norm
from verify.claims.claim import Claim
from verify.claims.options import SIGNAL, Option, smaller_scales, whole
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.kinds.answers import read_vector, wrong_vector
from verify.kinds.kind import FAILED, Kind
from verify.kinds.of_schemes.pairs import RecordingOracle, oracle_contracts
from verify.kinds.signals.recovery import recovery_outcome
from verify.kinds.signals.vector_kind import describe_signal
from verify.running import guard
from verify.running.outcome import ImpossibleAnswerError, Outcome, TargetFailedError
from verify.text import count

COLUMNS = Option("columns", "params", "INT", "The columns of a batch; 1 for an adaptive scheme.", whole)

_ENTRIES_SHOWN = 6
#: The guarantees of a single signal that a batch has too, with their norms.
_NORMS = {"l1/l1": 1, "l2/l2": 2}


def oracle_costs(oracle: Oracle, output: SparseVector) -> dict[str, float]:
    return {"measurements": oracle.measurements, "rounds": oracle.rounds, "nonzeros": output.nnz}


def _guarantee(claim: Claim) -> BatchGuarantee:
    assert isinstance(claim.guarantee, BatchGuarantee)
    return claim.guarantee


def _space(claim: Claim) -> BatchSpace:
    guarantee = _guarantee(claim)
    return BatchSpace(
        n=claim.params["n"],
        columns=claim.params["columns"],
        k=guarantee.k,
        p=guarantee.p,
        factor=guarantee.factor,
        exactly_sparse=guarantee.exactly_sparse,
        domain=claim.domain,
    )


def _flat_space(claim: Claim) -> SignalSpace:
    space = _space(claim)
    return SignalSpace(
        n=space.n * space.columns,
        k=space.entries,
        eps=space.factor - 1,
        p=space.p,
        exactly_sparse=space.exactly_sparse,
        domain=space.domain,
        tail=claim.params.get("tail", DEFAULT_TAIL),
        seeded=claim.seeded,
    )


def _columns_of(answer: Any, n: int, columns: int) -> Sequence[Any]:
    """The columns in a sequence of them, in a matrix either way round, or alone if there is only one."""
    shape = getattr(answer, "shape", None)
    if shape in ((columns, n), (n, columns)):
        rows = answer.tocsr() if hasattr(answer, "tocsr") else np.asarray(answer)
        rows = rows if shape == (columns, n) else rows.T
        return [rows[j] if isinstance(rows, np.ndarray) else rows[[j]] for j in range(columns)]
    if isinstance(answer, list | tuple) and len(answer) == columns and not np.isscalar(answer[0]):
        return answer
    if columns == 1:
        return [answer]
    if isinstance(answer, list | tuple) and len(answer) not in (0, columns):
        detail = f"returned a {type(answer).__name__} of {len(answer):,} in place of {columns:,} columns"
        raise ImpossibleAnswerError("returned the wrong number of columns", detail)
    raise wrong_vector(f"a list of {columns} columns", answer)


def _run(claim: Claim, oracle: Oracle, seed: int) -> Any:
    answer = claim.call(seed, oracle=oracle) if claim.target.names("oracle") else claim.call(seed, oracle)
    return guard.call(list, answer) if isinstance(answer, Iterator) else answer


def _output(claim: Claim, instance: Batch, oracle: Oracle, seed: int) -> SparseVector:
    columns = _columns_of(_run(claim, oracle, seed), instance.n, instance.columns)
    return Batch.of([as_sparse(read_vector(column, instance.n), instance.n) for column in columns]).flat


class BatchKind(Kind[Batch]):
    guarantee_types = (BatchGuarantee,)
    instance_type = Batch
    methods = ("NAME(oracle)",)
    promises: Mapping[str, str] = {
        "batch": "‖A′−A‖₁ ≤ C·ω, the least ℓ1 error with k entries a column on average; "
        "without --eps or --factor, only for ω = 0",
    }
    options: tuple[Option, ...] = (COLUMNS, SIGNAL)
    needs = ("n", "columns")
    input_shape = ("columns",)
    attacks: Mapping[str, str] = {
        family.name: family.attacks for family in batch_families(BatchSpace(n=1, columns=1, k=1))
    }
    contracts = oracle_contracts(Batch, lambda batch: batch.split, _output)

    def offers(self, guarantee: str) -> bool:
        return guarantee in ("batch", "exact", *_NORMS)

    def guarantee(self, name: str, params: Params, said: Statement) -> Guarantee:
        p = _NORMS.get(name) or require_int("p", params.get("p", 1), high=2)
        stated: dict[str, Any] = {"k": params.k, "p": p, "delta": params.delta}
        if name != "exact" and "factor" in said.options:
            return BatchGuarantee(factor=said.options["factor"], **stated)
        if name != "exact" and "eps" in params:
            return BatchGuarantee(factor=1 + params.eps, **stated)
        if name in _NORMS:
            raise InputError(f"--guarantee {name} needs --eps or --factor")
        return BatchGuarantee(exactly_sparse=True, **stated)

    def completed(self, claim: Claim) -> Claim:
        _space(claim)  # which refuses sizes that do not go together
        # The norm belongs to the guarantee, so the target need not name it.
        return replace(claim, passed_on=tuple(name for name in claim.passed_on if name != "p"))

    def families(self, claim: Claim) -> Sequence[Family[Batch]]:
        space = _space(claim)
        families = batch_families(space)
        if space.columns == 1:
            families += one_column_families(_flat_space(claim))
        if claim.signal is not None:
            x = claim.signal.top(space.entries) if space.exactly_sparse else claim.signal
            batch = Batch(space.n, space.columns, x.indices, x.values)
            label = f"the largest {x.nnz} entries of the given signal as the first column"
            families.append(
                Family("own-data", "the data given with --signal", (Member(label, lambda rng: batch),))
            )
        return families

    def trial(self, claim: Claim, instance: Batch, seed: int) -> Outcome:
        oracle, guarantee = Oracle(*instance.split), _guarantee(claim)
        output = _output(claim, instance, oracle, seed)
        flat = guarantee.end_to_end(instance.columns)
        found = flat.compare(instance.flat, output)
        outcome = recovery_outcome(flat, instance.flat, found, oracle.measurements, output.nnz)
        outcome = replace(outcome, costs=oracle_costs(oracle, output))
        wrong = np.count_nonzero(instance.flat.at(output.indices) != output.values) if guarantee.agrees else 0
        if wrong:
            detail = f"{wrong} non-zero entries differ from the input's"
            return replace(
                outcome,
                loss=1,
                cause="output disagrees with the input",
                detail=detail,
                excused_by="",
                refutes=True,
            )
        return outcome

    def diagnose(self, claim: Claim, instance: Batch, seed: int) -> str:
        """Sets the worst column's share of the measurements beside its share of the entries."""
        oracle, space = Oracle(*instance.split), _space(claim)
        errors = instance.holding(_output(claim, instance, oracle, seed) - instance.flat).split
        worst = int(np.argmax([norm(error.values, space.p) for error in errors]))
        best = instance.holding(instance.flat.top(space.entries))
        held, got = best.split[worst].nnz, oracle.measurements_by_column[worst]
        if held <= space.k:
            return ""
        told = (
            f"Column {worst} holds {held:,} of the {best.flat.nnz:,} largest entries, and got {got:,} of the "
            f"{count(oracle.measurements, 'measurement')}, taken in {count(oracle.rounds, 'round')}."
        )
        if max(oracle.measurements_by_column) > 1.25 * oracle.measurements / space.columns:
            return told
        return (
            f"{told} The scheme spreads its measurements evenly over the columns, but k={space.k} is only an "
            f"average: one dense column may hold {min(space.entries, space.n):,} entries. Find the dense "
            "columns in a first round, and measure those again. A single round must size every column for "
            "the worst case (Andoni et al., Theorem 1.3)."
        )

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        if _guarantee(claim).exactly_sparse:
            return ["Only batches without noise were tried. --eps or --factor states a bound for the others."]
        return ()

    def promise(self, claim: Claim) -> str:
        return f"{claim.guarantee} of the best matrix with {claim.params.k} entries a column on average"

    def usual(self, claim: Claim) -> Sequence[Member[Batch]]:
        return [usual_batch(_space(claim))]

    def error_unit(self, claim: Claim) -> tuple[str, float]:
        guarantee = _guarantee(claim)
        if guarantee.exactly_sparse:
            return f"relative ℓ{guarantee.p:g} error", guarantee.rtol
        return f"ℓ{guarantee.p:g} error over the least possible", guarantee.factor

    def exercises(self, instance: Batch) -> bool:
        return instance.flat.nnz > 0

    def describe(self, claim: Claim, instance: Batch) -> str:
        flat = instance.flat
        if instance.columns == 1:
            return describe_signal(flat)
        if not flat.nnz:
            return "A = 0"
        if flat.nnz <= _ENTRIES_SHOWN:
            columns, rows = np.divmod(flat.indices, instance.n)
            entries = (f"A[{i}, {j}] = {a:.6g}" for i, j, a in zip(rows, columns, flat.values, strict=True))
            return f"{', '.join(entries)}, the rest zero"
        counts = np.bincount(flat.indices // instance.n)
        return (
            f"{describe_signal(flat)}, in {np.count_nonzero(counts)} of {instance.columns} columns; "
            f"column {counts.argmax()} has {counts.max():,}"
        )

    def behaviour(self, claim: Claim, seed: int) -> object:
        plain = batch_families(_space(claim))[0].members[0]
        oracle = RecordingOracle(*plain.draw(np.random.default_rng(0)).split)
        try:
            _run(claim, oracle, seed)
        except TargetFailedError:
            if not oracle.transcript:  # It never got as far as an answer, so the trouble is in the call.
                raise
            return FAILED
        return oracle.digest()

    def length(self, claim: Claim) -> int:
        return int(claim.params["n"] * claim.params["columns"])

    def memory(self, claim: Claim) -> float:
        return 24.0 * claim.limits.get("measurements", 0)

    def mutate(self, claim: Claim, instance: Batch, rng: Rng) -> Batch:
        if instance.columns > 1 and rng.random() < 0.5:
            return move_entries(instance, rng)
        return instance.holding(mutate_signal(_flat_space(claim), instance.flat, rng))

    def simplify(self, claim: Claim, instance: Batch) -> Iterator[Batch]:
        return map(instance.holding, simpler_signals(_flat_space(claim), instance.flat))

    def inside(self, claim: Claim, instance: Batch) -> bool:
        low, high = claim.domain.scale
        return bool(np.all((low <= instance.flat.magnitudes) & (instance.flat.magnitudes <= high)))

    def narrowings(self, claim: Claim) -> Sequence[str]:
        return smaller_scales(claim.domain)
