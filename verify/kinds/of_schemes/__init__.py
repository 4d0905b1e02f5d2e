"""The kinds that only built-in schemes have."""
