# Where the core's pointers come from. Typed memoryviews would double its time to compile.
# Needs owner.pxd.

cdef void* contents(object array, Py_ssize_t count, bint writable) except NULL:
    """The data of a C-contiguous array of exactly `count` 8-byte items, while the array lives."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | (PyBUF_WRITABLE if writable else 0))
    cdef void* data = view.buf
    cdef bint fits = view.itemsize == 8 and view.len == 8 * count
    PyBuffer_Release(&view)
    if not fits or data == NULL:
        raise ValueError(f"the core expected an array of {count} 8-byte items")
    return data


cdef class Owner:
    """Keeps the memory behind its pointers for as long as it lives."""

    def __cinit__(self):
        self.arrays = []

    def __dealloc__(self):
        cdef Py_ssize_t i
        for i in range(self.n_blocks):
            free(self.blocks[i])
        free(self.blocks)

    cdef void* allocate(self, Py_ssize_t count, Py_ssize_t size) except NULL:
        cdef void** blocks = <void**>realloc(self.blocks, (self.n_blocks + 1) * sizeof(void*))
        if blocks == NULL:
            raise MemoryError()
        self.blocks = blocks
        cdef void* block = aligned_block(count * size)
        if block == NULL:
            raise MemoryError(f"cannot allocate {count * size} bytes")
        self.blocks[self.n_blocks] = block
        self.n_blocks += 1
        return block

    cdef void* zeros(self, Py_ssize_t count, Py_ssize_t size) except NULL:
        return memset(self.allocate(count, size), 0, count * size)

    cdef double* floats(self, Py_ssize_t count) except NULL:
        return <double*>self.zeros(count, sizeof(double))

    cdef int64_t* integers(self, Py_ssize_t count) except NULL:
        return <int64_t*>self.zeros(count, sizeof(int64_t))

    cdef void* borrow(self, object array, Py_ssize_t count, bint writable) except NULL:
        self.arrays.append(array)
        return contents(array, count, writable)
