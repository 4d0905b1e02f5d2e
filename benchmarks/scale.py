"""Checks compiled sketches at the sizes at which they are deployed: python benchmarks/scale.py [CASE...]

For each it prints the verdict, the wait beside the forecast, the processor time beside that in the target,
and the largest resident memory of any one process, which includes the target's own.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

TARGETS = Path(__file__).with_name("scale_targets.py")
DISTINCT = "--guarantee distinct --std-error 0.0081 --capacity"
LARGE = "--guarantee filter --capacity 2e7 --fp-rate 1e-4"
RARE = "--guarantee filter --capacity 100 --fp-rate 1e-7"
#: A class, its claim, and the exit status that is right.
CASES = {
    "distinct-1e7": ("HyperLogLog", f"{DISTINCT} 1e7", 0),
    "distinct-1e8": ("HyperLogLog", f"{DISTINCT} 1e8", 0),
    "distinct-1e9": ("HyperLogLog", f"{DISTINCT} 1e9", 0),
    "distinct-32-bits": ("HyperLogLog32", f"{DISTINCT} 1e9", 1),
    "distinct-saturating": ("Saturating32", f"{DISTINCT} 1e9", 1),
    "filter": ("Bloom", LARGE, 0),
    "filter-32-bits": ("Bloom32", LARGE, 1),
    "rare": ("Bloom", RARE, 0),
    "rare-double-hashing": ("DoubleHashedBloom", RARE, 1),
}


def measure(name: str, folder: Path) -> bool:
    target, claim, right = CASES[name]
    in_target, printed = folder / f"{name}.seconds", folder / f"{name}.txt"
    command = [sys.executable, "-m", "verify", "check", f"{TARGETS}:{target}", *claim.split()]
    command += ["--out", str(folder / name), "--jobs", os.environ.get("JOBS", "2")]
    started, processor, memory = time.monotonic(), {}, 0
    with printed.open("w") as file:
        run = psutil.Popen(
            command, stdout=file, stderr=subprocess.STDOUT, env=os.environ | {"SECONDS_FILE": str(in_target)}
        )
        while run.poll() is None:
            with suppress(psutil.Error):
                for process in (run, *run.children(recursive=True)):
                    processor[process.pid] = sum(process.cpu_times()[:2])
                    memory = max(memory, process.memory_info().rss)
            time.sleep(0.5)
    wait, text = time.monotonic() - started, printed.read_text()
    spent, own = sum(processor.values()), sum(map(float, in_target.read_text().split()))
    forecast = re.search(r"will take about (.*?)\. ", text)
    verdict = ("pass", "violated", "error", "inconclusive")[run.returncode]
    print(
        f"{name}: {verdict} in {wait:.0f} s (forecast {forecast[1] if forecast else 'under a minute'}); "
        f"{spent:.0f} processor seconds, {spent / own:.2f} times the target's {own:.0f}; "
        f"{memory / 1e6:.0f} MB"
    )
    print(*re.findall(r"^  (?:note|evidence|smallest) .*", text, re.MULTILINE), sep="\n", flush=True)
    return run.returncode == right


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = [measure(name, Path(scratch)) for name in sys.argv[1:] or CASES]
    sys.exit(not all(verdicts))
