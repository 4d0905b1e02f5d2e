"""How many integer keys a second reach a program, in batches and one by one.

python benchmarks/pipe.py

It times JavaScript's and Java's helpers around a sketch that only adds up its keys.
"""

import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import psutil

from verify.targets.program import Program

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
BATCH, SECONDS = 2**16, 0.7
JAVASCRIPT = """
import { serve } from "./serve.mjs";
const make = () => ({ sum: 0, add(key) { this.sum += key; }, contains: (key) => key < 2 ** 51 });
serve({ methods: ["add", "contains"], make });
"""
JAVA = """
public class Sum {
    long sum;
    public void add(long key) { sum += key; }
    public boolean contains(long key) { return key < 1L << 51; }
    public static void main(String[] words) throws Exception { Serve.serve(Sum.class); }
}
"""


def helpers(folder):
    if shutil.which("node"):
        shutil.copy(EXAMPLES / "javascript/serve.mjs", folder)
        (folder / "sum.mjs").write_text(JAVASCRIPT)
        yield "exec:" + shlex.join(["node", str(folder / "sum.mjs")])
    if shutil.which("javac"):
        (folder / "Sum.java").write_text(JAVA)
        subprocess.run(["javac", "-d", folder, EXAMPLES / "java/Serve.java", folder / "Sum.java"], check=True)
        yield "exec:" + shlex.join(["java", "-cp", str(folder), "Sum"])


def processor_seconds():
    """Of this process and the program together, so that other work on the machine counts for little."""
    return sum(sum(each.cpu_times()[:2]) for each in (psutil.Process(), *psutil.Process().children()))


def rate(work, keys):
    """Millions of keys a second, once the program's compiler has warmed up."""
    for _ in range(2):
        calls, start = 0, processor_seconds()
        while (spent := processor_seconds() - start) < SECONDS:
            for _ in range(8):
                work(keys)
            calls += 8
    return calls * len(keys) / spent / 1e6


def row(target):
    program = Program(target, ".")
    made, keys = program(), np.random.default_rng(0).integers(2**52, size=BATCH)
    added = rate(lambda keys: program.play([(made.number, "add_many", keys)]), keys)
    asked = rate(lambda keys: program.play([(made.number, "contains_many", keys)]), keys)
    single = rate(lambda keys: program.play((made.number, "add", key) for key in keys), keys[:4096].tolist())
    program.close()
    name = target.split()[0]
    return f"| {name} | {added:.0f} | {asked:.0f} | {single:.2f} | {added / single:.0f} |"


if __name__ == "__main__":
    print("| Million keys/s | `add`, in batches | `contains`, in batches | `add`, by steps | Ratio |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for command in helpers(Path(scratch)):
            print(row(command), flush=True)
