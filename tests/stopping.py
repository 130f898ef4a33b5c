"""Stopping a command at a chosen heartbeat of its solvers, so that no test depends on the clock.

Usage: python stopping.py SIGNAL WORDS BEAT COMMAND ...
"""

import itertools
import signal
import sys

from markovsync.cli import main
from markovsync.progress import Progress


def counting(words, beat, stop):
    """Progress.update, which calls `stop` at this beat of the tasks that have these words in their names."""
    update, beats = Progress.update, itertools.count(1)

    def counted(progress, state):
        if words in progress._task and next(beats) == beat:
            stop()
        update(progress, state)

    return counted


if __name__ == "__main__":
    name, words, beat, *command = sys.argv[1:]
    Progress.update = counting(words, int(beat), lambda: signal.raise_signal(getattr(signal, name)))
    sys.exit(main(command))
