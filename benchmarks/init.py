"""How often ``sparsecheck init`` and then ``run`` reach the right verdict on public code, with no edit.

    python -m benchmarks.init [tuned | unseen | TARGET ...] [--keep DIR]

Install the packages that the lists name in an environment of their own; a target that is missing is skipped.
A ``violated`` below was confirmed by a direct script, or is in docs/real-libraries.md.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

#: By target: its package, the guarantee that it should be held to, and the right verdict.
TUNED = {
    "pybloom_live:BloomFilter": ("pybloom-live", "filter", "pass"),
    "bloom_filter2:BloomFilter": ("bloom-filter2", "filter", "pass"),
    "rbloom:Bloom": ("rbloom", "filter", "pass"),
    "cuckoopy:CuckooFilter": ("cuckoopy", "filter", "violated"),
    "probables:CuckooFilter": ("pyprobables", "filter", "pass"),
    "probables:CountMinSketch": ("pyprobables", "count-min", "violated"),
    "madoka:Sketch": ("madoka", "count-min", "violated"),
    "river.sketch:Counter": ("river", "count-min", "violated"),
    "probables:HeavyHitters": ("pyprobables", "heavy-hitters", "violated"),
    "river.sketch:HeavyHitters": ("river", "heavy-hitters", "pass"),
    "datasketches:hll_sketch": ("datasketches", "distinct", "pass"),
    "datasketches:kll_doubles_sketch": ("datasketches", "rank", "violated"),
    "ddsketch:DDSketch": ("ddsketch", "relative", "pass"),
    "sklearn.linear_model:Lasso": ("scikit-learn", "lasso", "pass"),
    "sklearn.linear_model:orthogonal_mp": ("scikit-learn", "exact", "violated"),
    "scipy.optimize:nnls": ("scipy", "nnls", "pass"),
    "spgl1:spg_bp": ("spgl1", "exact", "pass"),
    "sklearn.random_projection:GaussianRandomProjection": ("scikit-learn", "norm", "pass"),
}
UNSEEN = {
    "abloom:BloomFilter": ("abloom", "filter", "pass"),
    "fastbloom_rs:BloomFilter": ("fastbloom-rs", "filter", "pass"),
    "flor:BloomFilter": ("flor", "filter", "violated"),
    "hazy:CuckooFilter": ("hazy", "filter", "pass"),
    "hazy:CountMinSketch": ("hazy", "count-min", "pass"),
    "bounter:CountMinSketch": ("bounter", "count-min", "pass"),
    "probstructs:CountMinSketch": ("probstructs", "count-min", "pass"),
    "hazy:TopK": ("hazy", "heavy-hitters", "pass"),
    "datasketches:frequent_strings_sketch": ("datasketches", "heavy-hitters", "pass"),
    "ultraloglog:PyUltraLogLog": ("ultraloglog", "distinct", "pass"),
    "pfutil:HyperLogLog": ("pfutil", "distinct", "violated"),
    "datasketch:HyperLogLog": ("datasketch", "distinct", "pass"),
    "fastdigest:TDigest": ("fastdigest", "rank", "pass"),
    "pytdigest:TDigest": ("pytdigest", "rank", "pass"),
    "kll_sketch:KLL": ("kll-sketch", "rank", "pass"),
    "celer:Lasso": ("celer", "lasso", "pass"),
    "fnnls:fnnls": ("fnnls", "nnls", "violated"),
    "sklearn.linear_model:OrthogonalMatchingPursuit": ("scikit-learn", "exact", "violated"),
    "pylops.optimization.sparsity:omp": ("pylops", "exact", "violated"),
    "sklearn.random_projection:SparseRandomProjection": ("scikit-learn", "norm", "pass"),
}

_VERDICTS = {0: "pass", 1: "violated", 2: "error", 3: "inconclusive"}


def sparsecheck(folder: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(
        [sys.executable, "-m", "verify", *arguments], cwd=folder, capture_output=True, text=True
    )
    (folder / f"{arguments[0]}.txt").write_text(done.stdout + done.stderr, encoding="utf-8")
    return done


def outcome(target: str, folder: Path) -> tuple[str, str]:
    """The guarantee that was guessed, and the verdict on it."""
    folder.mkdir(parents=True)
    (folder / "pyproject.toml").touch()
    if (started := sparsecheck(folder, "init", target)).returncode:
        return "-", "missing" if "there is no module" in started.stderr else "no guess"
    guarantee = started.stdout.partition('guarantee = "')[2].partition('"')[0]
    return guarantee, _VERDICTS[sparsecheck(folder, "run", "--jobs", "1", "--fail-fast").returncode]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", nargs="*", default=["tuned", "unseen"])
    parser.add_argument("--keep", type=Path, help="a new folder in which each project stays")
    options, sets = parser.parse_args(), {"tuned": TUNED, "unseen": UNSEEN}
    right = tried = 0
    with tempfile.TemporaryDirectory() as scratch:
        for target in (target for each in options.which for target in sets.get(each, [each])):
            began = time.monotonic()
            found = outcome(target, (options.keep or Path(scratch)) / target.replace(":", "."))
            good = found == (TUNED | UNSEEN).get(target, ())[1:]
            right, tried = right + good, tried + (found[1] != "missing")
            seconds = time.monotonic() - began
            print(
                f"{'right' if good else '':6}{target:54}{found[0]:14}{found[1]:13}{seconds:4.0f} s",
                flush=True,
            )
    print(f"{right} of {tried} right")


if __name__ == "__main__":
    main()
