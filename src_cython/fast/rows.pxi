# Operations on a row: one vec for each of a player's n actions.
#
# In a batch build each run has its own action, so a short row is scanned with masks, and a long
# one is entered lane by lane. With one lane the action is an index, and it is the scans that fill
# the registers. Both give the same bits, because maxima, and sums of quantised weights, do not
# depend on their order.
#
# Needs only simd.h.

cdef enum:
    MEDIUM_ROW = 8  # from here, a row fills the widest register
    LONG_ROW = 16  # from here, one lane gains by summing a register at a time
    AHEAD = 12  # steps by which a pass that jumps about in memory fetches ahead

cdef struct Index:  # an action, made ready for several look-ups in rows of one length
    vec action
    places at  # only for rows that are entered lane by lane


cdef inline bint by_lane(Py_ssize_t n) noexcept nogil:
    return LANES == 1 or n > LANES


cdef inline void fill(vec* row, Py_ssize_t n, vec value) noexcept nogil:
    cdef Py_ssize_t a
    for a in range(n):
        row[a] = value


cdef inline Index index_of(vec action, Py_ssize_t n) noexcept nogil:
    cdef Index index
    index.action = action
    if by_lane(n):
        index.at = places_of(action, n)
    else:
        memset(&index.at, 0, sizeof(places))  # never read, but GCC cannot always tell
    return index


cdef inline vec entry_at(const vec* row, Py_ssize_t n, Index index) noexcept nogil:
    """row[index]"""
    cdef Py_ssize_t a
    cdef vec found = row[0], number = splat(0)
    if by_lane(n):
        return pick(row, index.at)
    for a in range(1, n):
        number += 1.0
        found = where(equal(index.action, number), row[a], found)
    return found


cdef inline vec entry(const vec* row, Py_ssize_t n, vec action) noexcept nogil:
    """row[action]"""
    return entry_at(row, n, index_of(action, n))


cdef inline void add_at(vec* row, Py_ssize_t n, vec action, double amount) noexcept nogil:
    """row[action] += amount"""
    cdef Py_ssize_t a
    cdef vec index = splat(0)
    if by_lane(n):
        add_in_lanes(row, places_of(action, n), amount)
        return
    for a in range(n):
        row[a] = where(equal(action, index), row[a] + amount, row[a])
        index += 1.0


cdef inline void set_at(vec* row, Py_ssize_t n, Index index, vec value) noexcept nogil:
    """row[index] = value"""
    cdef Py_ssize_t a
    cdef vec number = splat(0)
    if by_lane(n):
        put(row, index.at, value)
        return
    for a in range(n):
        row[a] = where(equal(index.action, number), value, row[a])
        number += 1.0


cdef inline void scale(vec* row, Py_ssize_t n, vec factor) noexcept nogil:
    """row *= factor"""
    cdef Py_ssize_t a
    cdef pack end
    cdef vec* part
    if LANES == 1 and n >= MEDIUM_ROW:
        # The row's last pack may overlap the one before, so it is read first.
        end = first_lane(factor) * load_part(row + n - PACKED, PACKED)
        for a in range((n - 1) // PACKED):
            part = row + a * PACKED
            store_part(part, PACKED, first_lane(factor) * load_part(part, PACKED))
        store_part(row + n - PACKED, PACKED, end)
        return
    for a in range(n):
        row[a] = factor * row[a]


cdef inline void scale_and_set(
    vec* row, Py_ssize_t n, vec factor, Index index, vec value
) noexcept nogil:
    """row *= factor, then row[index] = value"""
    cdef Py_ssize_t a
    cdef vec number = splat(0)
    if by_lane(n):
        scale(row, n, factor)
        put(row, index.at, value)
        return
    for a in range(n):
        row[a] = where(equal(index.action, number), value, factor * row[a])
        number += 1.0


cdef inline void raise_and_set(
    vec* row, Py_ssize_t n, vec step, Index index, vec value
) noexcept nogil:
    """row += step, then row[index] = value"""
    cdef Py_ssize_t a
    cdef vec number = splat(0)
    if by_lane(n):
        for a in range(n):
            row[a] += step
        put(row, index.at, value)
        return
    for a in range(n):
        row[a] = where(equal(index.action, number), value, row[a] + step)
        number += 1.0


cdef inline void move_towards(vec* belief, Py_ssize_t n, vec action, vec gain) noexcept nogil:
    """belief = (1 - gain) * belief + gain * 1[action]"""
    cdef Py_ssize_t a
    cdef vec keep = 1.0 - gain, number = splat(0), kept
    cdef Index index = index_of(action, n)
    if by_lane(n):
        scale_and_set(belief, n, keep, index, keep * entry_at(belief, n, index) + gain)
        return
    for a in range(n):
        kept = keep * belief[a]
        belief[a] = where(equal(action, number), kept + gain, kept)
        number += 1.0


cdef inline vec largest(const vec* row, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t a
    cdef vec best = row[0]
    cdef pack front, back
    if LANES == 1 and n >= LONG_ROW:
        # Two chains hide the latency; they start on the row's end, which the loop may miss.
        front = load_part(row + n - 2 * PACKED, PACKED)
        back = load_part(row + n - PACKED, PACKED)
        for a in range(n // (2 * PACKED)):
            front = pack_max(front, load_part(row + 2 * a * PACKED, PACKED))
            back = pack_max(back, load_part(row + (2 * a + 1) * PACKED, PACKED))
        return splat(pack_largest(pack_max(front, back)))
    if LANES == 1 and n >= MEDIUM_ROW:
        front = load_part(row + n - PACKED, PACKED)
        for a in range(n // PACKED):
            front = pack_max(front, load_part(row + a * PACKED, PACKED))
        return splat(pack_largest(front))
    for a in range(1, n):
        best = maximum(best, row[a])
    return best


cdef inline bint alone_above(const vec* row, Py_ssize_t n, vec bar, vec* action) noexcept nogil:
    """Whether, in every run, just one entry reaches `bar`; if so, `action` is its index."""
    cdef Py_ssize_t a
    cdef int64_t tally = 0
    cdef vec found = splat(0), tag = splat(n)
    cdef pack bars = pack_of(first_lane(bar))
    cdef uint64_t flags
    if LANES == 1 and MEDIUM_ROW <= n <= 64:
        flags = pack_reaching(load_part(row + n - PACKED, PACKED), bars) << (n - PACKED)
        for a in range(n // PACKED):
            flags |= pack_reaching(load_part(row + a * PACKED, PACKED), bars) << (a * PACKED)
        action[0] = splat(lowest_bit(flags) if flags else 0)
        return flags & (flags - 1) == 0
    # Each entry that reaches the bar adds n + its index, so a lone one leaves less than 2n.
    if LANES == 1:
        for a in range(n):
            tally += (n + a) & -<int64_t>all_lanes(at_most(bar, row[a]))
        found = splat(tally)
    else:
        for a in range(n):
            found = where(at_most(bar, row[a]), found + tag, found)
            tag += 1.0
    action[0] = maximum(found - <double>n, splat(0))
    return all_lanes(less(action[0], splat(n)))


cdef inline vec quantised(vec weight, Py_ssize_t n) noexcept nogil:
    """A weight in [0, 1], rounded to a multiple of about n / 2^52 so that n of them sum exactly."""
    return (weight + <double>n) - <double>n


cdef inline vec total(const vec* weights, Py_ssize_t n) noexcept nogil:
    """The sum of quantised weights."""
    cdef Py_ssize_t a, done = 0
    cdef vec result = splat(0)
    cdef pack sums = pack_of(0)
    if LANES == 1 and n >= LONG_ROW:
        for a in range(n // PACKED):
            sums += load_part(weights + a * PACKED, PACKED)
        for a in range(PACKED):
            result += (<vec*>&sums)[a]
        done = n - n % PACKED
    for a in range(done, n):
        result += weights[a]
    return result


cdef inline vec sample(const vec* weights, Py_ssize_t n, vec draw) noexcept nogil:
    """The action that a uniform draw picks, with chances in proportion to quantised weights."""
    cdef Py_ssize_t a, first = 0
    cdef vec target = draw * total(weights, n), passed = splat(0), further
    while LANES == 1 and n - first > 32:
        further = passed + total(weights + first, 32)
        if all_lanes(less(target, further)):
            n = first + 32
        else:
            passed, first = further, first + 32
    cdef vec action = splat(first)
    for a in range(first, n - 1):
        passed += weights[a]
        action = where(at_most(passed, target), action + 1.0, action)
    return action
