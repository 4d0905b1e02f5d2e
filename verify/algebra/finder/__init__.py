"""The first route: it searches for a proof and writes it down. The checker takes nothing on its word."""
