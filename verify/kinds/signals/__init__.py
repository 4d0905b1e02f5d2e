"""The kinds whose input is one real vector: sketches, solvers and embeddings."""
