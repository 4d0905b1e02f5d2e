"""How many bugs sparsecheck catches, and whether it ever accuses sound code.

    python -m benchmarks.power bugs     each faulty implementation, until its first violation
    python -m benchmarks.power sound    each sound implementation, under 20 seeds
    python -m benchmarks.power scripts  each planted bug's scripts, on it and on its sound twin

The set ``planted`` is the one that the adversaries were developed against. The sets in ``blind/`` were
written with no sight of them.
"""

import argparse
import runpy
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmarks import planted
from verify.checks.plan import claim_checks
from verify.claim_builder import build_claim
from verify.claims.claim import Claim
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.results import Report
from verify.running.context import Settings
from verify.running.engine import INTERRUPTED, run_checks

BLIND = Path(__file__).with_name("blind")
TIMEOUT = 10.0


def statement_of(specimen: planted.Specimen) -> Statement:
    stated = {"target": specimen.target, "kind": specimen.kind, "guarantee": specimen.guarantee}
    return Statement.of({**stated, "name": specimen.name, **specimen.options})


def claim_of(specimen: planted.Specimen) -> Claim:
    return build_claim(statement_of(specimen))


def statements(chosen: str, *, faulty: bool) -> list[Statement]:
    if chosen == "planted":
        return list(map(statement_of, planted.BUGS if faulty else planted.SOUND))
    listed: Mapping[str, Any] = runpy.run_path(str(BLIND / chosen / "specimens.py"))[
        "FAULTY" if faulty else "SOUND"
    ]
    return [
        Statement.of({"target": each["target"], "name": name, **each["options"]}, BLIND / chosen)
        for name, each in listed.items()
    ]


def report_of(statement: Statement, settings: Settings) -> Report:
    report = run_checks(claim_checks(build_claim(statement)), settings)
    if report.run["partial"] == INTERRUPTED:
        raise SystemExit(f"{statement.name} has no verdict: {INTERRUPTED}")
    return report


def verdict_of(statement: Statement, settings: Settings) -> tuple[str, str]:
    """The gravest verdict, and what gave it."""
    try:
        results = report_of(statement, settings).results
    except InputError as error:
        return "refused", str(error)
    for verdict in ("violated", "error", "inconclusive"):
        if found := [result for result in results if result.verdict == verdict]:
            return verdict, f"{found[0].id.split('/', 2)[2]}: {found[0].summary[:100]}"
    return "vacuous" if any(result.vacuous for result in results) else "pass", ""


def twin_of(bug: planted.Specimen) -> planted.Specimen:
    """The sound implementation that it was made from, or else the one whose claim is most like its own."""

    def likeness(sound: planted.Specimen) -> tuple[int, ...]:
        bases = getattr(bug.target, "__mro__", ())
        nearness = len(bases) - bases.index(sound.target) if sound.target in bases else 0
        return nearness, sound.guarantee == bug.guarantee, len(sound.options.items() & bug.options.items())

    return max((sound for sound in planted.SOUND if sound.kind == bug.kind), key=likeness)


def statuses_of_scripts(bug: planted.Specimen, settings: Settings) -> tuple[str, str]:
    """Every script of its first violation must exit with 1 on the bug, and with 0 on its twin."""
    report, twin = report_of(statement_of(bug), settings), twin_of(bug).target
    if not any(result.verdict == "violated" for result in report.results):
        return "not caught", ""
    seen = []
    with tempfile.TemporaryDirectory() as folder:
        for path, text in report.attachments.items():
            Path(folder, Path(path).name).write_text(text, encoding="utf-8")
        for script in sorted(Path(folder).glob("*.py")):
            faulty = script.read_text(encoding="utf-8")
            mended = faulty.replace(repr(bug.target.__module__), repr(twin.__module__), 1)
            for text in (
                faulty,
                mended.replace(f"'name': {bug.target.__name__!r}", f"'name': {twin.__name__!r}", 1),
            ):
                script.write_text(text, encoding="utf-8")
                seen.append(subprocess.run([sys.executable, script], capture_output=True).returncode)
    return "agree" if seen and seen == [1, 0] * (len(seen) // 2) else "DISAGREE", f"{twin.__name__}: {seen}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("bugs", "sound", "scripts"))
    parser.add_argument(
        "--set", default="planted", choices=("planted", *(path.name for path in BLIND.iterdir()))
    )
    parser.add_argument("--match", default="", help="only specimens whose name contains this")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, help="how many seeds [default: 1 for bugs, 20 for sound]")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    faulty, tally = options.part != "sound", Counter[str]()
    for seed in range(options.seed, options.seed + (options.seeds or (1 if faulty else 20))):
        settings = Settings(seed=seed, timeout=TIMEOUT, fail_fast=faulty, jobs=options.jobs)
        for statement in statements(options.set, faulty=faulty):
            if options.match in str(statement.name):
                if options.part == "scripts":
                    bug = next(bug for bug in planted.BUGS if bug.name == statement.name)
                    verdict, why = statuses_of_scripts(bug, settings)
                else:
                    verdict, why = verdict_of(statement, settings)
                tally[verdict] += 1
                print(f"{seed:<3}{statement.name:46}{verdict:13}{why}", flush=True)
    print(f"In all: {dict(tally)}")


if __name__ == "__main__":
    main()
