"""Counts the accesses that WCP flags, and their locations: by the definition, then as RAPID does.

Usage: wcp.py TRACE, with the folder of model.py in PYTHONPATH. Locks must be exclusive.
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path

from model import Event, parse

Clock = Counter[str]


def flagged(events: list[Event], with_thread_order: bool) -> list[str]:
    hb, wcp, lock_hb, lock_wcp = (defaultdict[str, Clock](Counter) for _ in range(4))
    depth, seen = Counter[str](), Counter[tuple[str, str]]()
    held = defaultdict[str, dict[str, tuple[Clock, set[tuple[str, str]]]]](dict)
    sections = defaultdict[str, list[tuple[Clock, Clock]]](list)
    releases = defaultdict[tuple[str, str], dict[tuple[str, str], Clock]](dict)
    accesses = defaultdict[str, dict[tuple[str, str], int]](dict)
    locations = []

    def follow(thread: str, earlier: Clock) -> None:
        hb[thread] |= earlier
        wcp[thread] |= earlier

    for event in events:
        thread, op, target = event.thread, event.op, event.target
        now = Counter({thread: event.number})
        hb[thread] |= now
        depth[target] += (op == "acq") - (op == "rel")
        if op == "fork":
            follow(target, hb[thread])
        elif op == "join":
            follow(thread, hb[target])
        elif op == "acq" and depth[target] == 1:
            hb[thread] |= lock_hb[target]
            wcp[thread] |= lock_wcp[target]
            held[thread][target] = (wcp[thread] | now, set())
        elif op == "rel" and depth[target] == 0:
            # The one difference: whether thread order counts towards "ordered sections".
            past = wcp[thread] | now if with_thread_order else wcp[thread]
            for acquire, release in sections[target][seen[thread, target] :]:
                if not acquire <= past:
                    break
                follow(thread, release)
                seen[thread, target] += 1
            acquire, touched = held[thread].pop(target)
            lock_hb[target], lock_wcp[target] = hb[thread].copy(), wcp[thread].copy()
            sections[target].append((acquire, hb[thread].copy()))
            for variable, kind in touched:
                releases[target, variable][thread, kind] = hb[thread].copy()
        elif op in ("r", "w"):
            for lock, (_, touched) in held[thread].items():
                touched.add((target, op))
                for (other, kind), release in releases[lock, target].items():
                    if other != thread and "w" in (kind, op):
                        follow(thread, release)
            if any(
                other != thread and "w" in (kind, op) and number > wcp[thread][other]
                for (other, kind), number in accesses[target].items()
            ):
                locations.append(event.location)
            accesses[target][thread, op] = event.number
    return locations


if __name__ == "__main__":
    for as_rapid in (False, True):
        found = flagged(parse(Path(sys.argv[1]).read_text()), as_rapid)
        print(len(found), len(set(found)))
