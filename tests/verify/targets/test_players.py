import re
from pathlib import Path
from unittest import mock

import pytest

from tests.support import checks_of, run_inline
from verify.errors import InputError
from verify.running.context import Settings, WorkerDiedError
from verify.running.outcome import TargetFailedError
from verify.targets.pipe import Pipe
from verify.targets.player import Calls
from verify.targets.players import player_for
from verify.targets.target import Target


def player(target):
    return player_for(Target.parse(target), {}, ["update", "query"])


def new(number):
    return Calls(number, "new")


def test_a_trial_takes_one_request_and_another_for_a_round_trip(adapter):
    trial = [
        *(new(0), Calls(0, "update", ([1, 2], [10, 20])), new(10_000), Calls(10_000, "update", ([2], [5]))),
        *(Calls(0, "merge", other=10_000), Calls(0, "dumps"), new(7), Calls(7, "loads", other=0)),
        Calls(7, "query", ([1, 2, 3],)),
    ]
    with mock.patch.object(Pipe, "send", autospec=True, side_effect=Pipe.send) as send:
        assert player(adapter()).play(trial)[-1] == [10, 25, 0]
    assert send.call_count == 2
    assert send.call_args.args[1].startswith(b'[[2, "loads", [[1, 10], [2, 25]]]')


@pytest.mark.parametrize("keys", [[], [-5, 2**63 - 1], ["12", "ab"], [b"", b"\0\xff"]])
def test_keys_come_back_as_they_were_sent(adapter, keys):
    trial = [new(0), Calls(0, "update", (keys, [1] * len(keys))), Calls(0, "heavy", watched=True)]
    assert player(adapter()).play(trial)[-1] == [keys]


def test_the_answers_before_a_failed_step_are_kept(adapter):
    playing = player(adapter())
    with pytest.raises(TargetFailedError, match="raised an error in update"):
        playing.play([new(0), Calls(0, "query", ([1],)), Calls(0, "update", ([1, 2], [1, "x"]))])
    assert playing.played == [[], [0]]


def test_many_slow_steps_are_no_hang_and_the_objects_outlast_the_second_try(adapter, monkeypatch):
    monkeypatch.setattr("verify.running.guard.state.timeout", 1.0)
    playing = player(adapter())
    playing.play([new(0), Calls(0, "update", ([1], [10]))])
    assert playing.play([Calls(0, "sleep", ([0.02] * 60,)), Calls(0, "query", ([1],))])[-1] == [10]


def test_a_step_that_hangs_is_tried_alone_only_once(adapter, monkeypatch):
    monkeypatch.setattr("verify.running.guard.state.timeout", 0.5)
    for starts in (2, 3):
        with pytest.raises(WorkerDiedError, match="hung"):
            player(adapter()).play([new(0), Calls(0, "sleep", ([0, 600],))])
        assert len(Path("starts").read_text().split()) == starts


def test_a_program_is_sent_no_number_beyond_its_bits(adapter):
    checks = checks_of(adapter("", '{"bits": 16}'), "count-min", eps=0.3, delta=0.3)
    only = ("guarantee/*/extreme-keys", "guarantee/*/word-limits")
    with mock.patch.object(Pipe, "send", autospec=True, side_effect=Pipe.send) as send:
        assert run_inline(checks, Settings(only=only)).exit_status == 0
    sent = {int(word) for call in send.call_args_list for word in re.findall(rb"\d+", call.args[1])}
    assert 2**14 < max(sent) < 2**15


def test_a_claim_beyond_the_bits_is_refused(adapter):
    with pytest.raises(InputError, match="16 bits, and the claim needs 100000"):
        run_inline(checks_of(adapter("", '{"bits": 16}'), "count-min", eps=0.3, key_range="100000:200000"))


@pytest.mark.parametrize(("greeting", "most"), [('{"bits": 64}', 2**63 - 1), ('{"bits": 65}', 2**64 - 1)])
def test_the_bits_hold_under_a_wider_range_of_keys(adapter, greeting, most):
    checks = checks_of(adapter("", greeting), "count-min", eps=0.3, delta=0.3, key_range=f"0:{2**64 - 1}")
    with mock.patch.object(Pipe, "send", autospec=True, side_effect=Pipe.send) as send:
        assert run_inline(checks, Settings(only=("guarantee/*/extreme-keys",))).exit_status == 0
    sent = {int(word) for call in send.call_args_list for word in re.findall(rb"\d+", call.args[1])}
    assert most // 2 < max(sent) <= most
