"""Help for the memory allocator."""

import numpy as np


def keep_freed_memory() -> None:
    """Make glibc reuse the arrays of one batch for the next.

    Once it has freed a block this large, it keeps smaller ones. Otherwise each batch gets
    fresh pages from the system, which costs a third of its time.
    """
    np.empty(2**21)
