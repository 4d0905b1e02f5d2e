import gzip
import io
import pickle
import struct
import tracemalloc
import wave
import zipfile
import zlib

import numpy as np
import pytest
from PIL import Image
from scipy import fft, sparse
from scipy import io as scipy_io
from scipy.io import wavfile

from verify.errors import InputError
from verify.inputs import ReadOptions, read_counts, read_matrix, read_signal, source

MATRIX = np.array([[1.5, 0.0, -2.0], [0.0, 4.0, 0.25]])

WRITERS = {
    "npy": lambda file, a: np.save(file, a),
    "fortran.npy": lambda file, a: np.save(
        file, np.asfortranarray(a, dtype=">c8" if a.dtype.kind == "c" else ">f4")
    ),
    "npz": lambda file, a: np.savez_compressed(file, A=a, k=3, about="text"),
    "csr.npz": lambda file, a: sparse.save_npz(file, sparse.csr_array(a)),
    "coo.npz": lambda file, a: sparse.save_npz(file, sparse.coo_matrix(a)),
    "mat": lambda file, a: scipy_io.savemat(file, {"k": 3, "A": a, "about": "text"}),
    "zipped.mat": lambda file, a: scipy_io.savemat(file, {"Phi_matrix": a}, do_compression=True),
    "sparse.mat": lambda file, a: scipy_io.savemat(file, {"A": sparse.csc_array(a)}),
    "v4.mat": lambda file, a: scipy_io.savemat(file, {"A": a}, format="4"),
    "mtx": lambda file, a: scipy_io.mmwrite(file, a),
    "sparse.mtx": lambda file, a: scipy_io.mmwrite(file, sparse.coo_array(a)),
}


def encoded(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


@pytest.fixture
def saved(tmp_path):
    def save(suffix, content):
        path = tmp_path / f"data.{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else encoded(WRITERS[suffix], content))
        return path

    return save


def signal(path, **options):
    return read_signal(path, ReadOptions(**options)).to_dense().tolist()


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_same_numbers(saved, suffix):
    assert read_matrix(saved(suffix, MATRIX)).tolist() == MATRIX.tolist()
    assert signal(saved(suffix, MATRIX), column="3") == [-2, 0.25]
    for vector in (MATRIX[:1], MATRIX[:1].T):
        assert signal(saved(suffix, vector)) == [1.5, 0, -2]
    assert read_counts(saved(suffix, np.array([[9.0, 2], [4, 1], [9, 3]])), "int") == ((9, 5), (4, 1))


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_refuses_what_is_not_a_real_signal(saved, suffix):
    with pytest.raises(InputError, match=r"(row 2, column 1|line \d).*(?i:nan)"):
        read_matrix(saved(suffix, np.array([[1, 2], [np.nan, 3]])))
    with pytest.raises(InputError, match="complex"):
        read_matrix(saved(suffix, MATRIX * 1j))
    with pytest.raises(InputError, match="--column"):
        read_signal(saved(suffix, MATRIX))


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_damaged_file_is_read_or_refused_in_words(saved, suffix):
    content, rng = encoded(WRITERS[suffix], MATRIX), np.random.default_rng(0)
    with pytest.raises(InputError):
        read_matrix(saved(suffix, content[: len(content) * 2 // 3]))
    for _ in range(60):
        damaged = bytearray(content)
        damaged[rng.integers(len(content))] = rng.choice([0, 1, 14, 127, 255])
        try:
            outcome = np.isfinite(read_matrix(saved(suffix, bytes(damaged)))).all()
        except InputError as error:
            outcome = f"data.{suffix}" in str(error)
        assert outcome


@pytest.mark.parametrize("write", [lambda file, a: np.savez(file, **a), scipy_io.savemat])
def test_several_arrays_need_a_choice(saved, write):
    path = saved("bin", encoded(write, {"A": MATRIX, "x": MATRIX[0]}))
    for options in (ReadOptions(), ReadOptions(array="B")):
        with pytest.raises(InputError, match=r"--array NAME: 'A' \(2×3\), 'x'"):
            read_matrix(path, options)
    assert signal(path, array="x") == signal(path, array="A,x") == [1.5, 0, -2]
    assert read_matrix(path, ReadOptions(array="A,x")).shape == (2, 3)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        ("npy", encoded(np.save, np.array([Trap(), Trap()])), "pickles are never loaded"),
        ("npz", encoded(np.savez, np.array([Trap(), Trap()])), "pickles are never loaded"),
        ("npy", pickle.dumps(Trap()), "pickles are never loaded"),
        ("npy", pickle.dumps(Trap(), protocol=0), "never loaded"),
        ("npy", encoded(np.save, MATRIX) * 2, "several arrays"),
        ("npy", encoded(np.save, np.array(["1", "2"])), "not numbers"),
        ("npy", encoded(np.save, np.zeros((0, 3))), "empty"),
        ("npy", encoded(np.save, np.zeros((2, 2, 2))), "shape 2×2×2"),
        ("mat", encoded(scipy_io.savemat, {"s": {"A": MATRIX}}), "struct"),
        ("mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
        ("mat", b"MATLAB 7.0 MAT-file".ljust(124) + b"\0\2IM", "7.3.*-v7"),
        ("mat", b"MATLAB 7.0 MAT-file".ljust(124) + b"\2\0MI", "7.3.*-v7"),
        ("mm", b"2 2 1\n1 1 3\n", "banner is missing"),
        ("mtx", b"2 2 1\n1 1 3\n", "banner is missing"),
        ("mtx", b"%%MatrixMarket matrix coordinate real general\n2 2 1\n0 1 3\n", "line 3: .* from 1"),
        ("mtx", b"%%MatrixMarket matrix coordinate rael general\n2 2 1\n1 1 3\n", "'rael' is not a field"),
        ("mtx", b"%%MatrixMarket matrix array pattern general\n1 1\n3\n", "line 1: a pattern must"),
        ("mtx", b"%%MatrixMarket matrix array integer general\n1 1\n0.5\n", "line 3: .* whole number"),
        ("mtx", b"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1\n", "line 3: .* ragged"),
        (
            "mtx",
            b"%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 3\n2 1 3\n",
            "line 4: .* mirror",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_explained(saved, suffix, content, message):
    for read in (read_signal, read_matrix):
        with pytest.raises(InputError, match=message):
            read(saved(suffix, content))


def test_missing_files_and_folders_are_explained(tmp_path):
    for path in (tmp_path / "absent.npy", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            read_signal(path)


@pytest.mark.parametrize("symmetry", ["symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
def test_matrix_market_triangles_are_mirrored(saved, symmetry, form):
    lower = np.tril(np.arange(1.0, 17).reshape(4, 4))
    matrix = lower + lower.T if symmetry == "symmetric" else lower - lower.T
    text = encoded(scipy_io.mmwrite, form(matrix), symmetry=symmetry).decode()
    content = gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))
    assert read_matrix(saved("mtx.gz", content)).tolist() == matrix.tolist()


@pytest.mark.parametrize("start", ["%", "", "%% ", "#", "%%%", "% made today\n\n%%"])
def test_a_mistyped_banner_is_still_matrix_market(saved, start):
    content = f"{start}MatrixMarket matrix coordinate real general\n2 2 2\n1 2 0.5\n2 1 7\n"
    assert read_matrix(saved("txt", content.encode())).tolist() == [[0, 0.5], [7, 0]]


def test_entries_without_a_banner_get_a_note(saved):
    notes = []
    read_matrix(saved("txt", b"2 2 2\n1 2 0.5\n2 1 7\n"), note=notes.append)
    assert "Matrix Market" in notes[0]


def test_a_long_sparse_signal_stays_sparse(saved):
    x = read_signal(saved("mtx", b"%%MatrixMarket matrix coordinate pattern general\n4000000000 1 1\n7 1\n"))
    assert (x.n, x.indices.tolist(), x.values.tolist()) == (4_000_000_000, [6], [1])


def npy_declaring(shape):
    return encoded(
        np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )


def zipped(file, content):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("A.npy", content)


def png_declaring(side):
    header = b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0)
    small = encoded(Image.new("L", (2, 2)).save, "PNG")
    return small[:12] + header + struct.pack(">I", zlib.crc32(header)) + small[33:]


MAT = encoded(scipy_io.savemat, {"A": MATRIX})
HUGE = {
    "npy": npy_declaring((10**6, 10**6)),
    "short.npy": npy_declaring((6 * 10**7,)),
    "header.npy": b"\x93NUMPY\2\0\xff\xff\xff\x7f{",
    "npz": encoded(zipped, npy_declaring((10**12,))),
    "coo.npz": encoded(sparse.save_npz, sparse.coo_array(([1.0], ([0], [0])), shape=(10**6, 10**6))),
    "mat": MAT.replace(struct.pack("<ii", 2, 3), struct.pack("<ii", 10**6, 10**6)),
    "bytes.mat": MAT.replace(struct.pack("<ii", 9, 48), struct.pack("<ii", 9, 2**31 - 8)),
    "v4.mat": struct.pack("<5i", 0, 10**5, 10**5, 0, 2) + b"A\0",
    "mtx": b"%%MatrixMarket matrix coordinate real general\n1000000 1000000 1\n1 1 1\n",
    "count.mtx": b"%%MatrixMarket matrix coordinate real general\n9 1 1000000000000\n1 1 1\n",
    "array.mtx": b"%%MatrixMarket matrix array real general\n8000 8000\n1\n",
    "png": png_declaring(10**4),
    "vast.png": png_declaring(10**6),
}


@pytest.mark.parametrize("suffix", HUGE)
def test_a_small_file_that_declares_a_huge_shape_allocates_nothing(saved, suffix):
    path = saved(suffix, HUGE[suffix])
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"limit|declares|cut short"):
            read_signal(path)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_the_size_limit_holds_after_unpacking(saved, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    for content in (b"0\n" * 501, gzip.compress(b"0\n" * 501)):
        with pytest.raises(InputError, match="limit of 1,000"):
            read_signal(saved("csv", content))


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_sound_has_one_scale_at_every_depth(tmp_path, width):
    levels = [round(level * 2 ** (8 * width - 1)) + 128 * (width == 1) for level in (0, 0.5, -1)]
    with wave.open(str(tmp_path / "a.wav"), "wb") as sound:
        sound.setparams((1, width, 8000, 0, "NONE", ""))
        sound.writeframes(b"".join(level.to_bytes(width, "little", signed=width > 1) for level in levels))
    assert signal(tmp_path / "a.wav") == [0, 0.5, -1]


def test_stereo_needs_a_channel_and_a_cut_recording_is_refused(saved):
    content = encoded(wavfile.write, 8000, MATRIX.T.astype(np.float32))
    assert signal(saved("wav", content), column="right") == [0, 4, 0.25]
    with pytest.raises(InputError, match=r"2 channels.*--column"):
        signal(saved("wav", content))
    with pytest.raises(InputError, match="cut short"):
        signal(saved("wav", content[:-8]), column="1")


@pytest.mark.parametrize("form", ["PNG", "BMP", "TIFF", "GIF", "PPM"])
def test_an_image_is_its_pixels_and_dct_is_two_dimensional(saved, form):
    pixels = np.random.default_rng(0).integers(256, size=(4, 8), dtype=np.uint8)
    path = saved(form, encoded(Image.fromarray(pixels).save, form))
    assert signal(path) == pixels.ravel().tolist()
    assert signal(path, basis="dct") == pytest.approx(fft.dctn(pixels.astype(float), norm="ortho").ravel())


def test_colour_becomes_brightness_and_says_so(saved):
    path, notes = saved("png", encoded(Image.new("RGB", (2, 1), (100, 0, 200)).save, "PNG")), []
    assert read_signal(path, note=notes.append).values == pytest.approx([52.7, 52.7])
    assert "brightness" in notes[0]
    assert signal(path, column="blue") == [200, 200]


def test_a_step_is_sparse_in_wavelets(saved):
    step = np.repeat([1.0, 3.0], 512)
    coefficients = read_signal(saved("npy", step), ReadOptions(basis="wavelet")).magnitudes
    assert np.linalg.norm(coefficients) == pytest.approx(np.linalg.norm(step))
    assert np.linalg.norm(coefficients[128:]) < 1e-9
