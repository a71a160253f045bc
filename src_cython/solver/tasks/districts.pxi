# Large neighbourhood search: a plan cut into parts. Needs `Pool` and `Plan`.

cdef Pool within_districts(Pool pool, Plan plan, Py_ssize_t size, uint64_t key):
    """The pairs that keep each player within a district of about `size` neighbouring tasks.

    A district has the players that `plan` sends there, so an auction among these pairs solves many
    small problems side by side, each of which has a plan as good as the present one.
    """
    cdef Objective objective = pool.objective
    cdef Pool kept = Pool(objective, pool.count + objective.players)
    cdef int64_t* district = kept.integers(objective.n_actions)  # from 1
    cdef int64_t* order = kept.integers(objective.tasks)
    cdef int64_t* queue = kept.integers(objective.tasks)
    cdef Py_ssize_t i, j, k, seed, front, back, first, count, own
    shuffle(order, objective.tasks, &key)
    for seed in range(objective.tasks):
        if district[order[seed]]:
            continue
        district[order[seed]], queue[0], front, back = seed + 1, order[seed], 0, 1
        while front < back < size:
            for k in range(pool.task_start[queue[front]], pool.task_start[queue[front] + 1]):
                j = plan.actions[pool.pairs[k].player]
                if not district[j] and objective.amounts[j] > 0 and back < size:
                    district[j], queue[back], back = seed + 1, j, back + 1
            front += 1
    for i in range(objective.players):
        first, own = pool.player_start[i], plan.actions[i]
        count = pool.player_start[i + 1] - 1 - first
        kept.add(i, own)
        if count and not objective.amounts[own] > 0:
            own = pool.entry_action[first + next_word(&key) % <uint64_t>count]
        for k in range(first, first + count):
            if district[pool.entry_action[k]] == district[own]:
                kept.add(i, pool.entry_action[k])
    kept.close()
    return kept
