"""The patterns of ``adversaries.endless`` that fit a claim's domain, by their labels."""

from collections.abc import Iterator
from typing import Any

from adversaries.family import Domain
from adversaries.keys import LARGEST, PLAIN, SMALLEST

Pattern = dict[str, Any]

CONSECUTIVE = "consecutive keys"
RANDOM_VALUES = "random values"

# Without a seed, two draws must share few keys, or one set of hash values would decide both.
_SPARSENESS = 16
_STRIDES = (2**32, 1000, 2**16, 2, 2**8, 2**31 - 1, 10, 2**20, 3, 2**12)
# A block of longer keys would fill the memory.
_LONGEST_TEXT = 2000
_ADDRESS = "https://example.org/accounts/profiles/by-region/north/active/id="
_ROW = 2**15


def _integers(domain: Domain) -> tuple[int, int]:
    low, high = domain.key_range or (SMALLEST, LARGEST)
    return max(low, SMALLEST), min(high, LARGEST)


def _lengths(domain: Domain) -> tuple[int, int]:
    return domain.key_range or (0, _LONGEST_TEXT)


def _bits(domain: Domain) -> int:
    """How many random bits a key can hold."""
    if domain.keys == "int":
        low, high = _integers(domain)
        return max(high - low + 1, 1).bit_length() - 1
    shortest, longest = _lengths(domain)
    return 4 * min(longest, 16) if shortest <= _LONGEST_TEXT else 0


def key_room(domain: Domain, seeded: bool) -> int:
    """The most distinct keys that one trial may use, probes included."""
    return int(2 ** _bits(domain)) // (1 if seeded else _SPARSENESS)


def key_patterns(domain: Domain, seeded: bool, needed: int) -> dict[str, Pattern]:
    """Those with room for ``needed`` keys, the plainest and commonest first."""
    if needed > key_room(domain, seeded):
        return {}
    spread = needed * (1 if seeded else _SPARSENESS)
    if domain.keys == "int":
        return dict(_integer_patterns(domain, needed, spread))
    return dict(_text_patterns(domain, needed, spread))


def _integer_patterns(domain: Domain, needed: int, spread: int) -> Iterator[tuple[str, Pattern]]:
    low, high = _integers(domain)
    span = high - low + 1

    def spaced(stride: int, origins: tuple[int, int, int], jitter: int = 1) -> Pattern:
        return {"source": "spaced", "stride": stride, "jitter": jitter, "origins": list(origins)}

    def multiples(label: str, stride: int) -> Iterator[tuple[str, Pattern]]:
        # Small and positive where there are enough, so that the stride is all that is unusual.
        for least in (max(low, 0), low):
            first = -(-least // stride)
            if (available := high // stride - first + 1) >= spread:
                reach = min(available, max(2**31 // stride, _SPARSENESS * needed))
                yield label, spaced(stride, (first * stride, stride, reach - needed + 1))
                return

    yield PLAIN, {"source": "scattered", "bits": _bits(domain), "low": low, "high": high}
    yield from multiples(CONSECUTIVE, 1)
    if (stride := 2 ** (_bits(domain) - needed.bit_length())) >= 256:
        yield "keys that differ only in their top bits", spaced(stride, (low, 1, span - needed * stride + 1))
    if (gap := min(span // needed, 2**62)) >= _SPARSENESS:
        yield "random keys in rising order", spaced(gap, (low, 1, span - needed * gap + 1), gap)
        yield "random keys in falling order", spaced(-gap, (high - gap + 1, -1, span - needed * gap + 1), gap)
    for stride in _STRIDES:
        yield from multiples(f"multiples of {stride}", stride)


def _text_patterns(domain: Domain, needed: int, spread: int) -> Iterator[tuple[str, Pattern]]:
    (shortest, longest), bits = _lengths(domain), _bits(domain)

    def words(prefix: str, suffix: str) -> Pattern:
        padded = prefix.rjust(shortest - bits // 4 - len(suffix), "k")
        numbers = {"bits": bits, "low": 0, "high": 2**bits - 1}
        return {"source": "words", "type": domain.keys, "prefix": padded, "suffix": suffix, **numbers}

    def numbered(label: str, prefix: str) -> Iterator[tuple[str, Pattern]]:
        digits = max(len(str(2 * max(spread, _SPARSENESS * 10**4))), 8)
        if len(prefix) + digits <= longest:
            origins = 9 * 10 ** (digits - 5) - needed // 10**4
            shape = {"prefix": prefix.rjust(shortest - digits, "k"), "digits": digits, "origins": origins}
            yield label, {"source": "numbered", "type": domain.keys, **shape}

    yield PLAIN, words("", "")
    yield from numbered(CONSECUTIVE, "")
    yield from numbered("numbered names", "user-")
    if len(_ADDRESS) + bits // 4 <= longest:
        yield f"keys with a shared prefix of {len(_ADDRESS)} characters", words(_ADDRESS, "")
        yield f"keys with a shared suffix of {len(_ADDRESS)} characters", words("", _ADDRESS)


def value_patterns(domain: Domain, length: int) -> dict[str, Pattern]:
    """For streams of at most ``length`` values, the plainest first."""
    least, most = domain.scale
    least, most, rows = least * (1 + 1e-6), most * (1 - 1e-6), -(-length // _ROW)
    low = min(max(least, 1.0), max(most / 1000, least))
    high = min(1000 * low, most)
    fine = 2**36
    plain = {"length": length, "along": 0, "scatter": fine, "across": 0, "jolt": fine // _ROW}
    plain_values = {
        "range": [low, high],
        "geometric": False,
        "hole": 0,
        "single": least > 1e-37 and most < 1e38,
    }
    steady = {"scatter": 1, "jolt": 1}
    changes: dict[str, Pattern] = {
        RANDOM_VALUES: {},
        "rising values": {"along": 1, "across": _ROW, **steady},
        "falling values": {"along": -1, "across": -_ROW, **steady},
        "values that drift upwards": {"across": 3 * fine // rows},
        "60 values that come again and again": {"scatter": 60, "jolt": 1},
        "values from the whole scale": {"range": [max(least, 1e-150), min(most, 1e150)], "geometric": True},
        f"a sawtooth of period {_ROW:,}": {"along": rows, "across": 1, **steady},
    }
    if domain.signs == "any":
        changes["values of both signs"] = {"range": [-high, high], "hole": least}
    return {label: plain | plain_values | change for label, change in changes.items()}
