"""The command of an ``exec:`` target: its words, and the files that it may depend on."""

import hashlib
import os
import shlex
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from verify.errors import InputError
from verify.running.store import STORE_NAME
from verify.running.worker import stamps

PREFIX = "exec:"
_MOST_FILES = 100_000


def words_of(target: str) -> list[str]:
    """Split as a shell would, but with nothing expanded.

    >>> words_of("exec:node 'my adapter.js' $HOME")
    ['node', 'my adapter.js', '$HOME']
    """
    command = target.removeprefix(PREFIX)
    try:
        words = shlex.split(command.replace("\\", "\\\\") if sys.platform == "win32" else command)
    except ValueError as error:
        raise InputError(f"target={target!r} cannot be split into words: {str(error).lower()}") from None
    if not words or not words[0] or "\0" in command:
        raise InputError(f"target={target!r} needs a command, as in 'exec:node adapter.js'")
    return words


def executable(word: str, directory: Path) -> str:
    """The file that a command's first word means, or the word itself if there is none."""
    path = str(directory / word) if os.path.dirname(word) else word
    return shutil.which(path) or path


def named_paths(target: str, directory: Path) -> list[Path]:
    """The files and folders that the command names, also as in ``--config=a.json`` or ``a.jar:b.jar``."""
    first, *rest = words_of(target)
    parts = [part for word in rest for part in (word, *word.rpartition("=")[2].split(os.pathsep)) if part]
    if os.path.dirname(first):
        parts.append(first)
    return [directory / part for part in dict.fromkeys(parts) if os.path.exists(directory / part)]


def fingerprint(target: str, directory: Path) -> str:
    """Changes with any file around the program, so that a run which was stopped for an edit starts again."""
    program = Path(executable(words_of(target)[0], directory))
    named = named_paths(target, directory)
    # The folder of an interpreter, such as /usr/bin, holds nothing of the user's.
    own = [path for path in named if path != program or path.parent.name != "bin"]
    folders = [directory, *(path if path.is_dir() else path.parent for path in own)]
    around = list(islice(_files_in(folders), _MOST_FILES))
    if len(around) == _MOST_FILES:
        return uuid.uuid4().hex
    found = stamps([str(program), *(str(path) for path in named if not path.is_dir()), *around])
    return hashlib.sha256(ascii(sorted(found.items())).encode()).hexdigest()


def _files_in(folders: list[Path]) -> Iterator[str]:
    """Leaves out what changes during any run: reports, logs, hidden files, and plain ones with no suffix."""
    pending, seen, printed_to = [str(folder) for folder in folders], set(), set()
    for stream in (1, 2):
        with suppress(OSError):
            printed_to.add(os.fstat(stream).st_ino)
    while pending:
        if (folder := os.path.realpath(pending.pop())) in seen:
            continue
        seen.add(folder)
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if entry.name.startswith(".") or entry.name.endswith((".log", ".pyc")):
                    continue
                if os.path.isdir(entry.path):
                    pending += [] if os.path.exists(f"{entry.path}/{STORE_NAME}") else [entry.path]
                elif entry.inode() not in printed_to and ("." in entry.name or os.access(entry, os.X_OK)):
                    yield entry.path
