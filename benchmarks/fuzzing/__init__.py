"""Gives the prover false claims and false proof files, each a near miss of a true one.

Run it as ``python -m benchmarks.fuzzing [COUNT [FIRST_SEED]]``. Exits 1 if a false one is proved or tested,
or a true one refuted.
"""

import itertools
import random
import time
from collections import Counter
from dataclasses import dataclass

from benchmarks.fuzzing.claims import FAMILIES, Pair, disguised
from benchmarks.fuzzing.files import SHAPES
from verify.algebra import proving
from verify.algebra.deciding import read
from verify.algebra.files.reading import read_paper
from verify.algebra.files.tables import Table
from verify.algebra.judging import decide
from verify.algebra.steps import Statement
from verify.algebra.timing import within

#: Points refute many false claims before a proof is sought, so one in this many is also tried without them.
#: Its true twin is tried too.
BLIND = 25
SECONDS = 0.3
_DISGUISED, _IN_FILES = 0.5, 0.2


@dataclass(frozen=True)
class Case:
    seed: int
    pair: Pair
    #: What writes it into a proof file, if it is in one.
    shape: object = None

    @classmethod
    def of(cls, seed):
        rng = random.Random(seed)
        pair = rng.choices(list(FAMILIES), FAMILIES.values())[0](rng)
        pair = disguised(pair, rng) if rng.random() < _DISGUISED else pair
        return cls(seed, pair, rng.choice(SHAPES) if rng.random() < _IN_FILES else None)

    def statements(self, stated):
        """All that must be proved for one claim of the pair. A file's last theorem comes first."""
        if self.shape is None:
            return [Statement(claim=stated[0], given=stated[1])]
        paper = read_paper("fuzz", [Table.parse("fuzz", f"format = 1\n{self.shape(self.pair.true, stated)}")])
        steps = (step for theorem in reversed(paper.theorems) for step in theorem.steps)
        return [each for step in steps for each in (step.link, step.statement) if each]


def status(statements, seconds=SECONDS):
    """That of the first statement which fails, or else the weakest."""
    weakest = "proved"
    for statement in statements:
        found = decide(statement, 0, 0, None, seconds)["status"]
        if found not in ("proved", "tested"):
            return found
        weakest = max(weakest, found)
    return weakest


def is_certified(statements, seconds=SECONDS):
    """Whether the two routes accept them all, with no evaluation at a point to overrule them."""
    goals = (read(f"{each.using}; {each.claim}", each.given) for each in statements)
    return all(within(seconds, lambda goal=goal: proving.holds(*goal)) for goal in goals)


def outcomes(case):
    """What became of it, and the processor time that it took."""
    start, form = time.process_time(), "file" if case.shape else "claim"
    false = case.statements(case.pair.false)
    found = [f"false {form} {status(false)}"]
    if case.seed % BLIND == 0:
        found.append(f"false without points {'proved' if is_certified(false) else 'not accepted'}")
        found.append(f"true {form} {status(case.statements(case.pair.true))}")
    return case, found, time.process_time() - start


def is_wrong(outcome):
    return outcome.endswith(("proved", "tested") if outcome.startswith("false") else "refuted")


def distinct(first):
    seen = set()
    for case in map(Case.of, itertools.count(first)):
        if (key := (case.pair.false, case.shape)) not in seen:
            seen.add(key)
            yield case


def main(count=100_000, first=0, *, each=map):
    tally, seconds = Counter(), 0.0
    for done, (case, found, spent) in enumerate(each(outcomes, itertools.islice(distinct(first), count)), 1):
        tally.update(found)
        seconds += spent
        if wrong := list(filter(is_wrong, found)):
            print(f"wrong at seed {case.seed}, {', '.join(wrong)}: {case}", flush=True)
        if done % 1000 == 0 or done == count:
            print(f"{done:,} in {seconds:.0f} s: {dict(sorted(tally.items()))}", flush=True)
    return int(any(map(is_wrong, tally)))
