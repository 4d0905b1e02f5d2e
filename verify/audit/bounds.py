"""The certified and the refuted sparsity, each method taking up where the cheaper ones stopped."""

from typing import Any

import numpy as np

from schemes.vectors import Numbers
from verify.audit import certificates, enumeration, witness
from verify.audit.search import Record, search
from verify.audit.structure import Structure

#: The largest n²·rank at which the linear program is solved.
PROGRAM_WORK = 2**25
#: Beyond this n, I − YA is not held in memory.
_LARGEST_SQUARE = 2048

FULL_RANK, COHERENCE, PROGRAM = "full column rank", "coherence", "the linear program"
PROJECTION, ENUMERATION = "the projection on the null space", "enumeration"


def find_bounds(
    matrix: Numbers, structure: Structure, effort: int, seed: int
) -> tuple[dict[str, int], dict[str, Any] | None, int | None]:
    """The k that each method certifies, and the most concentrated null vector that was found.

    Last comes the answer for the entries exactly as they are, with no tolerance, if it was worked out.
    """
    n, rank = matrix.shape[1], structure.rank
    if rank == n and certificates.is_injective(matrix):
        return {FULL_RANK: n}, None, n
    proved, record = {COHERENCE: certificates.coherence_k(matrix)}, Record(matrix)

    def offer(vector: Numbers | None) -> None:
        if vector is not None:
            record.offer(vector)

    exact = None
    offer(search(matrix, structure, proved[COHERENCE], effort, seed))
    if record.k > 1:
        solvable = n * n * rank <= PROGRAM_WORK * effort and n <= _LARGEST_SQUARE
        high = min(record.k - 1, n) if solvable else 0
        proved[PROGRAM if solvable else PROJECTION], weights = certificates.program_k(matrix, rank, high)
        # The exhaustive methods list signs, and a complex entry has endless phases.
        listable = not np.iscomplexobj(matrix)
        if listable and max(proved.values()) + 1 < record.k and (exact := enumeration.circuits(matrix, rank)):
            offer(exact[1])
        while listable and not exact and n <= _LARGEST_SQUARE and (k := max(proved.values()) + 1) < record.k:
            cleared, obstacle = enumeration.signed_supports(matrix, rank, weights, k)
            offer(obstacle)
            if not cleared:
                break
            proved[ENUMERATION] = k
    if exact:
        # Exact arithmetic can tell apart what differs only by rounding. Then the witness has the last word.
        proved[ENUMERATION] = min(exact[0], record.k - 1)
    if max(proved.values()) >= record.k:
        raise ArithmeticError(f"the certificates {proved} contradict a witness of sparsity {record.k}")
    return (
        proved,
        None if record.vector is None else witness.written({"vector": record.vector}),
        exact[0] if exact else None,
    )
