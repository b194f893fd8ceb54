"""A process of the local pool: it reads calls from stdin and answers on stdout."""

import builtins
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress

import psutil

from engine.common import prepare_streams

_NICENESS = 1  # each step more gives a fifth less of a busy machine


def serve(parent: int) -> None:
    """The first message is the shared data; each later one is a call."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent to act on
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    _give_way()
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # or what reads it would wait for the next call
    os.dup2(2, 1)  # what a library prints must not get among the answers
    prepare_streams()
    builtins.input, sys.breakpointhook = _refuse_input, lambda *_, **__: None
    shared = pickle.load(calls)
    while True:
        function, arguments, keywords = pickle.load(calls)
        answer: tuple[object, Exception | None]
        try:
            answer = function(shared, *arguments, **keywords), None
        except Exception as error:
            answer = None, error
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


def _refuse_input(prompt: object = "") -> str:
    raise EOFError("input() has nobody to ask in a comparison; make that an option of the method")


def _give_way() -> None:
    """Lower the priority, so that a window stays fluid while every core is busy."""
    if sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(_NICENESS)


def _exit_with(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.05)
    os._exit(1)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
