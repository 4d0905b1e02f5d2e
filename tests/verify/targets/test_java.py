"""Java's helper, examples/java/Serve.java, and Guava's BloomFilter on it."""

import math
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.verify.targets.support import EXAMPLES, batch, check, require, verdicts
from verify.errors import CannotRunError
from verify.running import closing
from verify.running.outcome import TargetFailedError
from verify.targets.target import Target

pytestmark = pytest.mark.end_to_end

# Where Debian installs it.
GUAVA = Path(os.environ.get("GUAVA_JAR", "/usr/share/java/guava.jar"))
EXACT = """
import java.util.*;

public class Exact {
    static int closed;
    final Map<Object, Long> counts = new LinkedHashMap<>();

    public Exact(int seed, List<Object> keys) { for (Object key : keys) counts.merge(key, 1L, Long::sum); }
    public void update(long key, long weight) { counts.merge(key, weight, Math::addExact); }
    public void update(byte[] key, long weight) { counts.merge(Arrays.toString(key), weight, Long::sum); }
    public long query(long key) { return counts.getOrDefault(key, 0L); }
    public long query(byte[] key) { return counts.getOrDefault(Arrays.toString(key), 0L); }
    public double[] halfMany(double[] values) { return Arrays.stream(values).map(x -> x / 2).toArray(); }
    public Map<Object, Long> heavy() { return counts; }
    public double without(Exact other) { return (double) counts.size() / other.counts.size(); }
    public Object echo(Object value) { System.out.println("noise"); return value; }
    public void connect() { throw new Serve.Unavailable("no server"); }
    public int closed() { return closed; }
    public void close() { closed++; }

    public static void main(String[] words) throws Exception { Serve.serve(Exact.class, "seed", "keys"); }
}
"""


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    require(shutil.which("javac") and GUAVA.is_file(), "a JDK and Guava")
    folder = tmp_path_factory.mktemp("classes")
    (folder / "Exact.java").write_text(EXACT)
    sources = [*(EXAMPLES / "java").glob("*.java"), folder / "Exact.java"]
    subprocess.run(["javac", "-J-XX:TieredStopAtLevel=1", "-cp", GUAVA, "-d", folder, *sources], check=True)
    return folder


@pytest.fixture(scope="module")
def exact(classes):
    return Target.parse(java("Exact", classes), classes).load()


def java(main, *path):
    return "exec:" + shlex.join(["java", "-cp", os.pathsep.join(map(str, path)), main])


@pytest.mark.parametrize("keys", [np.array([-(2**63), 2**63 - 1, 0]), [b"", b"\n\xff", b"a"]])
def test_a_batch_has_the_keys_of_single_calls(exact, keys):
    made = exact(seed=2**40, keys=[])
    batch(exact, made, "update", keys, np.array([2**62, -1, 0]))
    made.update(keys[2])
    assert [made.query(key) for key in keys] == list(batch(exact, made, "query", keys)) == [2**62, -1, 1]


def test_values_cross_exactly(exact):
    made, empty = exact(seed=0, keys=np.array([5, 5, 7])), exact(seed=0, keys=[])
    sent = ['δ\n"\\\0😀/', 5e-324, -(2**63), 2**64, None, {"error": [True, {}]}]
    assert made.echo(sent) == sent
    assert made.echo(b"\0\n") == b"\0\n"
    assert made.heavy() == {"5": 2, "7": 1}
    assert made.without(empty) == math.inf
    assert made.half_many(np.array([1.0, 3.0])).tolist() == made.half_many([1, 3]).tolist() == [0.5, 1.5]


def test_objects_are_closed(exact):
    watcher = exact(seed=0, keys=[])
    with closing.scope():
        _made = exact(seed=0, keys=[])
        before = watcher.closed()
    assert watcher.closed() == before + 1


def test_a_failure_is_put_down_to_its_cause(exact):
    made = exact(seed=0, keys=[1])
    with pytest.raises(TargetFailedError, match=r"in update: java.lang.ArithmeticException: long overflow"):
        made.update(1, 2**63 - 1)
    with pytest.raises(CannotRunError, match=r"Exact has no update that takes \[Long, Double\]"):
        made.update(1, 0.5)
    with pytest.raises(CannotRunError, match=r"unavailable.*no server"):
        made.connect()
    with pytest.raises(CannotRunError, match="it needs keys"):
        exact(seed=0)


def test_guavas_filter_keeps_its_keys_through_dumps(classes, monkeypatch):
    monkeypatch.chdir(classes)
    target = java("GuavaBloom", classes, GUAVA)
    assert verdicts(check(target, "filter", "round-trips", capacity=100, fp_rate=0.05)) == {"pass"}


def test_a_missing_jar_is_an_error_that_names_the_class(classes, monkeypatch):
    monkeypatch.chdir(classes)
    (result,) = check(java("GuavaBloom", classes), "filter", capacity=300, fp_rate=0.05).values()
    assert result.verdict == "error"
    assert "java.lang.NoClassDefFoundError: com/google/common/hash/" in result.summary


@pytest.mark.campaign
def test_guavas_small_filter_admits_far_more_than_a_tiny_rate(classes, monkeypatch):
    monkeypatch.chdir(classes)
    results = check(java("GuavaBloom", classes, GUAVA), "filter", "strides", capacity=100, fp_rate=1e-7)
    assert results["strides"].finding.cause == "too many false positives"
