"""Ctrl-C and SIGTERM in the command. A program that only imports the package keeps Python's own handling.

Python's KeyboardInterrupt waits for a factorisation to end, and prints a traceback if it strikes an
import or a compiler's callback. The system's default ends the process at once and in silence.
"""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_PROGRAMS = ("markovsync", "markovsync.exe", "markovsync.studies.worker")


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # while Python imports the module's package
        program = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
    return os.path.basename(program) in _PROGRAMS


# This runs on import, because the command spends its first second importing the rest of the package.
COMMAND = _is_the_command()
_ABRUPT = COMMAND and signal.getsignal(signal.SIGINT) is signal.default_int_handler
if _ABRUPT:
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def tidy_interrupt() -> Iterator[None]:
    """In this block Ctrl-C raises KeyboardInterrupt again, so that `finally` clauses clean up.

    A SIGTERM that would end the process waits for the block's end, which all ranks reach together.
    """
    with ExitStack() as restore:
        if _ABRUPT:
            restore.callback(
                signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler)
            )
        if COMMAND and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
            postponed = restore.enter_context(ExitStack())
            signal.signal(signal.SIGTERM, lambda number, _: postponed.callback(signal.raise_signal, number))
            restore.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
        yield
