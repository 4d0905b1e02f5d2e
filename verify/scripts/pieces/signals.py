"""Trials of sketches, embeddings and solvers. Their arguments are NumPy arrays."""

import math
from typing import Any

import numpy as np

from verify.scripts.pieces import CLAIM
from verify.scripts.pieces.python_target import call


def dense(x: Any) -> Any:
    vector = np.zeros(x["n"], complex if CLAIM.get("complex_data") else float)
    vector[x["indices"]] = x["values"]
    return vector


def as_vector(answer: Any, n: int) -> Any:
    if isinstance(answer, dict):
        answer = [answer.get(index, 0) for index in range(n)]
    elif hasattr(answer, "toarray"):
        answer = answer.toarray().ravel()
    vector = np.array(answer.to_dense() if hasattr(answer, "to_dense") else answer)
    if told := impossible(vector, n):
        raise ValueError(told)
    vector = np.asarray_chkfinite(vector.astype(complex).reshape(n))
    return vector if CLAIM.get("complex_data") else vector.real


def impossible(answer: Any, n: int) -> str:
    """What is wrong with an array that no bad luck could give."""
    if not isinstance(answer, np.ndarray) or not answer.ndim or not answer.size:
        return ""
    if answer.shape not in ((n,), (n, 1), (1, n)):
        return f"expected a vector of {n} entries, got the shape {answer.shape}"
    if np.iscomplexobj(answer) and not CLAIM.get("complex_data"):
        part = np.abs(answer.imag).max()
        if part > 1000 * np.finfo(answer.dtype).eps * np.abs(answer.real).max():
            return f"expected real numbers, got an imaginary part of {part:.3g}"
    return ""


def judged(x: Any, answer: Any, case: Any, judge: Any) -> tuple[float, str]:
    if told := impossible(answer, x.size):
        return math.inf, told
    answer = as_vector(answer, x.size)
    if np.count_nonzero(answer) > CLAIM.get("most_nonzeros", math.inf):
        return (
            math.inf,
            f"expected at most {CLAIM['most_nonzeros']} non-zeros, got {np.count_nonzero(answer)}",
        )
    return judge(x, answer, case)  # type: ignore[no-any-return]


def flat(y: Any) -> Any:
    """A copy of every number in y, which may nest arrays in lists and dicts."""
    if isinstance(y, dict | list | tuple):
        return np.concatenate([flat(part) for part in (y.values() if isinstance(y, dict) else y)])
    return np.ravel(y.toarray() if hasattr(y, "toarray") else y).astype(complex)


def norm(vector: Any, p: float = 2) -> float:
    largest = float(np.abs(vector).max(initial=0))
    return largest * float(np.linalg.norm(np.abs(vector) / largest, p)) if largest else 0.0


def close(x: Any, answer: Any, case: Any) -> tuple[float, str]:
    errors = np.abs(answer - x)
    error, worst = norm(errors[errors > case.get("dust", 0)], CLAIM["p"]), errors.argmax()
    told = f"expected an error of at most {case['allowed']:.6g}, got {error:.6g}"
    return int(
        error > case["allowed"]
    ), f"{told}; x[{worst}] is {x[worst]:.9g}, and reads {answer[worst]:.9g}"


def same_support(x: Any, answer: Any, case: Any) -> tuple[float, str]:
    own, others = np.abs(answer[x != 0]).min(initial=math.inf), np.abs(answer[x == 0]).max(initial=0)
    told = f"expected the largest entries at {np.flatnonzero(x).tolist()}"
    return int(others >= own), f"{told}, got one of size {own:.6g} there, and one of {others:.6g} elsewhere"


def recover(case: Any, seed: int) -> tuple[float, str]:
    sketch, x = call(seed), dense(case["x"])
    return judged(x, sketch.recover(sketch.measure(x.copy())), case, close)


def embed(case: Any, seed: int) -> tuple[float, str]:
    x = dense(case["x"])
    size, length = norm(x), norm(flat(call(seed).measure(x.copy())))
    told = f"expected a length of {size:.6g} within {CLAIM['error']:.1%}, got {length:.6g}"
    if not math.isfinite(length) or (length and not size):
        return math.inf, told
    return int(abs(length - size) > CLAIM["error"] * size), told


def pose(case: Any, seed: int) -> tuple[Any, Any, Any]:
    """A, x and y. Where the case gives no A it is Gaussian, and where it gives no y that is Ax."""
    x, rows, dtype = dense(case["x"]), case["m"], CLAIM["dtype"]
    if "A" in case:
        matrix = np.array(case["A"], dtype)
    else:
        matrix = np.random.default_rng(seed).normal(0, rows**-0.5, (rows, x.size)).astype(dtype)
    return matrix, x, np.array(case["y"] if "y" in case else matrix @ x, dtype)


def pose_transform(case: Any, seed: int) -> tuple[Any, Any, Any]:
    """A, x and y, where A is random rows of an orthonormal transform, and is never built as an array."""
    from scipy import fft
    from scipy.sparse.linalg import LinearOperator

    x, m, dtype = dense(case["x"]), case["m"], np.dtype(CLAIM["dtype"])
    forward, inverse = (fft.fft, fft.ifft) if dtype.kind == "c" else (fft.dct, fft.idct)
    rows, gain = np.random.default_rng(seed).choice(x.size, m, replace=m > x.size), (x.size / m) ** 0.5

    def product(v: Any) -> Any:
        return (forward(np.ravel(v), norm="ortho")[rows] * gain).astype(np.result_type(dtype, v))

    def adjoint(y: Any) -> Any:
        spectrum = np.zeros(x.size, np.result_type(dtype, y))
        np.add.at(spectrum, rows, np.ravel(y) * gain)
        return inverse(spectrum, norm="ortho")

    return LinearOperator((m, x.size), product, adjoint, dtype=dtype), x, np.array(case["y"], dtype)


def solver(matrix: Any, y: Any, case: Any, seed: int) -> Any:
    return call(seed, matrix, y, m=len(y), n=matrix.shape[1], **case["given"])


def solver_of_operators(matrix: Any, y: Any, case: Any, seed: int) -> Any:
    from scipy.sparse.linalg import LinearOperator

    hidden = LinearOperator(matrix.shape, matrix.dot, matrix.conj().T.dot, dtype=matrix.dtype)
    return call(seed, hidden, y, m=len(y), n=matrix.shape[1], **case["given"])


def solve(case: Any, seed: int, judge: Any) -> tuple[float, str]:
    matrix, x, y = pose(case, seed)
    return judged(x, solver(matrix, y, case, seed), case, judge)


def minimise(case: Any, seed: int) -> tuple[float, str]:
    """Compares the answer's objective with that at z, a feasible point."""
    matrix, x, y = pose(case, seed)
    answer, lam = solver(*pose(case, seed)[::2], case, seed), case["given"].get("lam")
    if told := impossible(answer, x.size):
        return math.inf, told
    answer = as_vector(answer, x.size)
    if lam is None:
        outside = np.abs(answer - np.maximum(answer.real, 0))
        if outside.max() > 1e-13 * max(answer.real.max(), 0):
            worst = outside.argmax()
            return math.inf, f"expected no negative entry, got x[{worst}] = {answer[worst]}"
    own, least = (norm(matrix @ v - y) ** 2 / 2 + (lam or 0) * norm(v, 1) for v in (answer, dense(case["z"])))
    allowed = CLAIM["rtol"] * norm(y) ** 2 / 2
    told = f"expected an objective of at most {least:.12g} + {allowed:.3g}, as z has, got {own:.12g}"
    return int(own - least > allowed), told
