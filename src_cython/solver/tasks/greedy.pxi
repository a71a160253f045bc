# Vehicles that are all alike. Needs `Heap`.

def greedy_counts(values, chances, earlier, double margin, Py_ssize_t vehicles):
    """How many go to each target: each in turn takes the one where it adds most.

    That is exact, since a target's gains fall with each vehicle (den Broeder, Ellison and
    Emerling). The first `earlier` vehicles at a target also save the margin.
    """
    cdef Py_ssize_t j, _, targets = len(values)
    counts, values = np.zeros(targets, np.int64), np.array(values, float)
    cdef int64_t* count = <int64_t*>contents(counts, targets, True)
    cdef double* left = <double*>contents(values, targets, True)
    cdef const double* chance = <double*>contents(chances, targets, False)
    cdef const int64_t* there = <int64_t*>contents(earlier, targets, False)
    cdef Heap heap = Heap(targets)
    for j in range(targets):
        heap.put(j, -(left[j] * chance[j] + margin * (there[j] > 0)))
    for _ in range(vehicles if targets else 0):
        j = heap.pop()
        count[j] += 1
        left[j] *= 1 - chance[j]
        heap.put(j, -(left[j] * chance[j] + margin * (there[j] > count[j])))
    return counts
