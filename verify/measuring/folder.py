"""Writes measure.csv, the figures and the page, and replaces no file of someone else's."""

import base64
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from verify.measuring import tables
from verify.measuring.charts import Chart, charts
from verify.measuring.slices import Slices
from verify.reporting.ownership import BLANK_SEAL, is_ours, replace_files, require_room
from verify.reporting.page import rendered

CSV, PAGE, FIGURES = "measure.csv", "measure.html", "figures"
# A CSV or a PDF has no room for a seal, so their hashes stand in a file that has one.
_LEDGER = ".measure.json"


def prepare_folder(folder: Path) -> None:
    """Create ``folder``, or refuse it before any work."""
    require_room(folder, [name for name in (CSV, PAGE, _LEDGER) if name not in _written(folder)], FIGURES)


def write_folder(slices: Slices, folder: Path, run: Mapping[str, Any]) -> int:
    """Returns the number of figures."""
    from verify.measuring.drawing import images

    drawn = [(chart, images(chart)) for chart in charts(slices)]
    files = {
        f"{FIGURES}/{chart.name}.{suffix}": data for chart, each in drawn for suffix, data in each.items()
    }
    files[CSV] = tables.csv_text(tables.columns(slices), tables.records(slices)).encode()
    page = page_text(slices, [(chart, each["svg"]) for chart, each in drawn], run)
    old = _written(folder)
    # Both the old hashes and the new, so that whatever a kill leaves behind is still known to be ours.
    hashes = sorted({*old.items(), *((name, _hash(data)) for name, data in files.items())})
    ledger = json.dumps({"seal": BLANK_SEAL, "files": hashes})
    replace_files(folder, {_LEDGER: ledger, **files, PAGE: page}, vouched=old)
    for name in old.keys() - files.keys():
        with suppress(OSError):
            (folder / name).unlink()
    return len(drawn)


def page_text(slices: Slices, figures: Sequence[tuple[Chart, bytes]], run: Mapping[str, Any] | None) -> str:
    """A whole page; or, with no ``run``, a part for a notebook."""
    labels = map(slices.name, slices.survey.subjects)
    return rendered(
        "measure.html",
        run=run,
        title=slices.survey.title or ", ".join(labels),
        table=tables.summary(slices),
        errors=tables.errors(slices),
        notes=tables.notes(slices),
        figures=[(chart, base64.b64encode(svg).decode()) for chart, svg in figures],
    )


def _hash(data: bytes) -> str:
    # Git may change the line endings of a committed file, which is no edit.
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _written(folder: Path) -> dict[str, str]:
    """The files that an earlier run wrote and nobody has changed, with their hashes."""
    if not is_ours(folder, _LEDGER):
        return {}
    found = {}
    present = {CSV, *(f"{FIGURES}/{path.name}" for path in (folder / FIGURES).glob("*"))}
    for name, digest in json.loads((folder / _LEDGER).read_bytes())["files"]:
        with suppress(OSError):
            if (
                name in present
                and not os.path.islink(folder / name)
                and _hash((folder / name).read_bytes()) == digest
            ):
                found[name] = digest
    return found
