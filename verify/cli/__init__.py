"""The ``sparsecheck`` command. Its modules import whatever is heavy inside the commands."""

import codecs
import gc
import io
import sys
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NoReturn

from verify.errors import CannotRunError, InputError
from verify.namespaces import our_packages

BAD_USAGE = 2
INTERRUPTED = 130

_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "−": "-", "‖": "||", "√": "sqrt", "∞": "inf"}
_SPELLINGS |= {"·": "*", "×": "x", "±": "+-", "→": "->", "ℓ": "l", "\N{COMBINING CIRCUMFLEX ACCENT}": "^"}
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


def main() -> NoReturn:
    codecs.register_error("sparsecheck.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="sparsecheck.spell", line_buffering=True)
    # This process makes few cycles and many lasting objects, which the collector would walk again and again.
    gc.set_threshold(50_000)
    status = exit_status(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Write a symbol that the console lacks in ASCII, as ``delta`` for δ."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    symbol = error.object[error.start]
    name = unicodedata.name(symbol, "")
    plain = "".join(_SPELLINGS.get(part, part) for part in unicodedata.normalize("NFKD", symbol))
    if name.startswith("GREEK"):
        plain = name.rpartition(" ")[2].lower()
    elif symbol in _RAISED and error.object[error.start - 1 : error.start] not in _RAISED:
        plain = f"^{plain}"
    return plain if plain.isascii() else ascii(symbol)[1:-1], error.start + 1


def exit_status(arguments: Sequence[str]) -> int:
    """Run one command line."""
    with our_packages():
        import typer

        from verify.cli.app import application

        try:
            status = application(arguments)(
                list(arguments) or ["--help"], "sparsecheck", standalone_mode=False, obj=list(arguments)
            )
            return int(status or 0)
        except (KeyboardInterrupt, typer.Abort):
            return INTERRUPTED
        except typer.TyperException as error:
            message = _usage_message(error, arguments)
        except (CannotRunError, MemoryError, OSError) as error:
            message = str(error) or "this machine has run out of memory"
        except ValueError as error:
            from schemes.validation import ParameterError

            if not isinstance(error, InputError | ParameterError):
                raise
            message = str(error)
        from verify.text import line

        print(f"sparsecheck: {line(message)}", file=sys.stderr)
        return BAD_USAGE


def _usage_message(error: Exception, arguments: Sequence[str]) -> str:
    message: str = getattr(error, "format_message", error.__str__)()
    names = getattr(getattr(error, "param", None), "opts", ())
    for flag, value in pairwise(word for argument in arguments for word in argument.split("=", 1)):
        if flag in names and message.startswith("Invalid value"):
            return message.replace("Invalid value", f"Invalid value {value!r}", 1)
    command = getattr(getattr(error, "ctx", None), "command", None)
    if command is None or not message.startswith("No such"):
        return message
    flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")]
    return f"{message.rstrip('.')}. Valid: {', '.join([*getattr(command, 'commands', ()), *flags])}"
