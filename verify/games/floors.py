"""Lower bounds with every constant explicit. Information is in bits."""

import math
from bisect import bisect_left

from adversaries.gaussian_channel import proof_noise, support_code
from schemes.validation import ParameterError


def binary_entropy(chance: float) -> float:
    """The entropy in bits of a coin with this chance of heads."""
    return -sum(share * math.log2(share) for share in (chance, 1 - chance) if share > 0)


def fano_bits(log2_size: float, error: float) -> float:
    """The information in a guess that names one of 2^``log2_size`` equally likely values but for ``error``.

    >>> fano_bits(3, 0.0), round(fano_bits(1, 0.11), 2), fano_bits(1, 0.9)
    (3.0, 0.5, 0.0)
    """
    chance = 2.0**-log2_size
    if error >= 1 - chance:
        return 0.0
    log2_others = log2_size + math.log2(1 - chance)
    return max(0.0, log2_size - binary_entropy(error) - error * log2_others)


def channel_noise(eps: float) -> float:
    """The noise energy α, per unit of the signal's, at which (1+ε) ℓ2/ℓ2 recovery must find a codeword."""
    return proof_noise(eps)


def channel_capacity(alpha: float) -> float:
    """Shannon–Hartley: the bits in one measurement of a signal under Gaussian noise of α times its energy.

    >>> channel_capacity(1 / 3)
    1.0
    """
    return math.log2(1 + 1 / alpha) / 2


def noise_share_chance(n: int, m: int, share: float) -> float:
    """The highest chance of explaining ``share`` of a Gaussian vector's energy from ``m`` measurements.

    Any estimate lies in the span of the rows and one guessed direction, and the share of the energy in
    m+1 dimensions has a beta distribution. This is Lemma 4.2 of Price and Woodruff in exact form.

    >>> round(noise_share_chance(200, 99, 0.5), 6)
    0.5
    """
    from scipy.special import betaincc

    return 1.0 if m + 1 >= n else float(betaincc((m + 1) / 2, (n - m - 1) / 2, share))


def l2_measurements(n: int, k: int, eps: float, delta: float) -> int:
    """Every (1+ε) ℓ2/ℓ2 scheme with failure probability δ takes this many (Price and Woodruff, Theorem 4.4).

    With fewer, a valid output names a codeword sent through noise of energy αk = k/(20ε), and so carries
    more bits than the channel has. Zero where the argument gives nothing.

    >>> l2_measurements(4096, 8, 1 / 8, 0.1)
    45
    """
    alpha, bits = channel_noise(eps), _support_bits(n, k)

    def possible(m: int) -> bool:
        return m * channel_capacity(alpha) >= fano_bits(bits, delta + _misleading_chance(n, m, eps))

    return bisect_left(range(n), True, key=possible)


def _support_bits(n: int, k: int) -> float:
    """log₂ of the size of a family of k-subsets with |SΔS′| ≥ k, by Reed–Solomon or Gilbert–Varshamov."""
    if n // k > 2**33:
        # Too large a field to build, but Bertrand's postulate promises a prime above half of n/k.
        return (k // 2 + 1) * (math.log2(n // k) - 1)
    try:
        return support_code(n, k).log2_size
    except ParameterError:
        alphabet = n // k
        return k * (math.log2(alphabet) - 1 - math.log2(alphabet - 1) / 2) if alphabet > 2 else 0.0


def _misleading_chance(n: int, m: int, eps: float) -> float:
    """Bounds the chance that some valid output, formed from m measurements, is √k/2 from the codeword.

    If the output's m+1 dimensions hold a share β of the noise w, it is within ‖w‖·(√β + √(β+2ε+ε²)).
    """
    from scipy.special import chdtrc

    excess = 1 + 8 / math.sqrt(n)
    reach, slack = 1 / (4 * excess * channel_noise(eps)), eps * (2 + eps)
    if reach <= slack:
        return 1.0
    share = min((reach - slack) ** 2 / (4 * reach), 1.0)
    return float(chdtrc(n, excess * n)) + noise_share_chance(n, m, share)


def for_all_l2_measurements(n: int, factor: float) -> float:
    """One matrix that gives ℓ2/ℓ2 recovery within ``factor`` for all signals has n/factor² rows, for any k.

    >>> for_all_l2_measurements(1024, 2)
    256.0
    """
    return n / factor**2


def f2_measurements(n: int, k: int, delta: float = 0.0) -> float:
    """The rows over F₂ that tell apart all but a share δ of the vectors of weight k (Assadi, section 2).

    >>> f2_measurements(1024, 1)
    10.0
    """
    return math.log2(math.comb(n, k)) + math.log2(1 - delta)


def hidden_sparsity(n: int, m: int) -> float:
    """Under any m rows, each signal measures like one with at least this s(x) (Lopes, Lemma 1).

    >>> round(hidden_sparsity(10_000, 200))
    100
    """
    return (n - m) / (1 + 2 * math.sqrt(2 * math.log(2 * n))) ** 2


def sparsity_minimax_error(n: int, m: int) -> float:
    """The relative error in s(x) that no estimator with m fixed rows avoids (Lopes, Theorem 3)."""
    return hidden_sparsity(n, m + 1) / (2 * n)


def fixed_sparsity_measurements(n: int, error: float) -> float:
    """The fixed rows that it takes to estimate every s(x) within a relative ``error`` below 1.

    One answer serves both a spike and its dense twin only if their sparsities are within (1+error)/(1−error).
    """
    return max(0.0, n - (1 + error) / (1 - error) / hidden_sparsity(n, n - 1))
