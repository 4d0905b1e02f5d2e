"""Targets that are a function ``(A, y) -> x̂``."""

import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from adversaries import problem_families
from adversaries.ensembles import ENSEMBLES, FAST_ENSEMBLES
from adversaries.family import Domain, Family, Member, Rng
from adversaries.matrices import CHANGES
from adversaries.problem_families import measured, optimum_families, recovery_families, spikes
from adversaries.problems import MOST_BUILT, SINGLE, Problem
from adversaries.signals import own_signal_family
from adversaries.space import SignalSpace
from schemes.guarantees import ExactGuarantee, Guarantee, NormGuarantee
from schemes.recovery.solver_guarantees import (
    LassoGuarantee,
    NnlsGuarantee,
    OptimumGuarantee,
    StableGuarantee,
    SupportGuarantee,
)
from schemes.validation import require_real
from schemes.vectors import Floats, Ints, SparseVector
from verify.claims.claim import Claim
from verify.claims.options import FOR_ALL, SIGNAL, SIGNS, Option, one_of
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.kinds.signals import signal_findings, solver_advice, solver_laws
from verify.kinds.signals.recovery import RecoveryKind
from verify.kinds.signals.solving import NOISY, attempt, call, numbers, problem_space, solve
from verify.kinds.signals.vector_kind import describe_signal
from verify.results import Plot
from verify.running.outcome import Outcome, TargetFailedError
from verify.scripts.recipe import Recipe

#: Each type of A and y, and the type that holds complex data as precisely.
_DTYPES = {
    "float64": "complex128",
    "float32": "complex64",
    "complex128": "complex128",
    "complex64": "complex64",
    "int64": "",
    "int32": "",
}
_SINGLE_RTOL = 1e-4
# Products of such entries with a whole-numbered matrix stay far inside 32 bits.
_LARGEST_WHOLE = 1000.0

ENSEMBLE = Option(
    "ensemble", "claim", "NAME", f"A decoder's matrix: {', '.join(ENSEMBLES)}.", one_of(ENSEMBLES)
)
MATRIX = Option("matrix", "data", "FILE", "A decoder's fixed matrix.")
_DOMAIN = (
    Option(
        "noise",
        "domain",
        "FLOAT",
        "y = Ax + e with ‖e‖₂ at most this times ‖Ax‖₂. [default: 0]",
        partial(require_real, include_low=True),
    ),
    Option("complex", "domain", "", "Signals and matrices are complex."),
    SIGNS,
    Option(
        "matrices",
        "domain",
        "ensemble|any",
        "With any, A may be in other units, and have unequal rows and columns. [default: ensemble]",
        one_of(("ensemble", "any")),
    ),
    Option("operator", "domain", "", "A is a SciPy LinearOperator."),
    Option("dtype", "domain", "NAME", f"Of A and y: {', '.join(_DTYPES)}.", one_of(_DTYPES)),
)


class DecoderKind(RecoveryKind):
    guarantee_types = (*RecoveryKind.guarantee_types, *NOISY, SupportGuarantee, LassoGuarantee, NnlsGuarantee)  # type: ignore[assignment]
    instance_type = Problem
    methods = ("NAME(A, y)",)
    is_function = True
    needs = ("n", "m")
    input_shape = ("n", "m", "k")
    options = (SIGNAL, FOR_ALL, ENSEMBLE, MATRIX, *_DOMAIN)
    promises: Mapping[str, str] = {
        **RecoveryKind.promises,
        "stable": "from y = Ax + e, ‖x̂−x‖₂ ≤ factor·(σ_k(x)₁/√k + ‖e‖₂)",
        "support": "for k-sparse x whose entries stand clear of the noise, x̂'s k largest are x's",
        "lasso": "given lam, ½‖Ax̂−y‖² + lam·‖x̂‖₁ is within rtol·½‖y‖² of the least, for any y",
        "nnls": "x̂ ≥ 0, and ½‖Ax̂−y‖² is within rtol·½‖y‖² of the least, for any y",
    }
    attacks: Mapping[str, str] = {**RecoveryKind.attacks, **problem_families.ATTACKS}
    contracts = solver_laws.contracts(lambda claim: DecoderKind().families(claim))

    def guarantee(self, name: str, params: Params, said: Statement) -> Guarantee:
        guarantee: Any
        if name == "stable":
            if "factor" not in said.options:
                raise InputError("--guarantee stable needs --factor, such as 5")
            guarantee = StableGuarantee(k=params.k, factor=said.options["factor"], delta=params.delta)
        elif name == "support":
            guarantee = SupportGuarantee(k=params.k, delta=params.delta)
        elif name in ("lasso", "nnls"):
            # These are promises for every input, so no failure is allowed unless the user says so.
            delta = params.delta if "delta" in said.options or "delta" in said.params else 0
            guarantee = (LassoGuarantee if name == "lasso" else NnlsGuarantee)(delta=delta)
        else:
            guarantee = super().guarantee(name, params, said)
        single = said.options.get("dtype") in SINGLE
        found: Guarantee = replace(guarantee, rtol=_SINGLE_RTOL) if single else guarantee
        return found

    def data(self, said: Statement, domain: Domain) -> tuple[dict[str, Any], dict[str, int]]:
        data, implied = super().data(said, domain)
        is_complex = domain.complex or domain.dtype.startswith("complex")
        if "matrix" not in said.options:
            if domain.operator and "ensemble" not in said.options:
                data["ensemble"] = "partial-fourier" if is_complex else "partial-dct"
            return data, implied
        if "ensemble" in said.options:
            raise InputError("give --matrix or --ensemble, not both")
        matrix = said.matrix(complex=is_complex)
        if implied.get("n", matrix.shape[1]) != matrix.shape[1]:
            raise InputError(f"the signal has n={implied['n']}, and the matrix has n={matrix.shape[1]}")
        return data | {"matrix": matrix}, {"m": matrix.shape[0], "n": matrix.shape[1]}

    def completed(self, claim: Claim) -> Claim:
        domain = claim.domain
        if domain.complex or domain.dtype.startswith("complex") or claim.ensemble == "partial-fourier":
            if not _DTYPES[domain.dtype]:
                raise InputError(f"--dtype {domain.dtype} cannot hold complex data")
            domain = replace(domain, complex=True, dtype=_DTYPES[domain.dtype])
        if domain.dtype.startswith("int"):
            low, high = math.ceil(domain.scale[0]), math.floor(domain.scale[1])
            if low > min(high, _LARGEST_WHOLE):
                raise InputError(f"--dtype {domain.dtype} needs a --scale with whole numbers from 1 to 1000")
            domain = replace(domain, scale=(float(low), float(min(high, _LARGEST_WHOLE))))
        claim = replace(claim, domain=domain)
        if isinstance(claim.guarantee, OptimumGuarantee):
            claim = replace(claim, params=claim.params | {"delta": claim.guarantee.delta})
        if domain.complex and claim.limits.get("nonzeros") == claim.params.m:  # One for each real equation.
            claim = replace(claim, limits={**claim.limits, "nonzeros": 2 * claim.params.m})
        _require_consistent(claim)
        return claim

    def space(self, claim: Claim) -> SignalSpace:
        return problem_space(claim).signals

    def behaviour(self, claim: Claim, seed: int) -> object:
        _require_arguments(claim)
        space = problem_space(claim)
        problem = Problem.around(spikes(space).draw(np.random.default_rng(0)))
        with suppress(TargetFailedError):  # A failed trial, which the trials will count.
            call(claim, space.pose(problem, seed), seed)
        # With the matrix fixed, a decoder's own seed rarely moves its answer, so it counts as no randomness.
        return seed if claim.matrix is None else None

    def promises_every_input(self, claim: Claim) -> bool:
        return isinstance(claim.guarantee, OptimumGuarantee) and not claim.guarantee.delta

    def length(self, claim: Claim) -> int | None:
        return None if isinstance(claim.guarantee, OptimumGuarantee) else claim.params.n

    def memory(self, claim: Claim) -> float:
        m, n = claim.params.m, claim.params.n
        return 32.0 * (1 + claim.domain.complex) * (32 * (m + n) if problem_space(claim).fast else m * n)

    def families(self, claim: Claim) -> Sequence[Family[SparseVector]]:
        families = self._families(claim)
        if not problem_space(claim).fast:
            return families
        # Trials on a large operator are slow, so a member gets more than one only if that one fails.
        return [
            replace(each, members=tuple(replace(m, share=0.0) for m in each.members)) for each in families
        ]

    def _families(self, claim: Claim) -> list[Family[SparseVector]]:
        space, guarantee = problem_space(claim), claim.guarantee
        if space.objective:
            dense = replace(space.signals, exactly_sparse=False)
            own = [] if claim.signal is None else [own_signal_family(dense, claim.signal)]
            return optimum_families(space) + measured(space, own)
        # These two were released without columns of exactly unit norm, and a default domain never widens.
        plain = isinstance(guarantee, ExactGuarantee | NormGuarantee) and claim.domain.matrices != "any"
        normalised = not plain and not guarantee.for_all
        return measured(space, super().families(claim)) + recovery_families(space, normalised=normalised)

    def against(self, claim: Claim, seed: int) -> Sequence[Family[SparseVector]]:
        return measured(problem_space(claim), super().against(claim, seed))

    def matrix(self, claim: Claim, seed: int) -> tuple[Floats, Ints]:
        zero = Problem.around(SparseVector.of(claim.params.n, [], []))
        return problem_space(claim).pose(zero, seed).matrix, np.arange(zero.n)

    def trial(self, claim: Claim, instance: SparseVector, seed: int) -> Outcome:
        return attempt(claim, Problem.around(instance), seed)

    def mutate(self, claim: Claim, instance: SparseVector, rng: Rng) -> SparseVector:
        problem = Problem.around(instance)
        if problem.n != claim.params.n:
            return problem
        if problem.share and rng.random() < 0.5:
            return replace(problem, share=max(problem.share * math.exp(rng.normal()), 1e-6))
        return problem_space(claim).fitted(problem.on(super().mutate(claim, problem, rng)))

    def usual(self, claim: Claim) -> Sequence[Member[SparseVector]]:
        space = problem_space(claim)
        if claim.domain.noise and not space.objective:  # The families' signals carry only a trace of it.
            return [spikes(space, "random noise", level=claim.domain.noise)]
        return super().usual(claim)[:1] if space.objective else super().usual(claim)

    def error_unit(self, claim: Claim) -> tuple[str, float]:
        guarantee = claim.guarantee
        if isinstance(guarantee, StableGuarantee):
            return "ℓ2 error over tail and noise", guarantee.factor
        if isinstance(guarantee, OptimumGuarantee) and guarantee.rtol:
            return "excess objective over ½‖y‖²", guarantee.rtol
        if isinstance(guarantee, SupportGuarantee):
            return "largest false entry over least true one", 1.0
        return super().error_unit(claim)

    def transition(self, claim: Claim) -> tuple[str, float] | None:
        domain, exact = claim.domain, isinstance(claim.guarantee, ExactGuarantee | SupportGuarantee)
        if not exact or domain.noise or claim.matrix is not None:
            return None
        which = ", for x ≥ 0" if domain.signs == "positive" else ""
        return f"Donoho and Tanner{which}", claim.params.m - solver_advice.l1_transition(claim)[0]

    def describe(self, claim: Claim, instance: SparseVector) -> str:
        problem = Problem.around(instance)
        parts = [describe_signal(problem)]
        if any(problem.phases) and 0 < problem.nnz <= 6:
            entries = zip(problem.indices, problem.entries, strict=True)
            parts = [*(f"x[{index}] = {value:.6g}" for index, value in entries), "the rest zero"]
        elif any(problem.phases) and problem.nnz:
            parts.append(f"phases of {numbers(np.array(problem.phases[:8]))} turns")
        if problem.level == math.inf:
            parts.append(f"y replaced by {problem.pattern} noise as long as Ax")
        elif problem.level:
            parts.append(f"with {problem.pattern} noise of up to {problem.level:.3g}·‖Ax‖₂")
        if problem.share:
            parts.append(f"lam = {problem.share:.4g}·‖Aᴴy‖∞")
        if problem.rows:
            parts.append(f"A of {problem.rows} by {problem.n}")
        if problem.change:
            parts.append(f"A with {CHANGES[problem.change][0]}")
        if problem.gain != 1:
            parts.append(f"A times {problem.gain:g}")
        return ", ".join(parts)

    def simplify(self, claim: Claim, instance: SparseVector) -> Iterator[SparseVector]:
        problem, space = Problem.around(instance), problem_space(claim)
        plainer: list[dict[str, Any]] = [{"level": 0.0}, {"gain": 1.0}, {"change": ""}, {"phases": ()}]
        for change in plainer:
            if any(getattr(problem, name) != value for name, value in change.items()):
                yield replace(problem, **change)
        for x in super().simplify(claim, problem):
            simpler = space.fitted(problem.on(x))
            if not np.array_equal(simpler.to_dense(), problem.to_dense()):
                yield simpler
        if space.objective and claim.matrix is None:  # Such a claim covers smaller matrices too.
            yield from _smaller(problem, problem.rows or space.m)

    def inside(self, claim: Claim, instance: SparseVector) -> bool:
        return problem_space(claim).holds(Problem.around(instance))

    def narrowings(self, claim: Claim) -> Sequence[str]:
        domain = claim.domain
        flags = ["--matrices ensemble"] if domain.matrices == "any" else []
        if not isinstance(claim.guarantee, OptimumGuarantee):
            if domain.noise:
                flags += [f"--noise {domain.noise / 10:g}", "--noise 0"]
            if domain.signs == "any":
                flags.append("--signs positive")
        return [*flags, *super().narrowings(claim)]

    def recipe(self, claim: Claim, instance: SparseVector, seed: int) -> Recipe | None:
        system = problem_space(claim).pose(Problem.around(instance), seed)
        return signal_findings.solver_recipe(claim, system, seed)

    def picture(self, claim: Claim, instance: SparseVector, seed: int) -> Plot:
        system = problem_space(claim).pose(Problem.around(instance), seed)
        return signal_findings.solver_picture(claim, system, solve(claim, system, seed))

    def diagnose(self, claim: Claim, instance: SparseVector, seed: int) -> str:
        return solver_advice.diagnose(claim, Problem.around(instance), seed)

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        return [*solver_advice.remarks(claim, seed), *super().remarks(claim, seed)]


def _smaller(problem: Problem, m: int) -> Iterator[Problem]:
    for rows, n in ((2, 2), (4, 4), (m // 2, problem.n // 2), (m, problem.n // 2), (m // 2, problem.n)):
        rows, n = min(rows, m), min(n, problem.n)
        smaller = rows * n < m * problem.n
        if (
            smaller
            and min(rows, n) >= 1
            and n >= problem.nnz
            and (n <= rows or problem.change != "orthonormal")
        ):
            yield replace(problem, rows=rows, n=n, indices=np.arange(problem.nnz))


def _require_consistent(claim: Claim) -> None:
    domain, guarantee, space = claim.domain, claim.guarantee, problem_space(claim)
    if domain.noise and isinstance(guarantee, ExactGuarantee | NormGuarantee):
        raise InputError(f"{guarantee} says nothing about --noise; state --guarantee stable or support")
    if space.lam is not None and space.objective == "lasso":
        require_real("lam", space.lam)
    if space.fast and (claim.ensemble not in FAST_ENSEMBLES or space.whole):
        raise InputError(
            f"an --operator of more than {MOST_BUILT:,} entries needs floating point, "
            f"and --ensemble {' or '.join(FAST_ENSEMBLES)}"
        )
    if space.whole and claim.matrix is not None and (claim.matrix % 1).any():
        raise InputError(f"--dtype {domain.dtype} cannot hold the fractions in --matrix")
    beside = {
        f"--guarantee {space.objective}": space.objective,
        "complex data": domain.complex,
        "--matrices any": domain.matrices == "any",
        "an --operator of this size": space.fast,
    }
    if guarantee.for_all and (clash := next((name for name, stated in beside.items() if stated), "")):
        raise InputError(f"--for-all attacks one real array's null space, and does not go with {clash}")


def _require_arguments(claim: Claim) -> None:
    try:
        signature = inspect.signature(claim.target.load())
    except (TypeError, ValueError):
        return
    try:
        signature.bind_partial("A", "y")
    except TypeError:
        raise InputError(
            f"{claim.target.label} takes {signature}; --kind decoder needs a function of (A, y)"
        ) from None
    if isinstance(claim.guarantee, LassoGuarantee) and not claim.target.names("lam"):
        raise InputError(f"{claim.target.label} takes {signature}; --guarantee lasso needs (A, y, lam)")
