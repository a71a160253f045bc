"""Memory, sums and a heap, for the solver's other modules."""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from draws cimport next_word

include "owner.pxi"


cdef object numpy_copy(const void* items, Py_ssize_t count, dtype):
    """A new array that holds `count` items of 8 bytes each."""
    array = np.empty(count, dtype)
    memcpy(contents(array, count, True), items, 8 * count)
    return array


cdef double sum_of(const double* terms, Py_ssize_t count) noexcept nogil:
    cdef Sum running = Sum(0, 0)
    cdef Py_ssize_t k
    for k in range(count):
        add_to(&running, terms[k])
    return running.total


cdef void shuffle(int64_t* items, Py_ssize_t count, uint64_t* draws) noexcept nogil:
    """Fill `items` with the numbers below `count`, in a random order."""
    cdef Py_ssize_t k, place
    for k in range(count):
        place = next_word(draws) % <uint64_t>(k + 1)
        items[k] = items[place]
        items[place] = k


@cython.final
cdef class Heap(Owner):
    """A binary heap with the lowest key on top. An item is in it at most once.

    Parameters
    ----------
    room : int
        The items are the numbers below this.
    """

    def __init__(self, Py_ssize_t room):
        self.keys, self.places = self.floats(room), self.integers(room)
        self.items = self.integers(room + 1)

    cdef void put(self, Py_ssize_t item, double key) noexcept:
        """Add an item, or change its key."""
        if not self.places[item]:
            self.count += 1
            self.places[item] = self.count
        self.keys[item] = key
        self.settle(item, self.places[item])

    cdef Py_ssize_t pop(self) noexcept:
        cdef Py_ssize_t top = self.items[1]
        self.count -= 1
        if self.count:
            self.settle(self.items[self.count + 1], 1)
        self.places[top] = 0
        return top

    cdef void settle(self, Py_ssize_t item, Py_ssize_t place) noexcept:
        """Move an item up or down from `place`, to where its key belongs."""
        cdef Py_ssize_t child
        while place > 1 and self.keys[self.items[place // 2]] > self.keys[item]:
            self.store(self.items[place // 2], place)
            place //= 2
        while 2 * place <= self.count:
            child = 2 * place
            if child < self.count:
                child += self.keys[self.items[child + 1]] < self.keys[self.items[child]]
            if not self.keys[self.items[child]] < self.keys[item]:
                break
            self.store(self.items[child], place)
            place = child
        self.store(item, place)

    cdef inline void store(self, Py_ssize_t item, Py_ssize_t place) noexcept:
        self.items[place], self.places[item] = item, place


cdef double median_above_zero(const double* values, Py_ssize_t count) except -1:
    """The lower median of the positive values, or 0 if there are none."""
    cdef Heap heap = Heap(count)
    cdef Py_ssize_t k, _
    for k in range(count):
        if values[k] > 0:
            heap.put(k, values[k])
    for _ in range((heap.count - 1) // 2):
        heap.pop()
    return values[heap.pop()] if heap.count else 0
