"""Turns the declaration of a kind of stream into all that the checks need of a kind."""
