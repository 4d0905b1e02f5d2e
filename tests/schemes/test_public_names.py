"""The library as a user imports it."""

import ast
import inspect
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import schemes
from verify.suite.catalogue import built_in_schemes

SIZES = {"n": 64, "k": 2, "p": 1, "eps": 0.5, "delta": 0.1, "rate": 0.5, "vertices": 8}
SIZES |= {"width": 16, "depth": 3, "rows": 8, "columns": 8, "m": 20}
CLASSES = [getattr(schemes, name) for name in schemes.__all__ if inspect.isclass(getattr(schemes, name))]
MERGING = [
    each
    for each in CLASSES
    if (hasattr(each, "stream") or hasattr(each, "merge")) and each is not schemes.NormReduction
]


def build(sketch_type, **changes):
    parameters = inspect.signature(sketch_type).parameters
    needed = [name for name, each in parameters.items() if each.default is each.empty or name == "k"]
    return sketch_type(**{name: SIZES[name] for name in needed} | changes)


def running(sketch_type, **changes):
    sketch = build(sketch_type, **changes)
    return sketch.stream() if hasattr(sketch, "stream") else sketch


def measurements(sketch):
    if isinstance(sketch, schemes.SpanningForest):
        return sketch.vertex_state(1)
    return np.array(sketch.y if hasattr(sketch, "y") else sketch.state, dtype=float)


def test_type_checkers_see_the_objects_that_users_get():
    imports = [
        node for node in ast.walk(ast.parse(inspect.getsource(schemes))) if type(node) is ast.ImportFrom
    ]
    declared = {
        alias.name: getattr(import_module(node.module), alias.name)
        for node in imports
        for alias in node.names
        if node.module.startswith("schemes.") and not alias.asname
    }
    assert declared == {name: getattr(schemes, name) for name in schemes.__all__}
    assert set(declared) <= set(dir(schemes))


def test_other_names_are_missing():
    with pytest.raises(AttributeError, match="no attribute 'HashTable'"):
        _ = schemes.HashTable


def test_names_are_imported_only_when_used():
    code = """
import sys, schemes.validation
assert "numpy" not in sys.modules
schemes.CountSketch, schemes.omp, schemes.batch_eps
assert not {"numba", "scipy", "networkx"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_verified_scheme_is_public():
    targets = {scheme.target.partition(":")[2] for scheme in built_in_schemes().values()}
    # These only fix the inner scheme of the public NormReduction, and rename an argument of basis_pursuit.
    assert targets - set(schemes.__all__) == {"ReducedCountSketch", "noisy_basis_pursuit"}


def test_the_index_in_the_docs_gives_each_scheme_its_stated_measurements():
    page = (Path(__file__).parents[2] / "docs" / "schemes.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([a-z0-9-]+)` \|.*\| ([\d,]+) \|$", page, re.MULTILINE)
    stated = {
        name: scheme.limits(scheme.parameters())["measurements"]
        for name, scheme in built_in_schemes().items()
    }
    assert {name: int(count.replace(",", "")) for name, count in rows} == stated


@pytest.mark.parametrize("sketch_type", MERGING)
def test_every_sketch_streams_merges_and_subtracts(sketch_type):
    first, second, both = (running(sketch_type) for _ in range(3))
    for index in range(2, 8):
        for sketch in (first if index < 5 else second, both):
            sketch.insert(index, 1) if hasattr(sketch, "insert") else sketch.update(index, 3)
    assert measurements(both).any()
    np.testing.assert_allclose(measurements(first + second), measurements(both))
    np.testing.assert_allclose(measurements(both - second), measurements(first), atol=1e-9)
    if "seed" in inspect.signature(sketch_type).parameters:
        with pytest.raises(schemes.ParameterError, match="seed=0 against seed=1"):
            first.merge(running(sketch_type, seed=1))


def test_a_sum_beyond_any_float_raises_and_changes_nothing():
    total = schemes.CountMin(n=2, width=1, depth=1).stream({0: 1e308})
    with pytest.raises(OverflowError, match="unchanged"):
        total.merge(total)
    assert total.y.tolist() == [1e308]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: build(schemes.GLPS, eps=10**400), "eps=1000"),
        (lambda: build(schemes.CountSketch).measure([[1, 2], [3]]), "rows of different lengths"),
        (lambda: build(schemes.CountMinCounter, depth=2**40), "the most that fit"),
        (lambda: build(schemes.NumericalSparsity, m=2**40), "the most that fit"),
        (lambda: build(schemes.StableNorm, m=2**40), "the most that fit"),
        (lambda: build(schemes.SupportSize, width=2**40), "the most that fit"),
        (lambda: build(schemes.StableNorm, factor=1 + 1e-15), "factor=1.0"),
        (lambda: build(schemes.F2BCH).measure_support(3), "indices is a int"),
        (lambda: schemes.sparsity_guided_recovery(np.ones(9)), "wrap the columns"),
        (lambda: schemes.sparsity_guided_recovery(schemes.Oracle(np.ones(10**5)), m=8), "pass a budget"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(schemes.ParameterError, match=message):
        call()


def test_narrow_numpy_scalars_size_a_scheme_as_python_numbers_do():
    narrow = build(schemes.CountSketchTopK, k=np.int8(60), eps=np.int8(3))
    assert narrow.m == build(schemes.CountSketchTopK, k=60, eps=3).m


@pytest.mark.parametrize(
    "sketch_type", [schemes.GLPS, schemes.CountSketchTop2K, schemes.CompactL0Sampler, schemes.LpSublinear]
)
def test_a_sketch_that_saves_nothing_warns_its_caller_once(sketch_type):
    with pytest.warns(schemes.CompressionWarning, match="n=64") as caught:
        build(sketch_type)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_neither_a_short_sketch_nor_a_part_of_a_scheme_warns():
    build(schemes.CountSketchTop2K, n=2**20)
    schemes.batch_constant(schemes.Oracle(np.ones(4), np.zeros(4)), k=2, delta=0.1)
