"""Starts and calls an ``exec:`` target. These stand in for the functions of the same names for Python."""

import array
import atexit
import functools
import itertools
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from verify.scripts.pieces import CLAIM


@functools.cache
def load(role: str = "target") -> Any:
    return Program(CLAIM[role])


class Program:
    """Answers each line of JSON with another. In protocol 2, blocks of bytes may follow a line."""

    def __init__(self, place: Any, **variables: str) -> None:
        here = all(map(Path.exists, map(Path, place["files"]))) or not Path(place["folder"]).is_dir()
        options: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": os.environ | variables}
        folder = None if here else place["folder"]
        try:
            process: Any = subprocess.Popen(place["command"], cwd=folder, **options)
            self.greeting = json.loads(process.stdout.readline())
        except (OSError, ValueError) as error:
            print("The program did not start:", error)
            sys.exit(2)
        self.numbers, self.free, self.open = itertools.count(), [], set()  # type: ignore[var-annotated]
        self.process: Any = process
        self.key_type: Any = str
        atexit.register(self.close)

    def new(self, offered: Any) -> Any:
        made = Remote(self, self.free.pop() if self.free else next(self.numbers))
        made.params = {name: offered[name] for name in self.greeting.get("params", ()) if name in offered}
        made.send("close")
        made.send("new", made.params)
        self.key_type = next(map(type, made.params.get("keys", ())), self.key_type)
        self.open.add(made.number)
        return made

    def close(self) -> None:
        while self.open and "close" in self.greeting["methods"] and self.process.poll() is None:
            self.exchange([[self.open.pop(), "close"]])

    def exchange(self, steps: Any) -> Any:
        """Each step's value, and the failures among them."""
        second, blocks = self.greeting["protocol"] == 2, []  # type: ignore[var-annotated]
        steps = packed(steps, [], blocks if second else None)
        message = {"steps": steps, "blocks": [header for header, _ in blocks]} if second else steps
        self.process.stdin.writelines([json.dumps(message).encode(), b"\n", *(data for _, data in blocks)])
        self.process.stdin.flush()
        while (line := self.process.stdout.readline()) == b"\n":  # a sign of progress
            pass
        if not line:
            raise RuntimeError(f"the program ended with status {self.process.wait()}")
        reply = json.loads(line)
        if not second:
            words = {"error", "unavailable", "mistake"}
            return reply, [value for value in reply if isinstance(value, dict) and words & set(value)]
        for block in reply.get("blocks") or ():
            holder = functools.reduce(lambda value, place: value[place], block["at"][:-1], reply["values"])
            holder[block["at"][-1]] = unpacked(block, self.process.stdout.read(block["size"]))
        return reply["values"], reply.get("failures") or []


def packed(value: Any, at: Any, blocks: Any) -> Any:
    """The value for JSON. Bytes and long arrays go into ``blocks``, unless that is None."""
    if isinstance(value, Remote):
        return value.number
    if isinstance(value, dict):
        return {name: packed(item, [*at, name], blocks) for name, item in value.items()}
    sort = {"int64": "int64", "float64": "float64", "q": "int64", "d": "float64"}.get(
        str(getattr(value, "dtype", getattr(value, "typecode", "")))
    )
    if blocks is not None and (isinstance(value, bytes) or (sort and getattr(value, "ndim", 1) == 1)):
        data = value.tobytes() if sort else value
        blocks.append(({"at": at, "type": sort or "bytes", "size": len(data)}, data))
        return None
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and not set(map(type, value)) <= {int, float, str}:
        return [packed(item, [*at, place], blocks) for place, item in enumerate(value)]
    return value.hex() if isinstance(value, bytes) else value


def unpacked(block: Any, data: bytes) -> Any:
    if block["type"] == "bool":
        return list(map(bool, data))
    if block["type"] != "bytes":
        return array.array("q" if block["type"] == "int64" else "d", data).tolist()
    ends = itertools.pairwise(itertools.accumulate(block.get("lengths") or (), initial=0))
    return data if block.get("lengths") is None else [data[start:end] for start, end in ends]


class Remote:
    """One of the program's objects."""

    def __init__(self, program: Any, number: int) -> None:
        self.program, self.number, self.params = program, number, {}  # type: ignore[var-annotated]

    def __del__(self) -> None:
        self.program.free.append(self.number)

    def __getattr__(self, method: str) -> Any:
        if method not in (*self.program.greeting["methods"], *self.program.greeting.get("loops", ())):
            raise AttributeError(method)
        return functools.partial(self.send, method)

    def send(self, method: str, *arguments: Any) -> Any:
        program = self.program
        if method == "close":
            if self.number in program.open and "close" in program.greeting["methods"]:
                program.open.remove(self.number)
                program.exchange([[self.number, method]])
            return None
        if method in ("add", "update", "add_many", "update_many"):
            keys = arguments[0] if method.endswith("_many") else arguments
            program.key_type = next(map(type, keys), program.key_type)
        if method in ("measure", "recover", "solve"):
            arguments = tuple(packed(each, [], None) for each in arguments)
        (answer,), failures = program.exchange([[self.number, method, *arguments]])
        if failures and not self.only_looks_failed(method, answer):
            text = str(failures[0].get("error", failures[0]))
            if "error" not in failures[0] or re.search("NoClassDefFound|Cannot find (module|package)", text):
                print("The program cannot be called:", text)
                sys.stdout.flush()
                program.close()
                os._exit(2)  # A trial would take an exception for the fault.
            raise RuntimeError(text)
        if method == "heavy" or (method == "difference" and answer is not None):
            return list(map(self.key, answer or ())) if isinstance(answer or [], list | dict) else answer
        return answer

    def only_looks_failed(self, method: str, answer: Any) -> bool:
        """In protocol 1, a table of counts or a dump may have the form of a failure."""
        if answer is None or method not in ("heavy", "dumps"):
            return False
        if method == "heavy":
            return all(type(count) in (int, float) for count in answer.values())
        spare = self.program.new(self.params)
        values, failures = self.program.exchange([[spare.number, "loads", answer], [spare.number, "dumps"]])
        return bool(failures == values[1:] and set(values[1]) == set(answer))

    def key(self, key: Any) -> Any:
        """Bytes may come back as text, and so do integers that were the keys of a JSON object."""
        try:
            read = {bytes: bytes.fromhex, int: int}[self.program.key_type]
            return read(key) if isinstance(key, str) else key  # type: ignore[operator]
        except (KeyError, ValueError):
            return key


def call(seed: int, *arguments: Any, first: bool = True, **more: Any) -> Any:
    """Makes an object with those of the parameters that the program names, and solves if given (A, y)."""
    if load().process.poll() is not None:  # One trial's crash is not the next one's.
        load.cache_clear()
    bits = load().greeting.get("bits", 64)
    made = load().new({**CLAIM["params"], **more, "seed": seed % 2 ** min(bits - 1, 31)})
    return made.solve(*arguments) if arguments else made
