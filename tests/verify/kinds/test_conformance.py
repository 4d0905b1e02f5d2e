"""What holds for every kind, and then what holds for every declared kind of stream."""

import json
import shlex
import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from benchmarks.planted import SOUND
from benchmarks.power import claim_of
from tests.support import ROOT, checks_of
from tests.verify.kinds.conftest import SKETCHES
from verify.checks import shrinking
from verify.checks.probe import _traits
from verify.kinds.catalogue import _OF_BUILT_IN_SCHEMES, STATED, kind_of, stated_kinds
from verify.kinds.stream_engine.kind import DeclaredKind
from verify.scripts.source import gathered, literal
from verify.suite.catalogue import built_in_schemes

SMALL = {"capacity": 40}
CLAIMS = {
    "counter": ("Frequencies", {"guarantee": "count-min", "eps": 0.2, "key_range": "0:999"}),
    "hitters": ("Hitters", {"guarantee": "heavy-hitters", "phi": 0.2, "eps": 0.1, **SMALL}),
    "distinct": ("Distinct", {"guarantee": "distinct", "eps": 0.1, **SMALL}),
    "filter": ("Filter", {"guarantee": "filter", "fp_rate": 0.2, **SMALL}),
    "quantile": ("Quantiles", {"guarantee": "rank", "eps": 0.05, **SMALL}),
    "reconciler": ("Reconciler", {"guarantee": "difference", "k": 4, **SMALL}),
    "sampler": ("Sampler", {"guarantee": "l0-sample", "n": 40}),
    "similarity": ("Similarity", {"guarantee": "jaccard", "eps": 0.1, **SMALL}),
    "reservoir": ("Reservoir", {"guarantee": "sample", "k": 3, **SMALL}),
}
every_kind = pytest.mark.parametrize("name", CLAIMS)

PROGRAM = """
import json, sys
from sketches import {name} as Target
objects = {{}}
def play(number, method, *arguments):
    if method == "new":
        objects[number] = Target(**arguments[0])
        return None
    if method in ("merge", "difference", "jaccard"):
        arguments = [objects[arguments[0]]]
    return getattr(objects[number], method)(*arguments)
methods = [name for name in dir(Target) if name[0] != "_" and name not in ("dumps", "loads")]
print(json.dumps({{"protocol": 1, "methods": methods, "params": {params}}}), flush=True)
for line in sys.stdin:
    print(json.dumps([play(*step) for step in json.loads(line)]), flush=True)
"""


@pytest.fixture(autouse=True)
def brief_shrinking(monkeypatch):
    """How small a witness gets is tested elsewhere."""
    for name, budget in {"_FIRST_VARIANTS": 2, "_VARIANTS": 3, "_TRIALS": 100}.items():
        monkeypatch.setattr(shrinking, name, budget)


def sound_claim(name):
    if name in CLAIMS:
        target, options = CLAIMS[name]
        claim = checks_of(f"{SKETCHES}:{target}", **options)[0].claim
        return type(claim)(**claim.__getstate__() | {"traits": tuple(_traits(claim))})
    schemes = [scheme for scheme in built_in_schemes().values() if scheme.kind == name]
    return schemes[0].claim() if schemes else claim_of(next(each for each in SOUND if each.kind == name))


@pytest.mark.parametrize("name", [name for name in STATED | _OF_BUILT_IN_SCHEMES if name != "noisy-decoder"])
def test_an_input_is_seeded_and_legal_and_comes_back_from_a_witness(name):
    claim = sound_claim(name)
    kind = kind_of(claim)
    members = [family.members[0] for family in kind.families(claim) if family.members]
    for member in members[:: len(members) // 3 + 1]:
        drawn, again = (member.draw(kind.generator(7)) for _ in range(2))
        assert kind.write(drawn) == kind.write(again)
        near = [kind.mutate(claim, drawn, np.random.default_rng(0)), *islice(kind.simplify(claim, drawn), 2)]
        for instance in (drawn, *(each for each in near if each is not None)):
            assert kind.inside(claim, instance), member.label
            assert kind.describe(claim, instance)
    drawn = members[0].draw(kind.generator(7))
    stored = kind.read(json.loads(json.dumps(kind.write(drawn))))
    first, second = kind.trials(claim, [(drawn, 3), (stored, 3)])
    assert (first.loss, first.ratio, first.cause) == (second.loss, second.ratio, second.cause)


def test_no_declared_kind_is_left_out():
    assert set(CLAIMS) == {name for name, kind in stated_kinds().items() if isinstance(kind, DeclaredKind)}


@every_kind
@pytest.mark.parametrize("consumes", [False, True])
def test_an_exact_sketch_is_right_on_every_input_and_every_question(name, consumes):
    target, options = CLAIMS[name]
    more = {
        "ask": "all",
        "merge_with": "size=1",
        "params": {"fault": "empties its argument" if consumes else ""},
    }
    claim = checks_of(f"{SKETCHES}:{target}", merge_consumes=consumes, **options, **more)[0].claim
    claim = type(claim)(**claim.__getstate__() | {"traits": tuple(_traits(claim))})
    kind, rng = kind_of(claim), np.random.default_rng(0)
    families = kind.families(claim)
    assert {"merges", "round-trips", "mixed-merges", "restart", "interleaving"} <= {f.name for f in families}
    assert {family.name for family in families} <= set(kind.attacks)
    for family in families:
        about = kind.about(claim, family.name)
        if consumes and family.name == "restart":
            continue  # It merges nothing, and starts a process.
        for member in family.members[:: 11 if consumes or family.name.startswith(("ask", "restart")) else 3]:
            stream = member.draw(rng)
            if kind.calls(about, stream) < 8000:
                stored = kind.read(json.loads(json.dumps(kind.write(stream))))
                assert kind.trial(about, stored, 0).loss == 0, (family.name, member.label)
                if member is family.members[0] and not consumes:
                    assert_a_script_can_hold(kind.recipe(about, stream, 0))


def assert_a_script_can_hold(recipe):
    assert gathered([recipe.judge], {})
    for expected in [step["expected"] for step in recipe.case["steps"] if "expected" in step][-2:]:
        np.testing.assert_equal(eval(literal(expected)), expected.value)


@every_kind
def test_a_lost_key_is_caught_and_its_script_knows_when_it_is_mended(bench, name):
    target, options = CLAIMS[name]
    result = bench.result(target, "interleaving", "drops the third key", **options)
    assert result.verdict == "violated"
    assert bench.statuses(Path("out", result.finding.script)) == (1, 0)


@pytest.mark.parametrize("name", ["distinct", "similarity", "reservoir"])
def test_the_same_behind_a_pipe(bench, name):
    target, options = CLAIMS[name]
    Path("serve.py").write_text(PROGRAM.format(name=target, params=["seed", "fault"]))
    command = "exec:" + shlex.join([sys.executable, "-S", "serve.py"])
    assert bench.result(command, "objects", **options).verdict == "pass"
    result = bench.result(command, "objects", "drops the third key", **options)
    assert bench.statuses(Path("out", result.finding.script)) == (1, 0)


WINDOW = {"kind": "sliding_window.py:WINDOW", "eps": 0.25, "capacity": 60, "params": {"window": 21}}


@pytest.fixture
def window(bench):
    text = (ROOT / "examples" / "sliding_window.py").read_text(encoding="utf-8")
    mendable = "self.now - time <= self.window - bool(__import__('os').environ.get('MENDED'))"
    Path("sliding_window.py").write_text(text.replace("self.now - time <= self.window", mendable), "utf-8")
    return bench


@pytest.mark.parametrize("family", ["lengths", "bursts", "round-trips"])
def test_a_users_declaration_gets_the_sweeps_the_laws_shrinking_and_a_script(window, family):
    assert window.result("sliding_window.py:Histograms", family, **WINDOW).verdict == "pass"
    result = window.catches("a wrong count", "sliding_window.py:KeepsOneTooMany", family, **WINDOW)
    assert result.finding.smallest_witness


def test_a_users_declaration_works_behind_a_pipe(window):
    Path("sketches.py").write_text("from sliding_window import KeepsOneTooMany")
    Path("serve.py").write_text(PROGRAM.format(name="KeepsOneTooMany", params=["eps", "window"]))
    command = "exec:" + shlex.join([sys.executable, "serve.py"])
    assert window.result(command, "lengths", **WINDOW).finding.cause == "a wrong count"


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("self.items.append(key)", "1 / 0", "the model or a truth"),
        ("yield verify", "return verify", "the judge"),
    ],
)
def test_a_mistake_in_a_users_declaration_is_an_error(window, old, new, told):
    (file := Path("sliding_window.py")).write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    result = window.result("sliding_window.py:Histograms", "lengths", **WINDOW)
    assert (result.verdict, told in result.summary) == ("error", True)
