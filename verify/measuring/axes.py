"""The values that are measured along a range, and the lengths at which a stream is read."""

from collections.abc import Sequence

# Twenty round numbers to a decade, about 12% apart.
_RENARD = (100, 112, 125, 140, 160, 180, 200, 224, 250, 280, 315, 355, 400, 450, 500, 560, 630, 710, 800, 900)
# A range whose ends are further apart than this is covered by ratios, even where even steps are wanted.
_WIDEST_EVEN, _NARROWEST_BY_RATIOS = 200, 4


def values_between(low: float, high: float, most: int, *, evenly: bool = False) -> Sequence[float]:
    """At most so many values, both ends among them. They are whole if both ends are.

    >>> values_between(10, 50, 5, evenly=True), values_between(8, 11, 20), values_between(0.001, 0.1, 3)
    ([10, 20, 30, 40, 50], [8, 9, 10, 11], [0.001, 0.01, 0.1])

    A size between two powers of two stays one, as many targets require:

    >>> values_between(64, 1024, 20)
    [64, 128, 256, 512, 1024]
    """
    shares = [step / (most - 1) for step in range(1, most - 1)]
    by_ratios = low > 0 and high > low * (_WIDEST_EVEN if evenly else _NARROWEST_BY_RATIOS)
    inner = [low * (high / low) ** share if by_ratios else low + (high - low) * share for share in shares]
    if not (isinstance(low, int) and isinstance(high, int)):
        rounded = [float(f"{value:.3g}") for value in inner]
        return sorted({low, high, *(rounded if len({low, high, *rounded}) == most else inner)})
    if high - low < most:
        return list(range(low, high + 1))
    if by_ratios and low.bit_count() == high.bit_count() == 1:
        return [2 ** int(power) for power in values_between(*_powers(low, high), most, evenly=True)]
    return sorted({low, high, *(min(max(round(value), low), high) for value in inner)})


def _powers(low: int, high: int) -> tuple[int, int]:
    return low.bit_length() - 1, high.bit_length() - 1


def lengths_up_to(top: int, a_decade: int = 20) -> list[int]:
    """Round lengths in even ratios, and ``top``. ``a_decade`` divides 20.

    >>> lengths_up_to(120, 5)
    [1, 2, 4, 6, 10, 16, 25, 40, 63, 100, 120]
    """
    steps = _RENARD[:: len(_RENARD) // a_decade]
    lengths = {round(step * 10**decade / 100) for decade in range(len(str(top))) for step in steps}
    return sorted({top, *(length for length in lengths if length < top)})
