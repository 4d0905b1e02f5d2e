"""The second route, and all that a proof has to trust. It searches for nothing, and uses no sympy."""
