"""Redis's HyperLogLog as a distinct counter. Name a server that is yours to load with --param url=URL."""

import functools
import uuid

import redis

import verify

_KEYS_A_COMMAND = 10_000
# A worker that is killed cannot close its objects, so the server drops whatever lies untouched for so long.
_SECONDS_KEPT = 3600
_SERVER_TROUBLE = (redis.ConnectionError, redis.TimeoutError, redis.OutOfMemoryError, redis.ReadOnlyError)


@functools.cache
def _client(url):
    """One for all the objects of a worker."""
    return redis.Redis.from_url(url)


class HyperLogLog:
    def __init__(self, url):
        self.client, self.name = _client(url), f"sparsecheck:{uuid.uuid4()}"
        self._send(["PFADD", self.name], ["EXPIRE", self.name, _SECONDS_KEPT])

    def add_many(self, keys):
        keys = keys if isinstance(keys, list) else keys.tolist()
        starts = range(0, len(keys), _KEYS_A_COMMAND)
        self._use([self], *(["PFADD", self.name, *keys[at : at + _KEYS_A_COMMAND]] for at in starts))

    def merge(self, other):
        self._use([self, other], ["PFMERGE", self.name, other.name])

    def estimate(self):
        return self._use([self], ["PFCOUNT", self.name])

    def close(self):
        self._send(["DEL", self.name])

    def _use(self, sketches, *commands):
        """The last answer. Redis takes a missing key for an empty sketch, which would look like a fault."""
        answers = self._send(*(["EXPIRE", each.name, _SECONDS_KEPT] for each in sketches), *commands)
        if not all(answers[: len(sketches)]):
            self.close()
            raise verify.Unavailable("the server has lost a key, by eviction or a restart")
        return answers[-1]

    def _send(self, *commands):
        """In one round trip, and with no eviction in between."""
        transaction = self.client.pipeline()
        for command in commands:
            transaction.execute_command(*command)
        try:
            return transaction.execute()
        except _SERVER_TROUBLE as error:
            raise verify.Unavailable(str(error).rpartition("caused error: ")[2]) from error
