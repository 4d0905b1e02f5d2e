"""The adapters in examples/, and the findings in docs/real-libraries.md that need them."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.verify.targets.support import EXAMPLES, check, require, verdicts

pytestmark = pytest.mark.end_to_end

# Where Debian installs Go's libraries.
GO_PATH = Path(os.environ.get("GOPATH", "/usr/share/gocode"))
COARSE = {"eps": 0.3, "delta": 0.3, "max_total": 500}


def node(script, *arguments):
    require(shutil.which("node"), "Node.js")
    if script != "count_min.mjs":
        require((EXAMPLES / "javascript/node_modules").is_dir(), "`npm install` in examples/javascript")
    return "exec:" + shlex.join(["node", str(EXAMPLES / "javascript" / script), *arguments])


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_javascript_count_min_passes_within_its_53_bits():
    results = check(node("count_min.mjs"), "count-min", "extreme-keys", "merges", **COARSE)
    assert verdicts(results) == {"pass"}
    assert any("within ±(2^52−1)" in note for note in results["extreme-keys"].notes)


def test_javascript_serves_a_kind_whose_method_takes_another_object():
    require(shutil.which("node"), "Node.js")
    Path("exact.mjs").write_text(f"""
import {{ serve }} from "{(EXAMPLES / "javascript/serve.mjs").as_uri()}";
const make = (keys = new Set()) => ({{ keys, add: (key) => void keys.add(key), jaccard(other) {{
  const all = new Set([...keys, ...other.keys]).size;
  return (keys.size + other.keys.size - all) / all;
}} }});
serve({{ methods: ["add", "jaccard"], params: [], make: () => make() }});
""")
    results = check(
        "exec:node exact.mjs", None, kind=f"{EXAMPLES / 'minhash.py'}:JACCARD", eps=0.3, delta=0.3
    )
    assert verdicts(results) == {"pass"}


def test_the_c_count_min_passes():
    found = shutil.which("cc") and subprocess.run(
        ["cc", "-E", "-"], input=b"#include <jansson.h>", capture_output=True
    )
    require(found and not found.returncode, "a C compiler and Jansson")
    subprocess.run(
        ["cc", "-O2", EXAMPLES / "c/count_min.c", "-o", "count_min", "-ljansson", "-lm"], check=True
    )
    results = check("exec:./count_min", "count-min", "extreme-keys", "merges", **COARSE)
    assert verdicts(results) == {"pass"}


def test_the_count_min_of_bloom_filters_has_one_row():
    (result,) = check(
        node("bloom_filters.mjs", "count-min"), "count-min", "heavy-keys", eps=0.01, delta=0.01
    ).values()
    assert result.finding.cause == "error above the bound"


def test_the_hyperloglog_of_bloom_filters_is_low_on_small_counts():
    claim = {"std_error": 0.0325, "capacity": 100, "params": {"registers": 1024}}
    (result,) = check(node("bloom_filters.mjs", "hyperloglog"), "distinct", "counts", **claim).values()
    assert result.verdict == "violated"


def test_the_invertible_filter_of_bloom_filters_fails_on_zero_bytes():
    claim = {"k": 5, "keys": "bytes", "params": {"cells": 75}}
    (result,) = check(node("bloom_filters.mjs", "invertible"), "difference", "special-keys", **claim).values()
    assert result.finding.cause == "gave up"
    assert "\\x00" in result.finding.smallest


def test_bloomfilter_passes():
    results = check(
        node("bloomfilter.mjs"), "filter", "loads", "merges", "round-trips", capacity=300, fp_rate=0.05
    )
    assert [result.verdict for result in results.values()] == ["pass"] * 3


def test_the_median_of_perks_drifts_on_falling_values():
    require(shutil.which("go") and (GO_PATH / "src/github.com/beorn7/perks").is_dir(), "Go and beorn7/perks")
    environment = os.environ | {
        "GO111MODULE": "off",
        "GOPATH": str(GO_PATH),
        "GOCACHE": str(Path.cwd() / ".go"),
    }
    subprocess.run(["go", "build", EXAMPLES / "go/perks.go"], env=environment, check=True)
    (result,) = check("exec:./perks", "rank", "orders", eps=0.05, quantiles=0.5, capacity=3000).values()
    assert result.finding.attack.startswith("orders: falling")
