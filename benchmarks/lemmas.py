"""How many everyday lemmas ``prove`` settles with no hint, and what it says of their false twins.

Run it as ``python -m benchmarks.lemmas [FILE]``. Exits 1 if fewer than 85% are proved, or a twin is accepted.
"""

import sys
import time
import tomllib
from collections import Counter
from pathlib import Path

from verify.algebra import prove

TARGET = 0.85


def listed(path):
    return tomllib.loads(Path(path).read_text(encoding="utf-8"))["lemma"]


LEMMAS = listed(Path(__file__).with_suffix(".toml"))


def decide(lemma, key):
    """The decision on a lemma's ``claim`` or its ``twin``."""
    return prove(lemma[key], given=[*lemma["given"], *(f"integer({name})" for name in lemma["integers"])])


def main(lemmas=LEMMAS):
    claims, twins = Counter(), Counter()
    for lemma in lemmas:
        start = time.process_time()
        claim, twin = decide(lemma, "claim").status, decide(lemma, "twin").status
        claims[claim] += 1
        twins[twin] += 1
        print(
            f"{lemma['name']:36} {claim:10} twin {twin:10} {time.process_time() - start:5.1f} s", flush=True
        )
    print(f"lemmas: {dict(claims)}\ntwins: {dict(twins)}")
    return int(claims["proved"] < TARGET * len(lemmas) or bool(twins["proved"] or claims["refuted"]))


if __name__ == "__main__":
    sys.exit(main(*map(listed, sys.argv[1:])))
