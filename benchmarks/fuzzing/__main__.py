import gc
import sys
from functools import partial
from multiprocessing import Pool

from benchmarks.fuzzing import main

if __name__ == "__main__":
    gc.freeze()  # Or each collection would go through all of sympy.
    with Pool() as pool:
        sys.exit(main(*map(int, sys.argv[1:]), each=partial(pool.imap_unordered, chunksize=20)))
