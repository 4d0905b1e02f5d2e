"""The bodies of ``verify.check`` and ``verify.measure``, and the records that they return."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

from verify.assertion import checked, stated
from verify.errors import CannotRunError, InputError
from verify.measuring import tables
from verify.measuring.charts import charts
from verify.measuring.folder import page_text
from verify.measuring.slices import Slices
from verify.results import Result
from verify.survey_builder import Code, build_survey
from verify.survey_run import run_survey
from verify.text import block

_FIGURES_SHOWN = 4


class Records(list[dict[str, Any]]):
    """A list of dicts with the same keys. It shows itself as a summary, and a slice of it as it is."""

    def __init__(self, rows: Iterable[dict[str, Any]], lines: Sequence[str], html: Callable[[], str]) -> None:
        super().__init__(rows)
        self._lines, self._html = lines, html

    def __repr__(self) -> str:
        return "\n".join(self._lines)

    def _repr_html_(self) -> str:
        return self._html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def check(options: dict[str, Any]) -> Records:
    report, folder, lines = checked(options, "verify.check")
    rows = [_record(result, folder) for result in report.results]
    return Records(rows, lines, lambda: _verdicts_html(rows, lines))


def _record(result: Result, folder: Path | None) -> dict[str, Any]:
    evidence, finding = result.evidence, result.finding
    paths = {"witness": result.witness, "script": finding and finding.script}
    return {
        **{
            name: getattr(result, name)
            for name in ("id", "verdict", "expected", "summary", "claim", "trials")
        },
        **{name: getattr(evidence, name, None) for name in ("rate", "low", "high")},
        **{name: getattr(finding, name, None) for name in ("cause", "smallest", "advice")},
        **{name: str(folder / path) if folder and path else None for name, path in paths.items()},
    }


def _verdicts_html(rows: Sequence[Mapping[str, Any]], lines: Sequence[str]) -> str:
    def cells(row: Mapping[str, Any]) -> str:
        texts = (escape(block(row[name])) for name in ("id", "verdict", "summary"))
        return "".join(f'<td style="text-align: left">{text}</td>' for text in texts)

    told, table = escape(block("\n".join(lines))), "".join(f"<tr>{cells(row)}</tr>" for row in rows)
    return (
        f'<pre style="white-space: pre-wrap">{told}</pre><details><summary>Every result</summary>'
        f'<table class="tex2jax_ignore mathjax_ignore">{table}</table></details>'
    )


def measure(options: dict[str, Any]) -> Records:
    targets, points = _labelled(options["target"]), options.pop("points", None)
    only = options.pop("only", None) or ()
    if callable(options["guarantee"]):
        raise InputError("give several targets as one list, such as measure([first, second], 'distinct')")
    said, settings, folder = stated(
        {**options, "target": next(iter(targets.values()))}, also=("points", "only")
    )
    settings = replace(settings, only=(only,) if isinstance(only, str) else tuple(map(str, only)))
    survey = build_survey(targets, said, profile=settings.profile, points=points)
    if run_survey(survey, settings, folder, command="verify.measure")["partial"]:
        raise KeyboardInterrupt
    slices = Slices(survey)
    errors = tables.errors(slices)
    if not slices.metrics:
        raise CannotRunError("; ".join(errors))
    for text in [*errors, *tables.gaps(slices)]:
        warnings.warn(text, stacklevel=3)
    lines = [*tables.table_lines(tables.summary(slices)), *tables.notes(slices), *errors]
    return Records(tables.records(slices), lines, lambda: _curves_html(slices))


def _labelled(targets: Any) -> dict[str, Code]:
    if isinstance(targets, Mapping):
        labelled = {str(label): code for label, code in targets.items()}
    else:
        labelled, seen = {}, Counter[str]()
        for code in targets if isinstance(targets, list | tuple) else [targets]:
            name = code if isinstance(code, str) else getattr(code, "__name__", type(code).__name__)
            seen[name] += 1
            labelled[name if seen[name] == 1 else f"{name} ({seen[name]})"] = code
    if not labelled:
        raise InputError("give at least one target")
    return labelled


def _curves_html(slices: Slices) -> str:
    from verify.measuring.drawing import images

    shown = charts(slices)[:_FIGURES_SHOWN]
    return page_text(slices, [(chart, images(chart, ["svg"])["svg"]) for chart in shown], None)
