"""Turns Ctrl-C and SIGTERM into an exception that is sure to end the command.

A signal's handler runs wherever the program happens to be. If that is a finalizer, a weak
reference's callback or a call from a C library, its exception is dropped or turned into another.
So the signal is remembered, and is sent again until the command has ended.
"""

import _thread
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SECONDS_BETWEEN_SIGNALS = 0.05
_received: signal.Signals | None = None
_is_stoppable = False


class Stopped(BaseException):
    """Raised by a signal. It is no Exception, so that nothing takes it for a bad input."""

    def __init__(self, cause: signal.Signals) -> None:
        self.cause = cause


def catch_signals() -> None:
    """Let Ctrl-C and SIGTERM end any `stoppable` block. This holds for the whole process."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _on_signal)
    print_dropped, print_uncaught = sys.unraisablehook, sys.excepthook

    def on_dropped(report: Any) -> None:
        if report.exc_type is not Stopped:
            print_dropped(report)

    def on_uncaught(exception_type: type[BaseException], *details: Any) -> None:
        if exception_type is not Stopped:
            print_uncaught(exception_type, *details)

    # Python prints a dropped exception through the first hook, and C libraries through either.
    sys.unraisablehook, sys.excepthook = on_dropped, on_uncaught


@contextmanager
def stoppable() -> Iterator[None]:
    """Raise Stopped if a signal comes before the block is over, however the block then ends."""
    global _is_stoppable, _received
    try:
        _is_stoppable = True
        raise_if_stopped()
        yield
    finally:
        _is_stoppable = False
        # A signal ends one block, and not the next one that the same process runs.
        cause, _received = _received, None
        if cause:
            raise Stopped(cause)


def raise_if_stopped() -> None:
    """Raise Stopped if a signal has come, even one whose own exception was dropped."""
    if _received:
        raise Stopped(_received)


def _on_signal(number: int, _frame: object) -> None:
    global _received
    if not _received:
        _received = signal.Signals(number)
        # `threading` takes locks, which the interrupted code may hold.
        _thread.start_new_thread(_repeat_signal, (number, _thread.get_ident()))
    if _is_stoppable and not _is_cleaning_up():
        raise Stopped(_received)


def _repeat_signal(number: int, main_thread: int) -> None:
    time.sleep(_SECONDS_BETWEEN_SIGNALS)
    while _is_stoppable and _received == number:
        if hasattr(signal, "pthread_kill"):  # this also ends a wait for a lock or a pipe
            signal.pthread_kill(main_thread, number)
        else:
            signal.raise_signal(number)
        time.sleep(_SECONDS_BETWEEN_SIGNALS)


def _is_cleaning_up() -> bool:
    """Return whether a stop or a generator's end is being handled, which must not be cut short."""
    error = sys.exception()
    while error is not None and not isinstance(error, Stopped | GeneratorExit):
        error = error.__context__
    return error is not None
