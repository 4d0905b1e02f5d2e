import pytest

from tests.support import ROOT, by_part, checks_of, run_inline
from verify.running.context import Settings

EXAMPLES = ROOT / "examples"


def require(present, what):
    if not present:
        pytest.skip(f"needs {what}; .ci/run installs it")


def check(target, guarantee, *families, **options):
    only = tuple(f"guarantee/*/{family}" for family in families)
    return by_part(run_inline(checks_of(target, guarantee, **options), Settings(only=only)))


def verdicts(results):
    return {result.verdict for result in results.values()}


def batch(program, made, method, *columns):
    assert f"{method}_many" in program.loops
    return program.play([(made.number, f"{method}_many", *columns)])[0]
