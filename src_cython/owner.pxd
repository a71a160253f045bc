# The declarations for owner.pxi. The kernel and solver/storage.pyx each include both files.

from cpython.buffer cimport (  # no-cython-lint
    PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc  # no-cython-lint
from libc.string cimport memset  # no-cython-lint

from host cimport aligned_block  # no-cython-lint


cdef class Owner:
    cdef readonly list arrays
    cdef void** blocks
    cdef Py_ssize_t n_blocks

    # Room for `count` items of `size` bytes, aligned for any vector.
    cdef void* allocate(self, Py_ssize_t count, Py_ssize_t size) except NULL
    cdef void* zeros(self, Py_ssize_t count, Py_ssize_t size) except NULL
    cdef double* floats(self, Py_ssize_t count) except NULL  # zeros, as are the integers
    cdef int64_t* integers(self, Py_ssize_t count) except NULL
    cdef void* borrow(self, object array, Py_ssize_t count, bint writable) except NULL
