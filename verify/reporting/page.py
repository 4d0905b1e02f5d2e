"""report.html: one file that needs no network. The layout is in templates/."""

import base64
import hashlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket, FileSystemBytecodeCache
from markupsafe import Markup

from verify import text
from verify.reporting import coverage, grid, proofs, reading, theorems
from verify.reporting.ownership import BLANK_SEAL
from verify.results import Formula, Plot, Report, Result, Skipped


def page_text(report: Report, folder: Path) -> str:
    anchors = {id(result): f"r{index}" for index, result in enumerate(report.results)}
    script = _asset("report.js")
    page = _environment().get_template("report.html")
    return page.render(
        report=report,
        folder=folder,
        anchor=lambda result: anchors[id(result)],
        by_id={result.id: result for result in report.results},
        seal=BLANK_SEAL,
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def rendered(template: str, **values: Any) -> str:
    """Another page in the same style."""
    return _environment().get_template(template).render(seal=BLANK_SEAL, style=_asset("report.css"), **values)


class _Compiled(FileSystemBytecodeCache):
    """Compiling the templates takes longer than a small check, so they are kept beside the bytecode."""

    def __init__(self) -> None:
        # Jinja notices a changed template, but not another version of itself or other settings in this file.
        here = Path(__file__)
        super().__init__(
            str(here.with_name("__pycache__")), f"%s-{version('jinja2')}-{here.stat().st_mtime_ns}"
        )

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("verify.reporting"),
        bytecode_cache=_Compiled(),
        autoescape=True,
        finalize=_harmless,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        reading=reading,
        coverage=coverage,
        grid=grid,
        proofs=proofs,
        theorems=theorems,
        text=text,
        typeset=_typeset,
        image=_image,
    )
    environment.filters["type"] = lambda value: type(value).__name__.lower()
    environment.tests["skipped"] = lambda value: isinstance(value, Skipped)
    environment.globals["closeness"] = _closeness
    return environment


def _harmless(value: Any) -> Any:
    """Runs on every value that a template prints, before it is escaped."""
    return value if isinstance(value, Markup) else text.block(value)


def _asset(name: str) -> Markup:
    return Markup((files("verify.reporting") / "templates" / name).read_text(encoding="utf-8"))


def _typeset(formula: Formula) -> Markup:
    from verify.reporting.mathml import typeset

    return typeset(formula)


def _image(plot: Plot) -> Markup:
    """A plot as the address of an image, where its ids and text cannot meet the page's."""
    from verify.reporting.plots import svg_element

    return Markup("data:image/svg+xml;base64,") + base64.b64encode(svg_element(plot).encode()).decode()


def _closeness(result: Result) -> int:
    """The shade of a cell, from 0 (far from the bound) to 4 (its worst trial was over it)."""
    return sum(reading.excess_used(result, result.worst_ratio or 0) > step for step in (0.5, 0.75, 0.9, 1))
