"""Checks the witness of a deadlock with the reference model: replay_deadlock.py TRACE WITNESS

The witness file is named after the events that it must leave blocked, in the order of their cycle,
as in 2-6. `model` must be on PYTHONPATH.
"""

import sys
from pathlib import Path

import model


def main(trace_path: Path, witness_path: Path) -> None:
    run = model.Run(model.Trace(model.parse(trace_path.read_text())))
    numbers = [int(number) for number in witness_path.name.split("-")]
    witness = model.parse(witness_path.read_text())
    for shown in witness[: -len(numbers)]:
        event = run.next(shown.thread)
        if not (event and event.location == shown.location and run.allows(event)):
            sys.exit(f"step {shown.number} of the witness cannot run")
        run.step(event)
    cycle = [run.next(shown.thread) for shown in witness[-len(numbers) :]]
    if [event and event.number for event in cycle] != numbers:
        sys.exit(f"the witness leaves {cycle} as the next events")
    for event, holder in zip(cycle, cycle[1:] + cycle[:1], strict=True):
        holders = [thread for thread, _ in run.held.get(event.target, ())]
        if run.allows(event) or holder.thread not in holders:
            sys.exit(f"{event} does not wait for {holder.thread}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
