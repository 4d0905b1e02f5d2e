import numpy as np
import pytest
from scipy import io, sparse

from verify.errors import InputError
from verify.inputs import read_matrix, read_signal

SQUARE = np.random.default_rng(0).standard_normal((4, 8)).view(complex)


def read(tmp_path, text):
    (path := tmp_path / "A.txt").write_text(text, encoding="utf-8")
    return read_matrix(path, complex=True, note=lambda text: None)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize(
    ("symmetry", "matrix"),
    [
        ("general", SQUARE[:3]),
        ("symmetric", SQUARE + SQUARE.T),
        ("skew-symmetric", SQUARE - SQUARE.T),
        ("hermitian", SQUARE + SQUARE.T.conj()),
    ],
)
def test_matrix_market(tmp_path, form, symmetry, matrix):
    io.mmwrite(path := tmp_path / "A.mtx", form(matrix), symmetry=symmetry)
    np.testing.assert_allclose(read_matrix(path, complex=True), matrix, rtol=1e-12)
    with pytest.raises(InputError, match="--complex"):
        read_matrix(path)


def test_sparse_binary_files(tmp_path):
    sparse.save_npz(tmp_path / "A.npz", sparse.csr_array(SQUARE))
    io.savemat(tmp_path / "A.mat", {"A": sparse.csc_array(SQUARE)})
    for name in ("A.npz", "A.mat"):
        assert np.array_equal(read_matrix(tmp_path / name, complex=True), SQUARE)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
def test_what_numpy_writes(tmp_path, delimiter):
    np.savetxt(path := tmp_path / "A.csv", SQUARE, delimiter=delimiter)
    assert np.array_equal(read_matrix(path, complex=True), SQUARE)


@pytest.mark.parametrize(
    "text",
    [
        ",0,1,2\n0,(1.5+2j),-1j,(3+0j)\n1,(0.001-4j),(2+1j),0j\n",
        "1.5+2i,0-1i,3\n1e-3-4i,2+1i,0\n",
        '"","V1","V2","V3"\n"1",1.5+2i,0-1i,3+0i\n"2",1e-03-4i,2+1i,0+0i\n',
        "1.5 + 2.0im\t0.0 - 1.0im\t3.0 + 0.0im\n0.001 - 4.0im\t2.0 + 1.0im\t0.0 + 0.0im\n",
        "1.5 + 2i, 0 - 1i, 3\n1e-3 - 4i, 2 + 1i, 0\n",
        "1,5+2i;-i;3\n0,001+-4i;2+i;0\n",
        "1.5+2*I −1*I 3\n1E-3−4*I 2+I 0\n",
    ],
)
def test_other_spellings(tmp_path, text):
    assert read(tmp_path, text).tolist() == [[1.5 + 2j, -1j, 3], [0.001 - 4j, 2 + 1j, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1+2j,3\n4,1+2+3j\n", r"line 2, column 2: '1\+2\+3j' is not a number"),
        ("1+2j,3\n4,1+1e999j\n", "line 2, column 2: '1e999' is too large"),
        ("1+2j,3\n4,(nan+nanj)\n", "line 2, column 2"),
        ("5 +2j 3 -4j\n7 -1j 2 +0j\n", "imaginary part of the one before"),
        ("%%MatrixMarket matrix array complex general\n1 2\n1 2\n3\n", "line 4: the row is ragged"),
        ("%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n1 1 1 2\n", "line 3: .* real diagonal"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_real_text_stays_real_and_a_signal_must_be(tmp_path):
    assert read(tmp_path, "i,j\n1.5,2\n3,4\n").dtype == np.float64
    (path := tmp_path / "x.csv").write_text("1+2j\n3\n")
    with pytest.raises(InputError, match="is complex"):
        read_signal(path)
