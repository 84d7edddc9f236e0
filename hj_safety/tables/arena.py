"""One block of memory for all the tables of a database, so that they are held only once."""

import math
from collections.abc import Sequence

import numpy as np

_LINE = 64  # bytes


class Arena:
    """Only the part that is taken and written costs memory."""

    def __init__(self, size: int) -> None:
        self._block, self._used = np.empty(size - size % _LINE, np.uint8), 0

    def take(self, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        start, size = self._used, math.prod(shape) * dtype.itemsize
        if start + size > len(self._block):
            return np.empty(shape, dtype)
        self._used += size + -size % _LINE
        return self._block[start : start + size].view(dtype).reshape(shape)


def end_to_end(arrays: Sequence[np.ndarray], dtype: type) -> tuple[np.ndarray, list[int]]:
    """One flat array of them all, and where each starts. Those of an arena are not copied."""
    block = arrays[0].base if arrays else None
    if block is not None and block.dtype == np.uint8 and all(it.base is block for it in arrays):
        starts = [(it.ctypes.data - block.ctypes.data) // it.itemsize for it in arrays]
        return block.reshape(-1).view(dtype), starts
    flat = np.concatenate([np.empty(0, dtype), *(it.ravel() for it in arrays)])
    return flat, np.cumsum([0, *(it.size for it in arrays)])[:-1].tolist()
