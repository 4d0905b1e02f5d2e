"""Streams too long to store, and rates too small for a sweep: how they are planned, played and judged."""
