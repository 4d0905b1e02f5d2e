"""Batches, bytes, failures and ``close`` in both protocols."""

import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from verify.errors import CannotRunError
from verify.running import closing
from verify.running.context import WorkerDiedError
from verify.running.outcome import TargetFailedError
from verify.targets.target import Target

# Answers each step with its first argument. It writes the blocks back while it still reads them.
MIRROR = """
import json, sys
read, write = sys.stdin.buffer, sys.stdout.buffer
print('{"protocol": 2, "methods": ["echo"], "params": ["keys"]}', flush=True)
for request in map(json.loads, read):
    blocks = [block | {"at": [block["at"][0], *block["at"][2:]]} for block in request["blocks"]]
    print(json.dumps({"values": [step[2] for step in request["steps"]], "blocks": blocks}), flush=True)
    for block in blocks:
        for start in range(0, block["size"], 4096):
            write.write(read.read(min(4096, block["size"] - start)))
    write.flush()
"""
# Keeps the requests that it gets, and gives the answers that its arguments hold.
SCRIPTED = """
import json, sys
print(sys.argv[1], flush=True)
answers = json.loads(sys.argv[2])
for line in sys.stdin:
    with open("requests", "a") as file:
        file.write(line)
    print(json.dumps([answers.get(step[1]) for step in json.loads(line)]), flush=True)
"""


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(code, *arguments):
    return Target.parse("exec:" + shlex.join([sys.executable, "-S", "-c", code, *arguments])).load()


def scripted(methods, **answers):
    return python(SCRIPTED, json.dumps({"protocol": 1, "methods": methods}), json.dumps(answers))


def answering(reply):
    return python("""print('{"protocol": 2, "methods": []}', flush=True); input()\n""" + reply)


def sent():
    return [step for line in Path("requests").read_text().splitlines() for step in json.loads(line)]


def test_large_batches_cross_exactly_and_cannot_deadlock():
    keys = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, 10**6)
    reals, texts, data = keys[::3] / 7, ["δ\n", ""], [b"", b"\0\n\xff"]
    arguments = [keys, reals, texts, data, b"\n", {"keys": keys[:0], "error": "no failure"}]
    back = python(MIRROR).play([(0, "echo", each) for each in arguments])
    assert (back[0].dtype, back[1].dtype) == (np.int64, np.float64)
    assert np.array_equal(back[0], keys)
    assert np.array_equal(back[1], reals)
    assert back[2:5] == arguments[2:5]
    assert (back[5]["keys"].size, back[5]["error"]) == (0, "no failure")


def test_protocol_1_gets_batches_as_lists():
    made = scripted(["add_many", "contains_many"], contains_many=[True])()
    made.add_many(np.array([2**63 - 1, -1]))
    assert made.contains_many([b"\xff"]) == [True]
    assert sent()[1:] == [[0, "add_many", [2**63 - 1, -1]], [0, "contains_many", ["ff"]]]


@pytest.mark.parametrize(
    ("reply", "told"),
    [
        ("\n", "not JSON"),
        ("[null]", 'not of the form {"values"'),
        ('{"values": []}', "gave 0 for 1"),
        ('{"values": [null], "failures": [{"step": 1, "error": ""}]}', '"failures" as a list'),
        ('{"values": [null], "failures": ["no"]}', '"failures" as a list'),
        ('{"values": [null], "blocks": [{"at": [1], "type": "bool", "size": 1}]}', '"blocks" as a list'),
        ('{"values": [null], "blocks": [{"at": [], "type": "bool", "size": 1}]}', '"blocks" as a list'),
        ('{"values": [null], "blocks": [{"at": [0], "type": "int64", "size": 7}]}', '"blocks" as a list'),
        ('{"values": [null], "blocks": [{"at": [0], "type": "int32", "size": 8}]}', '"blocks" as a list'),
        ('{"values": [null], "blocks": [{"at": [0], "type": "bytes", "size": 9999999999}]}', "more than"),
        ('{"values": [null], "failures": [{"step": 0, "unavailable": "no GPU"}]}', "unavailable.*no GPU"),
        ('{"values": [null], "failures": [{"step": 0, "mistake": "no arity"}]}', "called for add: no arity"),
    ],
)
def test_a_reply_that_says_nothing_of_the_claim_is_an_error(reply, told):
    with pytest.raises(CannotRunError, match=told):
        answering(f"print({reply!r}, flush=True); input()").play([(0, "add", 1)])


def test_a_program_that_ends_within_a_block_has_crashed():
    reply = '{"values": [null], "blocks": [{"at": [0], "type": "bytes", "size": 99}]}\nshort'
    with pytest.raises(WorkerDiedError, match="crashed"):
        answering(f"print({reply!r})").play([(0, "dumps")])


def test_protocol_1_can_say_unavailable():
    with pytest.raises(CannotRunError, match=r"unavailable.*server down"):
        scripted(["add"], add={"unavailable": "server down"})().add(1)


@pytest.mark.parametrize("dump", [{"error": "a text"}, {"error": 0.01, "cells": [1, float("inf")]}])
def test_a_dump_that_looks_like_a_failure_is_a_dump_if_it_loads(dump):
    made = scripted(["dumps", "loads"], dumps=dump)()
    made.loads(made.dumps())
    assert sent()[-1] == [0, "loads", dump]


def test_a_failed_dump_is_still_a_failure():
    with pytest.raises(TargetFailedError, match="raised an error in dumps: too large"):
        scripted(["dumps", "loads"], dumps={"error": "too large"}, loads={"error": "no cells"})().dumps()


def test_a_hitter_may_be_called_error():
    assert scripted(["heavy"], heavy={"error": 7})().heavy() == {"error": 7}


def test_each_object_is_closed_once_if_the_greeting_lists_close():
    program = scripted(["close"])
    with closing.scope():
        kept = program()
        for _ in range(2):
            program()
        kept.close()
        kept.close()
    calls = [tuple(step[:2]) for step in sent()]
    assert calls == [(0, "new"), (1, "new"), (1, "close"), (1, "new"), (0, "close"), (1, "close")]


def test_close_is_not_sent_unasked():
    assert scripted([]).play([(0, "new", {}), (0, "close")]) == [None, None]
    assert sent() == [[0, "new", {}]]


def test_another_instance_has_its_own_process_and_variables():
    code = """
import os, sys
print('{"protocol": 1, "methods": []}', flush=True)
for _ in sys.stdin:
    print([[os.getpid(), int(os.environ.get("SALT", 0))]], flush=True)
"""
    first = python(code)
    second = first.another({"SALT": "5"})
    (one,), (other,) = first.play([(0, "who")]), second.play([(0, "who")])
    second.close()
    assert (one[0] != other[0], one[1], other[1]) == (True, 0, 5)
    assert first.play([(0, "who")]) == [one]
