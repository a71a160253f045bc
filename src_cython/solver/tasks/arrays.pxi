# Memory, and small operations on arrays.

cdef class Arrays:
    """Keeps alive the memory that a subclass points into."""

    cdef list owned

    def __cinit__(self):
        self.owned = []

    cdef void* borrow(self, str name, array, Py_ssize_t size) except NULL:
        self.owned.append(array)
        return address(name, array, size)

    cdef void* zeros(self, Py_ssize_t count, Py_ssize_t size) except NULL:
        cdef bytearray block = bytearray(count * size)
        self.owned.append(block)
        return PyByteArray_AS_STRING(block)

    cdef double* floats(self, Py_ssize_t count) except NULL:
        return <double*>self.zeros(count, 8)

    cdef int64_t* integers(self, Py_ssize_t count) except NULL:
        return <int64_t*>self.zeros(count, 8)


cdef void* address(str name, array, Py_ssize_t size) except NULL:
    """Of a contiguous array, which must have `size` bytes."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* start = view.buf
    cdef Py_ssize_t found = view.len
    PyBuffer_Release(&view)
    if found != size:
        raise ValueError(f"{name} has {found} bytes, not {size}")
    return start


cdef object numpy_copy(const void* items, Py_ssize_t count, dtype):
    array = np.empty(count, dtype)
    memcpy(address("array", array, 8 * count), items, 8 * count)
    return array


cdef struct Sum:  # Kahan's summation, for the totals that a proof rests on
    double total
    double error


cdef inline void add_to(Sum* running, double term) noexcept nogil:
    term -= running.error
    cdef double total = running.total + term
    running.error, running.total = (total - running.total) - term, total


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
