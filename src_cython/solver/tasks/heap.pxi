# A priority queue of numbered items. Needs only `Owner`.

@cython.final
@cython.internal
cdef class Heap(Owner):
    """A binary heap with the lowest key on top. An item is in it at most once."""

    cdef double* keys  # by item
    cdef int64_t* places  # by item, from 1; 0 if it is not in the heap
    cdef int64_t* items  # by place
    cdef Py_ssize_t count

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


cdef double median_above_zero(const double* figures, Py_ssize_t count) except -1:
    """The lower median, or 0 if there is none."""
    cdef Heap heap = Heap(count)
    cdef Py_ssize_t k
    for k in range(count):
        if figures[k] > 0:
            heap.put(k, figures[k])
    for k in range((heap.count - 1) // 2):
        heap.pop()
    return figures[heap.pop()] if heap.count else 0
