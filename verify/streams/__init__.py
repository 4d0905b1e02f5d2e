"""The words in which a kind of stream is declared, by a user or by sparsecheck itself."""
