# Players as a task sees them, and their order.

cdef struct Offer:
    double cost  # its extra cost and its price
    double strength  # adds up over a bundle: seats, or -log(miss)
    double miss  # vehicles only
    double rank  # what offers are sorted by, lowest first
    int64_t index  # the caller's


cdef inline void sift(Offer* heap, Py_ssize_t count, Py_ssize_t place, Offer offer) noexcept nogil:
    """Put `offer` at or below `place`, in a heap with the highest rank on top."""
    cdef Py_ssize_t child = 2 * place + 1
    while child < count:
        child += child + 1 < count and heap[child + 1].rank > heap[child].rank
        if not heap[child].rank > offer.rank:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = offer


cdef void sort_lowest(Offer* offers, Py_ssize_t count, Py_ssize_t kept) noexcept nogil:
    """Leave the `kept` offers of lowest rank at the front, in order. The rest are overwritten."""
    cdef Py_ssize_t k, place
    cdef Offer offer
    if count <= 24:
        for k in range(1, count):
            offer, place = offers[k], k
            while place > 0 and offers[place - 1].rank > offer.rank:
                offers[place] = offers[place - 1]
                place -= 1
            offers[place] = offer
        return
    for k in reversed(range(kept // 2)):
        sift(offers, kept, k, offers[k])
    for k in range(kept, count):
        if offers[k].rank < offers[0].rank:
            sift(offers, kept, 0, offers[k])
    for k in reversed(range(1, kept)):
        offer, offers[k] = offers[k], offers[0]
        sift(offers, k, 0, offer)


cdef struct Choice:  # a task, as a player sees it
    double rank
    int64_t task


cdef inline void keep_best(Choice* best, Py_ssize_t count, Choice choice) noexcept:
    """Put `choice` among the `best`, which are in order of rank, if it beats the last."""
    cdef Py_ssize_t place = count - 1
    if choice.rank < best[place].rank:
        while place > 0 and choice.rank < best[place - 1].rank:
            best[place] = best[place - 1]
            place -= 1
        best[place] = choice
