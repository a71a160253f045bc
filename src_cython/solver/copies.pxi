# Answers for Python. Needs owner.pxi.

cdef object numpy_copy(const void* items, Py_ssize_t count, dtype):
    """Of so many 8-byte items."""
    array = np.empty(count, dtype)
    memcpy(contents(array, count, True), items, 8 * count)
    return array
