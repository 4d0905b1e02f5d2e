"""The kinds that take a stream, one declaration a file."""
