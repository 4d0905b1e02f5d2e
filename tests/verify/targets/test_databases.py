"""The adapters for Redis and DuckDB. Each test of Redis has a server of its own, with no TCP port."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
import redis

from tests.verify.targets.support import EXAMPLES, check, require, verdicts
from verify.running import closing

HYPERLOGLOG = f"{EXAMPLES / 'redis_hyperloglog.py'}:HyperLogLog"
DUCKDB = EXAMPLES / "duckdb_aggregates.py"


class Server:
    def __init__(self, folder):
        socket = Path(folder, "redis.sock")
        self.process = subprocess.Popen(
            ["redis-server", "--port", "0", "--unixsocket", socket, "--dir", folder, "--save", ""],
            stdout=subprocess.DEVNULL,
        )
        self.url = f"unix://{socket}"
        self.client = redis.Redis.from_url(self.url)

    def wait(self):
        for _ in range(3000):
            try:
                return self.client.ping()
            except redis.ConnectionError:
                assert self.process.poll() is None
                time.sleep(0.01)
        return pytest.fail("the server did not start")

    def stop(self):
        self.process.kill()
        self.process.wait()

    def check(self, family, target=HYPERLOGLOG):
        with closing.scope():  # as a worker has around each job
            return check(target, "distinct", family, std_error=0.0081, capacity=30, params={"url": self.url})


@pytest.fixture
def server():
    require(shutil.which("redis-server"), "Redis")
    # A socket's path may have only about a hundred bytes, which pytest's folders can exceed.
    with tempfile.TemporaryDirectory() as folder:
        started = Server(folder)
        try:
            started.wait()
            yield started
        finally:
            started.stop()


@pytest.mark.end_to_end
def test_redis_passes_and_nothing_is_left_on_the_server(server):
    assert verdicts(server.check("merges")) == {"pass"}
    assert {"cmdstat_pfadd", "cmdstat_pfcount", "cmdstat_pfmerge"} <= set(server.client.info("commandstats"))
    assert server.client.dbsize() == 0


def test_a_server_that_is_down_is_an_error(server):
    server.stop()
    (result,) = server.check("merges").values()
    assert (result.verdict, "unavailable" in result.summary) == ("error", True)


def test_a_server_that_is_out_of_memory_is_an_error(server):
    server.client.config_set("maxmemory", 1)
    (result,) = server.check("merges").values()
    assert (result.verdict, "maxmemory" in result.summary) == ("error", True)
    assert server.client.dbsize() == 0


def test_a_server_that_loses_its_keys_in_mid_run_is_an_error(server, tmp_path):
    shutil.copy(EXAMPLES / "redis_hyperloglog.py", tmp_path)
    (tmp_path / "evicting.py").write_text("""
from redis_hyperloglog import HyperLogLog

class Evicted(HyperLogLog):
    def merge(self, other):
        other.close()
        super().merge(other)
""")
    (result,) = server.check("merges", f"{tmp_path / 'evicting.py'}:Evicted").values()
    assert (result.verdict, "lost a key" in result.summary) == ("error", True)
    assert server.client.dbsize() == 0


@pytest.mark.end_to_end
@pytest.mark.parametrize(
    ("std_error", "verdict"), [(0.0325, "pass"), pytest.param(0.005, "violated", marks=pytest.mark.campaign)]
)
def test_duckdbs_distinct_count_has_the_error_of_1024_registers(std_error, verdict):
    assert verdicts(check(f"{DUCKDB}:Distinct", "distinct", "order", std_error=std_error, capacity=500)) == {
        verdict
    }


@pytest.mark.end_to_end
def test_duckdbs_median_passes():
    claim = {"eps": 0.05, "delta": 0.3, "quantiles": 0.5, "capacity": 500}
    assert verdicts(check(f"{DUCKDB}:Quantiles", "rank", "orders", **claim)) == {"pass"}
