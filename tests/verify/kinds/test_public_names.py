"""A user could have written each built-in kind of stream."""

import ast
import importlib
import inspect
import re
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import verify
from tests.support import ROOT, checks_of
from tests.verify.kinds.test_conformance import CLAIMS
from verify.checks.probe import _traits
from verify.checks.witnesses import claim_data, read_claim
from verify.kinds.catalogue import kind_of
from verify.namespaces import PACKAGES
from verify.scale.catalogue import scale_of

FOLDER = ROOT / "verify" / "kinds" / "streams"
HOME = "verify.kinds.streams"


def inner_names(text):
    """What this source imports from sparsecheck that is neither public nor in a file beside it."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names if each.name.partition(".")[0] in PACKAGES)
        elif isinstance(node, ast.ImportFrom) and (node.level or node.module.partition(".")[0] in PACKAGES):
            public = node.module in ("verify", "verify.judging")
            allowed = importlib.import_module(node.module).__all__ if public else ()
            if not (node.module or "").startswith(f"{HOME}."):
                yield from (each.name for each in node.names if each.name not in allowed)


def test_the_built_in_kinds_import_only_public_names():
    assert not [name for file in FOLDER.glob("*.py") for name in inner_names(file.read_text("utf-8"))]
    inner = "import schemes\nfrom verify.judging import real, agree\nfrom verify.text import count"
    assert list(inner_names(inner)) == ["schemes", "agree", "count"]


@pytest.mark.parametrize("public", [verify.StreamKind, verify.Question, verify.Moment, verify.Mean])
def test_every_field_of_a_declaration_is_documented(public):
    listed = re.findall(r"^(\w[\w, ]*)\n    ", inspect.getdoc(public), re.MULTILINE)
    assert ", ".join(listed).split(", ") == [each.name for each in fields(public)]


def copied(name, *changes):
    """As ``--kind`` names a user's copy of a built-in kind."""
    for file in FOLDER.glob("[a-z]*.py"):
        text = file.read_text("utf-8").replace(f"{HOME}.", "my_")
        for old, new in changes if file.stem == name else ():
            assert old in text
            text = text.replace(old, new)
        Path(f"my_{file.name}").write_text(text, "utf-8")
    return f"my_{name}.py:{name.upper()}"


def seen_under(kind, name):
    target, options = CLAIMS[name]
    fault = {"fault": "drops the third key"}
    claim = checks_of(f"sketches.py:{target}", kind=kind, ask="all", params=fault, **options)[0].claim
    claim = replace(claim, traits=tuple(_traits(claim)))
    kind, rng = kind_of(claim), np.random.default_rng(0)
    yield str(claim), str(read_claim(claim_data(claim))), claim.traits, kind.error_unit(claim), kind.attacks
    yield list(kind.adaptive_attacks), kind.uniformity and kind.uniformity.exact
    for family in kind.families(claim):
        yield family.name, [member.label for member in family.members]
        if family.members and not re.search("interleaving|restart|ask-.*-combined", family.name):
            about, stream = kind.about(claim, family.name), family.members[0].draw(rng)
            if kind.calls(about, stream) < 5000:
                outcome = kind.trial(about, stream, 0)
                yield outcome.loss, outcome.ratio, outcome.cause, outcome.detail


@pytest.mark.parametrize("name", CLAIMS)
def test_a_users_copy_meets_the_same_inputs_with_the_same_outcomes(bench, name):
    built_in = list(seen_under(name, name))
    assert list(seen_under(copied(name), name)) == built_in
    assert any(each[0] for each in built_in if isinstance(each[0], int | float))


@pytest.mark.parametrize("imported", ["from verify import judging", "import verify.judging"])
def test_a_script_holds_the_helpers_however_a_judge_names_them(bench, imported):
    named = "judging.off(" if imported.startswith("from") else "verify.judging.off("
    kind = copied("filter", ("off(", named), ("from typing", f"{imported}\nfrom typing"))
    claim = CLAIMS["filter"][1] | {"kind": kind}
    bench.catches("denied a key that it holds", "Filter", "loads", "drops the third key", **claim)


def test_a_users_kind_says_that_it_gets_no_long_trials(bench):
    options = CLAIMS["distinct"][1] | {"capacity": 10**6}
    claim = checks_of("sketches.py:Distinct", kind=copied("distinct"), **options)[0].claim
    assert scale_of(claim) is None
    assert "not checked at scale" in kind_of(claim).remarks(claim, 0)[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "told"),
    [
        ("hitters", '"weights"]', '"colour"]', "'colour' in `flags`"),
        ("hitters", '"weights"]', '"signal"]', "needs a first question that takes a key"),
        ("hitters", 'inputs="hitters"', 'inputs="one-sparse"', "not one of: counter, sampler"),
        ("hitters", 'inputs="hitters"', 'inputs="counter"', "asked as a counter is"),
        ("hitters", 'inputs="hitters"', 'inputs="distinct"', "updated and asked as a distinct"),
        ("hitters", '"phi", "eps"]', '"window"]', "--param window=VALUE"),
        ("reservoir", 'inputs="reservoir"', 'inputs=""', "has `ranks`"),
        ("reservoir", 'k = params["k"]', "k = 1 / 0", "`defaults` of the kind raised ZeroDivisionError"),
        ("filter", '"fp_rate"])', '"fp_rate"], 3)', "`mean` of the kind .* a power of 1 or 2"),
    ],
)
def test_a_mistake_in_a_declaration_is_named(bench, name, old, new, told):
    target, options = CLAIMS[name]
    with pytest.raises(verify.InputError, match=told):
        checks_of(f"sketches.py:{target}", kind=copied(name, (old, new)), **options)


@pytest.mark.parametrize(
    ("stored", "told"),
    [
        ({"tag": "distinct-std-error", "std_error": 0.1, "slack": 2.0}, "distinct with a slack of 2"),
        ({"tag": "rank", "eps": 0.1, "quantiles": [0.5], "rtol": 0.0}, "rank at q=0.5"),
        ({"tag": "own", "name": "squares"}, "squares"),
    ],
)
def test_the_guarantee_of_an_older_witness_is_read(bench, stored, told):
    data = claim_data(checks_of("sketches.py:Distinct", **CLAIMS["distinct"][1])[0].claim)
    assert str(read_claim(data | {"guarantee": stored | {"delta": 0.1, "for_all": False}}).guarantee) == told
