# Small operations on arrays.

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
