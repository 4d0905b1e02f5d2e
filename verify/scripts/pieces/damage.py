"""Loads a damaged dump under a cap on memory. The engine and the scripts both do it with this code."""

import ast
import contextlib
import copy
import os
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from verify.scripts.pieces.streams import calls_of, new_player

MEMORY_CAP = 2**30


@contextlib.contextmanager
def capped_memory(processes: Sequence[int]) -> Iterator[None]:
    """Each of these processes may take ``MEMORY_CAP`` bytes more than it has. Only Linux allows that."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "linux":
            import resource

            def restore(process: int, limits: tuple[int, int]) -> None:
                with contextlib.suppress(OSError):  # It may have ended.
                    resource.prlimit(process, resource.RLIMIT_AS, limits)

            for process in processes:
                with contextlib.suppress(OSError, ValueError):  # It may have a lower cap already.
                    held = int(Path(f"/proc/{process}/statm").read_text().split()[0]) * resource.getpagesize()
                    limits = resource.prlimit(process, resource.RLIMIT_AS)
                    resource.prlimit(process, resource.RLIMIT_AS, (held + MEMORY_CAP, limits[1]))
                    stack.callback(restore, process, limits)
        yield


def exhausts_memory(player: Any, program: Any, dump: Any, seed: int) -> bool:
    """Loading and asking may raise. But filling the memory bit by bit would end a process that has no cap."""
    began = time.process_time()
    try:
        player.dumps[0] = dump
        player.play(program, (), seed)
    except BaseException as error:  # A Rust panic is no Exception.
        if not is_refusal_of_damage(error):
            raise
        return isinstance(error.__cause__ or error, MemoryError) and time.process_time() - began > 1
    finally:
        player.clear()
    return False


def repeated(dump: Any, times: int) -> Iterator[Any]:
    """A write past a buffer's end may go unnoticed at first, so the dump comes again as the heap shifts."""
    yield copy.deepcopy(dump)
    held, began = [], time.process_time()
    for turn in range(times - 1):
        held.append(bytearray(520 + 104 * (turn % 50)))
        yield copy.deepcopy(dump)
        if time.process_time() - began > times / 1000:  # All of them together must not look like a hang.
            return


def is_refusal_of_damage(error: BaseException) -> bool:
    """Any exception but one that tells of the end of a process, or of a server that is not there."""
    told = str(error).lower()
    if type(error).__name__ == "CannotRunError":
        return (
            ("memory" in told or "alloc" in told) and "ended with" not in told and "unavailable" not in told
        )
    ends = isinstance(error.__cause__ or error, SystemExit | KeyboardInterrupt)
    return not ends and type(error).__name__ != "WorkerDiedError" and "the program ended" not in told


def play_damaged(case: Any, seed: int) -> tuple[float, str]:
    """A hang or a crash ends the script, which is then the fault."""
    program, dump = list(map(calls_of, case["steps"])), ast.literal_eval(case["dump"])
    with capped_memory([os.getpid()]):
        player = new_player()
        exhausted = any(exhausts_memory(player, program, each, seed) for each in repeated(dump, 300))
        return int(exhausted), "it ran out of memory"
