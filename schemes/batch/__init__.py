"""Batch sparse recovery (Andoni, Kamma, Krauthgamer and Price), and the norm estimates that it rests on."""

from schemes.batch.constant import batch_constant
from schemes.batch.guarantees import BatchGuarantee, EstimateGuarantee, NoiseCapGuarantee
from schemes.batch.noise_cap import noise_capped
from schemes.batch.nonadaptive import batch_nonadaptive
from schemes.batch.one_plus_eps import batch_eps, batch_multiscale
from schemes.batch.stable_norm import StableNorm
from schemes.batch.support_size import SupportSize
from schemes.batch.two_round import batch_two_round

__all__ = [
    "BatchGuarantee",
    "EstimateGuarantee",
    "NoiseCapGuarantee",
    "StableNorm",
    "SupportSize",
    "batch_constant",
    "batch_eps",
    "batch_multiscale",
    "batch_nonadaptive",
    "batch_two_round",
    "noise_capped",
]
