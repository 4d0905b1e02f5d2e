"""Targets ``NAME(oracle) -> columns``, which see a batch only through an oracle's answers."""

from collections.abc import Iterator, Sequence

import numpy as np

from adversaries.batch import Batch, BatchSpace, batch_families, move_entries
from adversaries.family import Family, Member, Rng
from adversaries.search import mutate_signal, simpler_signals
from adversaries.space import SignalSpace
from schemes.batch import BatchGuarantee
from schemes.oracle import Oracle
from schemes.vectors import SparseVector, as_sparse
from verify.claims.claim import Claim
from verify.claims.options import SIGNAL, Option
from verify.kinds.answers import read_vector, wrong_form
from verify.kinds.kind import Kind
from verify.kinds.of_schemes.pairs import RecordingOracle, oracle_contracts
from verify.kinds.signals.noisy import error_outcome
from verify.kinds.signals.recovery import describe_signal
from verify.running.outcome import Outcome

_ENTRIES_SHOWN = 6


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
    return SignalSpace(n=space.n * space.columns, k=space.entries, domain=space.domain)


def _output(claim: Claim, instance: Batch, oracle: Oracle, seed: int) -> SparseVector:
    answer = claim.call(seed, oracle)
    if not isinstance(answer, list | tuple) or len(answer) != instance.columns:
        raise wrong_form(f"a list of {instance.columns} columns", answer)
    return Batch.of([as_sparse(read_vector(column, instance.n), instance.n) for column in answer]).flat


class BatchKind(Kind[Batch]):
    guarantee_types = (BatchGuarantee,)
    instance_type = Batch
    options: tuple[Option, ...] = (SIGNAL,)
    contracts = oracle_contracts(Batch, lambda batch: batch.split, _output)

    def families(self, claim: Claim) -> Sequence[Family[Batch]]:
        space = _space(claim)
        families = batch_families(space)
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
        costs = oracle_costs(oracle, output)
        found = guarantee.compare(instance.flat, output, columns=instance.columns)
        if guarantee.agrees and (
            wrong := np.count_nonzero(instance.flat.at(output.indices) != output.values)
        ):
            cause, detail = (
                "output disagrees with the input",
                f"{wrong} non-zero entries differ from the input's",
            )
            return Outcome(loss=1, ratio=found.ratio, cause=cause, detail=detail, refutes=True, costs=costs)
        return error_outcome(found, costs)

    def describe(self, instance: Batch) -> str:
        flat = instance.flat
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
        claim.call(seed, oracle)
        return oracle.digest()

    def length(self, claim: Claim) -> int:
        return int(claim.params["n"] * claim.params["columns"])

    def memory(self, claim: Claim) -> float:
        return 24.0 * claim.limits.get("measurements", 0)

    def mutate(self, claim: Claim, instance: Batch, rng: Rng) -> Batch:
        if rng.random() < 0.5:
            return move_entries(instance, rng)
        return instance.holding(mutate_signal(_flat_space(claim), instance.flat, rng))

    def simplify(self, claim: Claim, instance: Batch) -> Iterator[Batch]:
        return map(instance.holding, simpler_signals(_flat_space(claim), instance.flat))
