import os
from pathlib import Path

# As in a worker: one thread keeps sums reproducible, and tests that run side by side out of each other's way.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

# One cache for all workers, or Hypothesis would read this checkout's source anew in each.
os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", str(Path(__file__).parents[1] / ".hypothesis"))
