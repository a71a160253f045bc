"""`afffp join` processes in a chain of network namespaces, where the kernel drops packets."""

import time

import namespaces
from catalogue import AFFFP
from joined import PATIENCE, Devices, eventually

LOSS, PORT = 0.3, 7447


def seconds_until(seen):
    """`PATIENCE`, if it is not seen by then."""
    start = time.monotonic()
    while not seen() and time.monotonic() - start < PATIENCE:
        time.sleep(0.02)
    return min(time.monotonic() - start, PATIENCE)


def form_and_heal(members, scheme, *flags, split=0):
    """The seconds until all know each other and hold the best plan; the same after a split."""
    tasks = [f"T{k}" for k in range(members)]
    with namespaces.network(members, "nft") as hosts, Devices() as start:
        for k, host in enumerate(hosts):
            host.lose(1)
            own = ["--status", "--listen", f"{scheme}{host.address}:{PORT}"]
            own += ["--connect", f"{scheme}{hosts[k - 1].address}:{PORT}"] * (k > 0)
            member = start(f"M{k}", *own, *flags, program=[*host.prefix, *AFFFP])
            # All prefer the first task, and the last member has the most to gain from it.
            figures = {task: 1 + (k + 1) * j for j, task in enumerate(tasks)}
            member.say({"post": dict.fromkeys(tasks, 1), "offer": figures})

        def sizes():
            return {len(member.status["team"]) for member in start}

        def whole():
            return [member.task for member in start] == tasks[::-1] and sizes() == {members}

        start.started()
        eventually(lambda: {member.task for member in start}, {"T0"})
        for host in hosts:
            host.lose(LOSS)
        formed = seconds_until(whole)
        left, right = hosts[members // 2 - 1 : members // 2 + 1]
        left.lose(LOSS, deaf_to=[right])
        right.lose(LOSS, deaf_to=[left])
        time.sleep(split)
        eventually(lambda: max(sizes()) < members and start[0].task != tasks[-1])
        left.lose(LOSS)
        right.lose(LOSS)
        return formed, seconds_until(whole)
