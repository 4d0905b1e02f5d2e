"""Ways to run checks from a test: inside its own process, which is quickest, or as a user does."""

import json
import pickle
import subprocess
import sys
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext
from pathlib import Path
from unittest import mock

from verify.checks.plan import claim_checks
from verify.claim_builder import build_claim
from verify.claims.statement import Statement
from verify.running.context import Settings
from verify.running.engine import run_checks
from verify.running.worker import to_json

ROOT = Path(__file__).parent.parent
COMMAND = str(Path(sys.executable).with_name("sparsecheck"))


class InlineWorkers:
    size = 1

    def submit(self, job, owner=""):
        reply = Future()
        function, arguments, _ = pickle.loads(job)
        try:
            value = to_json(function(*arguments))
            reply.set_result({"value": value, "printed": (0, ""), "warned": {}, "files": {}})
        except Exception as error:
            # No future can carry a StopIteration, so the run would wait for ever.
            reply.set_exception(RuntimeError(repr(error)) if isinstance(error, StopIteration) else error)
        return reply

    def close(self):
        pass


def run_inline(checks, settings=None):
    """A test that picks its families goes without the forecast, which would try each of them once more."""
    settings = settings or Settings()
    with mock.patch("verify.checks.guarantee.forecast", mock.AsyncMock()) if settings.only else nullcontext():
        return run_checks(checks, settings, workers=InlineWorkers())


@contextmanager
def unexplained():
    """For a test of a verdict and its cause alone: no advice, shrinking, witness or script."""

    async def as_found(context, cases, more, *_):
        return [*(case.result for case in cases), *more]

    with mock.patch("verify.checks.guarantee.explain", as_found):
        yield


def checks_of(target, guarantee=None, **options):
    stated = Statement.of({"target": target, "guarantee": guarantee, **options})
    return claim_checks(build_claim(stated))


def by_part(report):
    return {result.id.rpartition("/")[2]: result for result in report.results}


def sparsecheck(*arguments, cwd, **options):
    """Run the installed command to its end."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=600, **options
    )


def stored_report(folder):
    return json.loads((folder / "report.json").read_text(encoding="utf-8"))
