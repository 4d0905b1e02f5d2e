"""Hard instances, built from a guarantee's parameters and never from an algorithm.

The names in ``__all__`` are the instances of four lower bounds, for use in tests of your own.
"""

from typing import TYPE_CHECKING

__all__ = ["code_based", "gaussian_noise", "null_space", "one_dense_column"]

if TYPE_CHECKING:
    from adversaries.lower_bounds import code_based, gaussian_noise, null_space, one_dense_column
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from adversaries import lower_bounds

        return getattr(lower_bounds, name)

    def __dir__():
        return sorted({*globals(), *__all__})
