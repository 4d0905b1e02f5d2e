"""How much longer a check takes than the calls that it makes, and how fast a program is fed.

python -m benchmarks.overhead [PART ...]

A check is timed in processor seconds, with start-up, worker and report. It is first run in this process to
count its calls, which a bare loop then makes on random keys or on one problem. A virtual core's speed can
change by half from one minute to the next, so the check and the loop take turns on one core.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from tests.support import ROOT, InlineWorkers, checks_of
from verify.running.context import Settings
from verify.running.engine import run_checks
from verify.running.store import Store
from verify.targets.player import Calls, Player
from verify.targets.players import PipePlayer
from verify.targets.target import Target

ROUNDS, PARTS_OF_A_LOOP = 3, 20
KEYS = np.random.default_rng(0).integers(2**31, size=10_000).tolist()
TRIVIAL_COUNTER = """
import { serve } from "SERVE";
const make = (counts = new Map()) => ({
  update(key, weight) { counts.set(key, this.query(key) + weight); },
  query: (key) => counts.get(key) ?? 0,
});
serve({ methods: ["update", "query"], params: [], make: () => make() });
"""


def count_calls(target: str, claim: dict[str, Any]) -> Counter[str]:
    made: Counter[str] = Counter()
    play, call = Player.play, Target.call

    def counting_play(player: Player, program: Sequence[Calls], keys: Any = (), seed: int = 0) -> Any:
        for calls in (each.filled(keys) for each in program):
            made[calls.method] += len(calls.columns[0]) if calls.columns else 1
        return play(player, program, keys, seed)

    def counting_call(*arguments: Any, **keywords: Any) -> Any:
        made["new"] += 1
        return call(*arguments, **keywords)

    with (
        mock.patch.object(Player, "play", counting_play),
        mock.patch.object(Target, "call", counting_call),
        tempfile.TemporaryDirectory() as folder,
        closing(Store(Path(folder))) as store,
    ):
        # With a store, as in the command, so that a batch which is asked for twice is counted once.
        report = run_checks(checks_of(target, **claim), Settings(), store=store, workers=InlineWorkers())
    if report.exit_status:
        raise SystemExit(f"{target} does not pass while its calls are counted")
    return made


def bare_stream(build: Callable[[], Any], made: Counter[str]) -> None:
    for _ in range(made["new"]):
        built = build()
    other = build()
    for key in islice(cycle(KEYS), made["update"]):
        built.update(key, 1)
    for key in islice(cycle(KEYS), made["add"]):
        built.add(key)
    for key in islice(cycle(KEYS), made["query"]):
        built.query(key)
    for _ in range(made["estimate"]):
        built.estimate()
    for _ in range(made["merge"]):
        built.merge(other)


def command(target: str, claim: dict[str, Any], out: str, *more: str) -> subprocess.Popen[bytes]:
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in claim.items()]
    words = [sys.executable, "-m", "verify", "check", target, *flags, "--jobs=1", f"--out={out}/report"]
    # As in an installed copy, bytecode is at hand once a first run has written it.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{out}/bytecode"}
    return subprocess.Popen([*words, "--fresh", *more], env=environment, stdout=subprocess.DEVNULL)


def children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def compare(target: str, claim: dict[str, Any], bare: Callable[[Any, Counter[str]], None]) -> None:
    made, code = count_calls(target, claim), Target.parse(target).load()
    part = Counter({method: round(calls / PARTS_OF_A_LOOP) for method, calls in made.items()})
    print(f"{target}: {made.total():,} calls")
    with tempfile.TemporaryDirectory() as out:
        command(target, claim, out, "--only=guarantee/*/search").wait()
        for _ in range(ROUNDS):
            before, start, parts = children_seconds(), time.process_time(), 0
            check = command(target, claim, out)
            while check.poll() is None:
                bare(code, part)
                parts += 1
            if check.returncode:
                raise SystemExit(f"the check of {target} exited with {check.returncode}")
            whole, loop = children_seconds() - before, (time.process_time() - start) / parts * PARTS_OF_A_LOOP
            print(f"  check {whole:.1f} s, loop {loop:.1f} s: {whole / loop:.2f} times", flush=True)


def count_min() -> None:
    claim = {"guarantee": "count-min", "eps": 0.0106, "delta": 0.0067}
    target = "examples/datasketches_count_min.py:Counter"
    compare(target, claim, lambda code, made: bare_stream(partial(code, 0.0106, 0.0067, 1), made))


def distinct() -> None:
    compare(
        "benchmarks/fast_targets.py:Distinct", {"guarantee": "distinct", "std_error": 0.0325}, bare_stream
    )


def decoder() -> None:
    def bare(solve: Any, made: Counter[str]) -> None:
        matrix = np.random.default_rng(0).standard_normal((100, 256))
        y = matrix[:, :4].sum(axis=1)
        for _ in range(made["new"]):
            solve(matrix, y, 4)

    claim = {"kind": "decoder", "guarantee": "exact", "n": 256, "m": 100, "k": 4, "delta": 0.05}
    compare("benchmarks/fast_targets.py:matching_pursuit", claim, bare)


def pipe() -> None:
    trial = [Calls(0, "new"), Calls(0, "update", (KEYS, [1] * len(KEYS))), Calls(0, "query", (KEYS,))]
    with tempfile.TemporaryDirectory() as folder:
        serve = (ROOT / "examples/javascript/serve.mjs").as_uri()
        Path(folder, "counter.mjs").write_text(TRIVIAL_COUNTER.replace("SERVE", serve), encoding="utf-8")
        target = Target.parse("exec:node counter.mjs", Path(folder))
        target.load()
        start = time.perf_counter()
        for _ in range(100):
            PipePlayer(target, {}, ["update", "query"]).play(trial)
        rate = 100 * (2 * len(KEYS) + 1) / (time.perf_counter() - start)
    print(f"a trivial Node.js counter: {rate:,.0f} steps a second of wall time")


PARTS = {part.__name__.replace("_", "-"): part for part in (pipe, count_min, distinct, decoder)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all by default")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"{', '.join(sorted(unknown))} is not one of: {', '.join(PARTS)}")
    os.chdir(ROOT)
    cores = os.sched_getaffinity(0)
    with threadpool_limits(1):
        for name in chosen:
            os.sched_setaffinity(0, cores if name == "pipe" else {max(cores)})
            PARTS[name]()
