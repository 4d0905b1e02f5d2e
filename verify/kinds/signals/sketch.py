"""Targets with ``measure(x) -> y`` and ``recover(y) -> x̂``."""

from dataclasses import replace

import numpy as np

from schemes.vectors import Floats, Ints, SparseVector
from schemes.work import spent
from verify.claims.claim import Claim
from verify.kinds.answers import read_measurements, require_methods
from verify.kinds.signals import linear_laws, signal_findings
from verify.kinds.signals.measuring import measure, recover
from verify.kinds.signals.recovery import RecoveryKind
from verify.kinds.signals.vector_kind import fingerprint
from verify.results import Plot
from verify.running.outcome import Outcome
from verify.scripts.recipe import Recipe

_MOST_MATRIX_ENTRIES = 2**23


class SketchKind(RecoveryKind):
    methods = ("measure(x)", "recover(y)")
    needs = ("n",)
    contracts = linear_laws.contracts(lambda claim: SketchKind().space(claim), recovers=True)

    def trial(self, claim: Claim, instance: SparseVector, seed: int) -> Outcome:
        sketch = claim.call(seed)
        y = measure(sketch, instance)
        measurements = y.size if type(y) is np.ndarray and y.dtype.kind == "f" else read_measurements(y).size
        before = spent()
        outcome = self.judge(claim, instance, recover(sketch, y, instance.n), measurements)
        work = spent() - before  # Only the built-in tables count theirs.
        return replace(outcome, costs={**outcome.costs, "work": work}) if work else outcome

    def behaviour(self, claim: Claim, seed: int) -> object:
        sketch = claim.call(seed)
        require_methods(claim, sketch, *self.methods)
        space, rng = self.space(claim), np.random.default_rng(0)
        count = min(space.n, 512)
        x = space.signal(space.places(count, rng), rng.uniform(1, 2, count))
        hint = "; to be counted, y must be an array, or a list or dict of arrays"
        return fingerprint(claim, sketch, x, hint)

    def recipe(self, claim: Claim, instance: SparseVector, seed: int) -> Recipe:
        return signal_findings.sketch_recipe(claim, instance)

    def picture(self, claim: Claim, instance: SparseVector, seed: int) -> Plot:
        sketch = claim.call(seed)
        answer = recover(sketch, measure(sketch, instance), instance.n)
        return signal_findings.sketch_picture(claim, instance, answer)

    def memory(self, claim: Claim) -> float:
        # Built-in sketches take sparse input, so only their tables grow with the parameters.
        dense = 0 if claim.target.origin == "built-in" else claim.params["n"]
        return 8.0 * (6 * dense + 4 * claim.limits.get("measurements", 0))

    def matrix(self, claim: Claim, seed: int) -> tuple[Floats, Ints]:
        sketch, space = claim.call(seed), self.space(claim)
        unit = float(space.domain.fit(np.ones(1))[0])

        def column(index: int) -> Floats:
            return read_measurements(measure(sketch, SparseVector.of(space.n, [index], [unit]))) / unit

        count = min(space.n, max(_MOST_MATRIX_ENTRIES // max(column(0).size, 1), 2 * space.k), 4096)
        columns = space.places(count, np.random.default_rng(seed))
        return np.column_stack([column(index) for index in columns]), columns
