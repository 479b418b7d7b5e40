"""A binary heap in an array of records. The first entry holds its size."""

from typing import Any

import numpy as np

from lagdb.solver.core.jit import inner
from lagdb.solver.core.shop import Records

ENTRY = np.dtype([("key", "f8"), ("item", "i8")])


@inner
def push(heap: Records, key: float, item: Any) -> None:
    place = heap[0].item = heap[0].item + 1
    while place > 1 and heap[place >> 1].key < key:
        heap[place] = heap[place >> 1]
        place >>= 1
    heap[place].key, heap[place].item = key, item


@inner
def pop(heap: Records) -> int:
    """Take the item with the greatest key."""
    top, size, place = heap[1].item, heap[0].item, 1
    heap[0].item = size - 1
    while 2 * place < size:
        child = 2 * place + (heap[2 * place + 1].key > heap[2 * place].key)
        if heap[child].key <= heap[size].key:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = heap[size]
    return int(top)
