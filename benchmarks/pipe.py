"""How many integer keys a second reach a program, in batches and one by one.

python benchmarks/pipe.py [exec:COMMAND …]

With no command it times JavaScript's and Java's helpers around a sketch that only adds up its keys.
"""

import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from verify.targets.program import Program

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
BATCH, SECONDS = 2**18, 1.5
JAVASCRIPT = """
import { serve } from "./serve.mjs";
const make = () => ({ sum: 0, add(key) { this.sum += key; }, contains: (key) => key % 2 === 0 });
serve({ methods: ["add", "contains"], make });
"""
JAVA = """
public class Sum {
    long sum;
    public void add(long key) { sum += key; }
    public boolean contains(long key) { return key % 2 == 0; }
    public static void main(String[] words) throws Exception { Serve.serve(Sum.class); }
}
"""


def helpers(folder):
    if shutil.which("node"):
        shutil.copy(EXAMPLES / "javascript/serve.mjs", folder)
        (folder / "sum.mjs").write_text(JAVASCRIPT)
        yield "exec:" + shlex.join(["node", str(folder / "sum.mjs")])
    if shutil.which("javac") and (EXAMPLES / "java").is_dir():
        (folder / "Sum.java").write_text(JAVA)
        subprocess.run(["javac", "-d", folder, EXAMPLES / "java/Serve.java", folder / "Sum.java"], check=True)
        yield "exec:" + shlex.join(["java", "-cp", str(folder), "Sum"])


def rate(work, keys):
    """Millions of keys a second, by the median of the calls."""
    times, until = [], time.perf_counter() + SECONDS
    while (start := time.perf_counter()) < until:
        work(keys)
        times.append(time.perf_counter() - start)
    return len(keys) / np.median(times) / 1e6


def row(target):
    program = Program(target, ".")
    made, keys = program(), np.random.default_rng(0).integers(2**52, size=BATCH)
    added = rate(lambda keys: program.each(made, "add", keys), keys)
    asked = rate(lambda keys: program.each(made, "contains", keys), keys)
    single = rate(lambda keys: program.play((made.number, "add", key) for key in keys), keys[:4096].tolist())
    program.close()
    name = target.split()[0]
    return f"| {name} | {added:.0f} | {asked:.0f} | {single:.2f} | {added / single:.0f} |"


if __name__ == "__main__":
    print("| Million keys/s | `add`, in batches | `contains`, in batches | `add`, by steps | Ratio |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for command in sys.argv[1:] or helpers(Path(scratch)):
            print(row(command), flush=True)
