"""Guesses how to call a solver, and which problem it solves."""

import re
from collections.abc import Iterator
from itertools import islice, product
from typing import Any

from verify.init import trials
from verify.init.conventions import SPARSITY
from verify.init.drafts import Draft, Guess
from verify.init.lab import Lab
from verify.init.signatures import SEED, Call, calls, words

_PENALTY = r"lam|lambd?a?_?1?|lmbda?|lamda|alpha|reg|reg_?param|penalty|l1|tau|mu"
_TOLERANCE = r"(\w+_)?[ar]?tol(erance)?|eps(ilon)?"
#: The Lasso's squared error is divided by 2, by 2m, by nothing or by m.
_PENALTIES = ("lam", "lam / len(y)", "2 * lam", "2 * lam / len(y)")
_PLAIN = {"fit_intercept|normalize|standardize": "False", "l1_ratio": "1.0", SEED: "seed"}
_PATIENT = {"tol|tolerance": "1e-8", "max_?iters?|max_iterations": "100_000"}
_ANSWERS = (
    "answer",
    "answer[0]",
    "answer.x",
    "answer.coef_",
    'answer["x"]',
    "np.ravel(answer)",
    "np.ravel(answer[0])",
)
_CLAIMS: dict[str, dict[str, Any]] = {
    "lasso": {"rtol": 0.01, "m": 24, "n": 10, "delta": 0.2},
    "nnls": {"rtol": 1e-4, "m": 24, "n": 10, "delta": 0.2},
    "exact": {"rtol": 0.01, "m": 48, "n": 64, "k": 3, "delta": 0.2, "ensemble": "rademacher"},
}


def drafts(lab: Lab, subject: str) -> Iterator[Draft]:
    if lab.is_class:
        starts, skipped = [f"answer = {subject}({{}})\nanswer.fit(A, y)"], 0
    else:
        orders = ("A, y", "y, A", "A, y[:, None]")
        starts, skipped = [f"answer = {subject}({order}, {{}})" for order in orders], 2
    for guarantee, call in _calls(lab, skipped):
        for start, answer in product(starts, _ANSWERS):
            draft = Draft(kind="decoder", subject=subject, call=call, start=start)
            draft = draft.claiming(
                "it solved a tiny problem of this sort", kind="decoder", guarantee=guarantee
            )
            draft = draft.claiming("weak, so that an iterative solver can keep it", **_CLAIMS[guarantee])
            draft = draft.having(solve=Guess(f"return {answer}"))
            if lab.run(draft, trials.solves, guarantee):
                yield _scaled(lab, draft, guarantee)


def _calls(lab: Lab, skipped: int) -> Iterator[tuple[str, Call]]:
    for signature in lab.signatures:
        # A tolerance with no number for its default tends to replace the rule for stopping.
        tunable = [words(each.name) for each in signature if each.numeric]
        patient = {
            key: value for key, value in _PATIENT.items() if any(re.fullmatch(key, name) for name in tunable)
        }
        options = [
            *(("lasso", {_PENALTY: value}, patient) for value in _PENALTIES),
            ("nnls", {}, {}),
            ("exact", {SPARSITY: "k"}, {}),
            ("exact", {}, {}),
        ]
        for guarantee, needed, wanted in options:
            for call in islice(calls(signature[skipped:], needed, _PLAIN | wanted), 6):
                yield guarantee, call


def _scaled(lab: Lab, draft: Draft, guarantee: str) -> Draft:
    """A tolerance that the caller can set makes failing at other scales a limit, and not a fault."""
    fixed = not any(each.numeric and re.fullmatch(_TOLERANCE, words(each.name)) for each in lab.signatures[0])
    if (fixed and not lab.takes_more) or all(
        lab.run(draft, trials.solves, guarantee, scale) for scale in (1e-9, 1e9)
    ):
        return draft
    return draft.claiming("it failed on tiny or huge entries, as an absolute tolerance does", scale="1:100")
