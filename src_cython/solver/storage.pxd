# What all the solver's modules share: memory that lives as long as its owner, sums, and a heap.

cimport cython
from libc.stdint cimport int64_t, uint64_t

include "owner.pxd"

cdef enum:
    NONE = -1  # in place of an index


cdef void* contents(object array, Py_ssize_t count, bint writable) except NULL


cdef object numpy_copy(const void* items, Py_ssize_t count, dtype)


cdef struct Sum:  # Kahan's summation, for the totals that a proof rests on
    double total
    double error


cdef inline void add_to(Sum* running, double term) noexcept nogil:
    term -= running.error
    cdef double total = running.total + term
    running.error, running.total = (total - running.total) - term, total


cdef double sum_of(const double* terms, Py_ssize_t count) noexcept nogil


cdef void shuffle(int64_t* items, Py_ssize_t count, uint64_t* draws) noexcept nogil


@cython.final
cdef class Heap(Owner):
    cdef double* keys  # by item
    cdef int64_t* places  # by item, from 1; 0 if it is not in the heap
    cdef int64_t* items  # by place
    cdef Py_ssize_t count

    cdef void put(self, Py_ssize_t item, double key) noexcept
    cdef Py_ssize_t pop(self) noexcept
    cdef void settle(self, Py_ssize_t item, Py_ssize_t place) noexcept
    cdef inline void store(self, Py_ssize_t item, Py_ssize_t place) noexcept


cdef double median_above_zero(const double* values, Py_ssize_t count) except -1
