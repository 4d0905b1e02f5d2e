"""JavaScript's helper, examples/javascript/serve.mjs."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support import checks_of, run_inline
from tests.verify.targets.support import EXAMPLES, batch, check, require, verdicts
from verify.errors import CannotRunError
from verify.running import closing
from verify.running.context import Settings, WorkerDiedError
from verify.running.outcome import TargetFailedError
from verify.targets.target import Target

COUNTER = "counts: new Map(), query(key) { return this.counts.get(key) ?? 0; },"
UPDATE = "update(key, weight) { this.counts.set(key, this.query(key) + weight); },"
COARSE = {"eps": 0.3, "delta": 0.3, "max_total": 500}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    require(shutil.which("node"), "Node.js")
    monkeypatch.chdir(tmp_path)


def adapter(methods, body):
    Path("adapter.mjs").write_text(f"""
import {{ appendFileSync }} from "node:fs";
import {{ isDeepStrictEqual }} from "node:util";
import {{ serve, Unavailable }} from "{(EXAMPLES / "javascript/serve.mjs").as_uri()}";
const make = async ({{ keys }}) => ({{ {body} }});
serve({{ methods: {json.dumps(methods.split())}, params: ["keys"], make }});
""")
    return "exec:node adapter.mjs"


def program(methods, body):
    return Target.parse(adapter(methods, body)).load()


def test_answers_arrive_as_python_would_give_them():
    made = program("run", "run: (code) => eval(code)")()
    expected = {
        "new Set([1, 'a'])": [1, "a"],
        "new Map([[1, 2n ** 70n], ['error', 'x']])": {"1": 2**70, "error": "x"},
        "new Map([[7, 1]]).keys()": [7],
        "new Float64Array([0.5, -Infinity])": [0.5, -math.inf],
        "new BigUint64Array([2n ** 64n - 1n])": [2**64 - 1],
        "[Buffer.from([0, 255]), undefined]": ["00ff", None],
        "new Promise((resolve) => setTimeout(resolve, 1, Infinity))": math.inf,
    }
    assert {code: made.run(code) for code in expected} == expected
    assert math.isnan(made.run("NaN"))


@pytest.mark.parametrize(
    "state",
    [
        "Buffer.from([0, 10, 255])",
        "({ error: 'none', $js: 1, held: new Set([new Map([[1n, -0]])]), least: [Infinity, NaN, 1e21] })",
        "[new Uint8Array([1]), new Float64Array([1, 2]).subarray(1), new ArrayBuffer(2), Buffer.from('a')]",
    ],
)
def test_a_dump_comes_back_as_it_was(state):
    body = f"dumps: () => {state}, loads(data) {{ this.data = data; }},"
    made = program(
        "same dumps loads", body + "same() { return isDeepStrictEqual(this.data, this.dumps()); }"
    )()
    made.loads(made.dumps())
    assert made.same() is True


def test_an_answer_is_written_down_before_the_next_step_changes_it():
    running = program(
        "add heavy", "keys: [], add(key) { this.keys.push(key); }, heavy() { return this.keys; }"
    )
    assert running.play([(0, "new", {}), (0, "heavy"), (0, "add", 1), (0, "heavy")])[1::2] == [[], [1]]


@pytest.mark.parametrize(
    "keys", [np.array([1 - 2**52, -1, 0, 2**32]), np.array([0.5]), ["δ\n", ""], [b"\n", b""]]
)
@pytest.mark.parametrize("promised", ["", "async"])
def test_a_batch_has_the_keys_of_single_calls(keys, promised):
    body = f"{promised} contains(key) {{ return this.counts.has(key); }}, held: () => keys.map(String),"
    running = program("update query contains held", COUNTER + UPDATE + body)
    made = running(keys=keys)
    batch(running, made, "update", keys, np.full(len(keys), -(2**40)))
    assert (
        [made.query(key) for key in keys]
        == list(batch(running, made, "query", keys))
        == [-(2**40)] * len(keys)
    )
    assert list(batch(running, made, "contains", [*keys, "other"])) == [*(True for _ in keys), False]
    assert made.held() == [key.hex() if isinstance(key, bytes) else str(key) for key in keys]
    assert "update_many" not in running.methods


def test_every_object_is_closed_once_also_where_a_merge_replaced_it():
    body = "merge: (other) => other, close() { appendFileSync('closed', keys); }"
    running = program("merge", body)
    with closing.scope():
        first, second = running(keys="a"), running(keys="b")
        first.merge(second)
        second.close()
        assert not Path("closed").exists()
    assert sorted(Path("closed").read_text()) == ["a", "b"]


@pytest.mark.parametrize(
    ("thrown", "error", "told"),
    [
        ("new RangeError('full\\nof keys')", TargetFailedError, "in add: RangeError: full$"),
        ("{ code: 7 }", TargetFailedError, "in add: { code: 7 }$"),
        ("new Unavailable('no server')", CannotRunError, "unavailable.*no server$"),
        ("await import('no-such-package')", CannotRunError, "not installed.*'no-such-package'"),
    ],
)
def test_an_error_shows_its_message(thrown, error, told):
    with pytest.raises(error, match=told):
        program("add", f"async add() {{ throw {thrown}; }}")().add(1)


@pytest.mark.parametrize(
    ("methods", "body", "told"),
    [
        ("update query", "update(key) { this.counts.put(key); }", "this.counts.put is not a function"),
        (
            "update query merge",
            UPDATE + "merge(other) { this.counts.union(other); }",
            "union is not a function",
        ),
        ("update query merge", UPDATE, "it lists merge, and the object from make() has no such method"),
    ],
)
def test_a_call_of_a_method_that_does_not_exist_is_an_error(methods, body, told):
    (result,) = check(adapter(methods, COUNTER + body), "count-min", "merges", **COARSE).values()
    assert result.verdict == "error"
    assert told in result.summary


def test_code_that_throws_on_some_keys_is_violated():
    body = "update(key, weight) { (key < 0 ? {} : this.counts).set(key, this.query(key) + weight); }"
    assert verdicts(
        check(adapter("update query", COUNTER + body), "count-min", "extreme-keys", **COARSE)
    ) == {"violated"}


def test_a_batch_of_slow_calls_is_no_hang(monkeypatch):
    running = program(
        "add", "add: (key) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, key)"
    )
    made = running()
    monkeypatch.setattr("verify.running.guard.state.timeout", 1.0)
    batch(running, made, "add", np.full(30, 50))
    with pytest.raises(WorkerDiedError, match="hung"):
        batch(running, made, "add", np.array([200, 10**6]))


@pytest.mark.end_to_end
def test_the_script_of_a_finding_speaks_protocol_2_and_closes_its_objects():
    def sketch(restored):
        dumps = "dumps() { return Buffer.from(JSON.stringify([...this.counts])); },"
        rest = f"close() {{ appendFileSync('closed', '.'); }}, loads(data) {{ {restored} }}"
        return adapter("update query dumps loads", COUNTER + UPDATE + dumps + rest)

    def script_status():
        return subprocess.run([sys.executable, "-S", "script.py"], capture_output=True).returncode

    checks = checks_of(sketch(""), "count-min", keys="bytes", **COARSE)
    report = run_inline(checks, Settings(only=("guarantee/*/round-trips",)))
    Path("script.py").write_text(report.attachments[report.results[0].finding.script], encoding="utf-8")
    Path("closed").unlink()
    assert (script_status(), Path("closed").exists()) == (1, True)
    # Its first load is slow enough for the helper to write an empty line.
    slow = "globalThis.waited ??= Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150);"
    sketch(slow + "this.counts = new Map(JSON.parse(data));")
    assert script_status() == 0
    sketch("throw new Unavailable('no server');")
    assert script_status() == 2
