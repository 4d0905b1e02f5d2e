from benchmarks.planted import BUGS
from benchmarks.power import claim_of
from tests.support import run_inline
from verify.checks.guarantee import GuaranteeCheck
from verify.kinds.stream_engine.kind import DeclaredKind
from verify.running.context import Settings


def test_hypothesis_alone_shrinks_a_random_program_to_a_few_calls(monkeypatch):
    monkeypatch.setattr(DeclaredKind, "simplify", lambda *arguments: iter(()))
    claim = claim_of(next(bug for bug in BUGS if bug.name == "counter-merge-by-maximum"))
    (result,) = run_inline([GuaranteeCheck(claim)], Settings(only=("guarantee/*/interleaving",))).results
    calls = result.finding.smallest.partition(": ")[0].split("; ")
    assert len(calls) <= 8
    assert any(".merge(" in call for call in calls)
