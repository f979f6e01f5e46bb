"""Checks witnesses with the reference model: replay.py TRACE WITNESS...

Each witness file is named E1-E2 after the events that it must show racing. `model` must be on
PYTHONPATH.
"""

import sys
from pathlib import Path

import model


def main(trace_path: Path, witness_paths: list[Path]) -> None:
    trace = model.Trace(model.parse(trace_path.read_text()))
    for path in witness_paths:
        first, second = model.replay(trace, model.parse(path.read_text()))
        if path.name != f"{first}-{second}":
            sys.exit(f"the witness for {path.name} shows events {first} and {second}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(argument) for argument in sys.argv[2:]])
