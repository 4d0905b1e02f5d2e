"""The whole of ``sparsecheck init``: guess, write, and say what was done."""

import ast
import os
import shlex
from contextlib import closing
from pathlib import Path
from typing import Any

from schemes.validation import require_choice
from verify.claim_builder import build_claim
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.init.drafts import OFFERED, Draft, Guess
from verify.init.guessing import Search
from verify.init.lab import Lab
from verify.init.writing import Configuration, subject_of, table
from verify.kinds.catalogue import STATED
from verify.running.context import slug
from verify.running.local import LocalWorkers
from verify.targets.target import Target


def start(text: str, kind: str | None, here: Path) -> list[str]:
    """Write a claim on the target that ``text`` names, and return the lines to show."""
    own_kind = Target.parse(kind, here) if kind and ":" in kind else None
    if kind and not own_kind:
        require_choice("kind", kind, STATED)
    if ":" not in text or text.startswith("exec:"):
        raise InputError(f"target={text!r} must be Python code: path/to/file.py:NAME or package.module:NAME")
    target, project = Target.parse(text, here), Configuration(here)
    shown = os.path.relpath(project.path, here)
    if project.claim_on(target, project.location(own_kind) if own_kind else kind):
        return [f"{shown} has a claim on {text} already, so nothing was written.", "Next: sparsecheck run"]
    with closing(LocalWorkers(1)) as workers:
        search = Search(Lab(target, workers), subject_of(target), own_kind)
        draft = search.guess([kind] if kind else list(STATED))

    name = project.unused_name(slug(target.name))
    params = _direct_params(search, draft) if project.reaches(target) else None
    claim = {"name": Guess(name), "target": Guess(project.location(target)), **draft.claim}
    if own_kind:
        claim["kind"] = Guess(project.location(own_kind))
    needed = {each: claim.pop(each).value for each in draft.flagless}
    if params is not None and (params := needed | params):
        claim["params"] = Guess(params, "its other arguments; keep them in step with the claim")
    adapter = None
    if params is None or not _is_valid(claim, project.folder):
        adapter = project.adapter(target, draft)
        claim["target"] = Guess(f"{adapter[0].name}:{draft.name}")
        claim.pop("params", None)
        if needed:
            claim["params"] = Guess(needed, "its kind needs these")
    project.write(written := table(claim), adapter)

    guessed = f"{text} seems to be of the kind {draft.kind}."
    lines = [f"{guessed} Each guess is marked; correct any that is wrong.", ""]
    if adapter:
        lines += [f"Wrote {os.path.relpath(adapter[0], here)}:", *_indented(adapter[1])]
    lines += [f"{'' if adapter else 'It needs no adapter. '}Added to {shown}:", *_indented(written)]
    only = f" --only {shlex.quote(f'*/{name}')}" if project.claims else ""
    return [*lines, *(f"Note: {remark}." for remark in draft.remarks), f"Next: sparsecheck run{only}"]


def _indented(text: str) -> list[str]:
    return ["", *(f"    {each}".rstrip() for each in text.rstrip().split("\n")), ""]


def _direct_params(search: Search, draft: Draft) -> dict[str, Any] | None:
    """The ``params`` with which a check calls the target just as the adapter would, or None."""
    if draft.kind == "decoder":
        fits = "(A, y, {})" in draft.start and draft.methods["solve"].value == "return answer"
    else:
        left_out = set(search.members).intersection(draft.heads if draft.declared else ()) - set(
            draft.methods
        )
        fits = draft.passes_through and left_out <= {"loads"}
    # A check hands over whatever the signature names, though it may mean something else there.
    handed = (
        {each.name for each in search.lab.signatures[0]} & {"seed", "delta", *draft.values} & set(OFFERED)
    )
    if not fits or len(search.lab.signatures) > 1 or not draft.call.by_name:
        return None
    if any(draft.call.values.get(name) != name for name in (*handed, *draft.built_from, *draft.flagless)):
        return None
    try:
        return {
            name: draft.values[text] if text in draft.values else ast.literal_eval(text)
            for name, text in draft.call.values.items()
            if name != text
        }
    except ValueError:  # An expression, or the seed under another name.
        return None


def _is_valid(claim: dict[str, Guess], folder: Path) -> bool:
    try:
        build_claim(Statement.of({key: guess.value for key, guess in claim.items()}, folder))
    except InputError:
        return False
    return True
