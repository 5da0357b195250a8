"""Keeping freed memory for the next matrix."""

import ctypes

# From glibc's malloc.h, with the largest size that it lets stay on the heap.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX, _LARGEST = -1, -3, -8, 32 * 2**20


def keep_freed_memory() -> None:
    """By default glibc returns each large array to the system, and then faults every page of the next one in
    again. That is a quarter of the time at a hundred basis functions. This holds for the whole process.
    """
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_MMAP_THRESHOLD, _LARGEST)
        mallopt(_TRIM_THRESHOLD, 2 * _LARGEST)
        mallopt(_ARENA_MAX, 1)  # a thread's own heaps are returned whenever they empty
