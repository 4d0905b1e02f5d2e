"""Flags that several commands share, in groups. A command takes a group as one parameter."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from verify.claims.params import named_value
from verify.counts import count

if TYPE_CHECKING:
    from verify.claims.statement import Statement
    from verify.inputs import ReadOptions
    from verify.running.context import Settings


def _flag(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, show_default=False)


def count_flag(text: str, *names: str) -> Any:
    """A flag for a whole number, which may be written as 1e6, 1M or 2^20."""
    return Option(*names, metavar="INT", help=text, show_default=False, parser=_count)


def _count(text: str) -> int:
    try:
        return count(text)
    except ValueError:
        raise BadParameter("it must be a whole number, such as 1000, 1e6, 1M or 2^20") from None


_PARAM = _flag("NAME=VALUE", "A further argument; may be repeated.")


@dataclass(frozen=True, kw_only=True)
class RunFlags:
    profile: Annotated[str | None, _flag("quick|ci|deep", "How large and how thorough. [default: quick]")] = (
        None
    )
    seed: Annotated[int | None, count_flag("Equal seeds give equal results. [default: 0]")] = None
    jobs: Annotated[int | None, count_flag("Worker processes. [default: one a core]")] = None
    out: Annotated[Path | None, _flag("DIR", "Where the report goes. [default: reports/latest]")] = None
    trials: Annotated[int | None, count_flag("The most trials for one instance. [default: 200/δ]")] = None
    timeout: Annotated[float | None, _flag("SECONDS", "For one call of a target. [default: 30]")] = None
    expect: Annotated[
        list[str] | None, _flag("GLOB", "A known finding, which does not fail the run; may be repeated.")
    ] = None
    skip: Annotated[
        list[str] | None, _flag("GLOB", "Leave these results out, and list them; may be repeated.")
    ] = None
    strict: Annotated[
        bool, Option("--strict", help="A δ that was not reached, or a vacuous result, is inconclusive.")
    ] = False
    fail_fast: Annotated[bool, Option("--fail-fast", help="Stop at the first violation.")] = False
    fresh: Annotated[bool, Option("--fresh", help="Reuse no trials of an earlier run in the folder.")] = False
    scheduler: Annotated[str | None, _flag("ADDRESS", "Run on this Dask cluster.")] = None

    def settings(self, only: Sequence[str] = (), **defaults: Any) -> "Settings":
        from verify.running.context import Settings

        given = {name: value for name, value in vars(self).items() if value is not None}
        flags = {name: value for name, value in given.items() if name not in ("out", "fresh")}
        added = Settings(**{name: flags.pop(name) for name in ("expect", "skip", "strict") if name in flags})
        return Settings(only=tuple(only), **defaults | flags).adding(added)


@dataclass(frozen=True, kw_only=True)
class SizeFlags:
    n: Annotated[int | None, count_flag("The signal's length.", "--n")] = None
    m: Annotated[int | None, count_flag("The number of measurements.", "--m")] = None
    k: Annotated[int | None, count_flag("The sparsity.", "--k")] = None
    eps: Annotated[float | None, _flag("FLOAT", "The accuracy ε.")] = None
    delta: Annotated[float | None, _flag("FLOAT", "The failure probability δ.")] = None
    param: Annotated[list[str] | None, _PARAM] = None

    def stated(self) -> dict[str, Any]:
        sizes = {name: value for name, value in vars(self).items() if value is not None and name != "param"}
        return sizes | dict(map(named_value, self.param or ()))


class ClaimFlags:
    """The flags that state a claim. The kinds declare them, and are loaded only when a command needs them."""

    def __init__(self, **values: Any) -> None:
        self._values = values

    @staticmethod
    def parameters() -> list[inspect.Parameter]:
        from verify.claims.params import flag
        from verify.kinds.catalogue import STATED, options_of, promises, stated_kinds

        kinds = f"{', '.join(STATED)}, or file.py:NAME for a kind of your own. [default: the guarantee's]"
        flags: dict[str, Any] = {
            "guarantee": Annotated[str | None, _flag("NAME", f"One of: {', '.join(promises())}.")],
            "kind": Annotated[str | None, _flag("KIND", kinds, "--kind")],
        }
        for name, option in options_of(stated_kinds().values()).items():
            shown = _flag(option.metavar, option.help, flag(name))
            flags[name] = Annotated[str | None, shown] if option.metavar else Annotated[bool | None, shown]
        flags["param"] = Annotated[list[str] | None, _PARAM]
        flags["name"] = Annotated[str | None, _flag("TEXT", "The claim's name in the report.")]
        return [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in flags.items()
        ]

    def statement(self, target: str, files: "FileFlags") -> "Statement":
        from verify.claims.statement import Statement
        from verify.kinds.catalogue import options_of, stated_kinds

        values = dict(self._values)
        for name, option in options_of(stated_kinds().values()).items():
            if option.number and values[name] is not None:
                values[name] = option.from_text(values[name])
        params = dict(map(named_value, values.pop("param") or ()))
        return Statement.of({"target": target, **values, "params": params, **vars(files)})


@dataclass(frozen=True, kw_only=True)
class FileFlags:
    array: Annotated[str | None, _flag("NAME", "One array of a .npz or .mat file.")] = None
    column: Annotated[
        str | None, _flag("NAME|NUMBER", "The column or channel with the signal or the counts.")
    ] = None
    key_column: Annotated[str | None, _flag("NAME|NUMBER", "The column with a counter's keys.")] = None
    basis: Annotated[str | None, _flag("dct|wavelet", "Take the signal's coefficients in this basis.")] = None
    encoding: Annotated[str | None, _flag("NAME", "Of a text file, such as cp1252.")] = None
    decimal: Annotated[str | None, _flag("point|comma", "A text file's decimal mark.")] = None
    delimiter: Annotated[str | None, _flag("NAME", "comma, semicolon, tab, bar or space.")] = None
    header: Annotated[str | None, _flag("yes|no", "Whether a table's first row names its columns.")] = None
    row_labels: Annotated[str | None, _flag("yes|no", "Whether a table's first column names its rows.")] = (
        None
    )

    def options(self) -> "ReadOptions":
        from verify.inputs import ReadOptions

        return ReadOptions(**vars(self))


def with_flag_groups(command: Callable[..., int]) -> Callable[..., int]:
    """Shows Typer each group among ``command``'s parameters as flags of their own."""
    own = inspect.signature(command).parameters
    groups = {name: each.annotation for name, each in own.items() if _flags_of(each.annotation)}
    flags = {name: _flags_of(group) for name, group in groups.items()}
    flat = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in own.items()
        for each in flags.get(name, [parameter])
    ]

    @functools.wraps(command)
    def gathered(**values: Any) -> int:
        for name, group in groups.items():
            values[name] = group(**{each.name: values.pop(each.name) for each in flags[name]})
        return command(**values)

    gathered.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return gathered


def _flags_of(group: Any) -> list[inspect.Parameter]:
    if group is ClaimFlags:
        return ClaimFlags.parameters()
    is_group = isinstance(group, type) and dataclasses.is_dataclass(group)
    return list(inspect.signature(group).parameters.values()) if is_group else []
