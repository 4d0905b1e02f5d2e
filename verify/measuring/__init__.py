"""Curves in place of verdicts: ``sparsecheck measure``, on the trials, workers and store of a check."""
