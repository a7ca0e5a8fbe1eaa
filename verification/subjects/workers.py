"""An executor of local processes that outlives its workers.

One dead worker breaks a `ProcessPoolExecutor` for good, and a stuck one can't be stopped. Here a
worker that is killed is replaced, a subject that takes its worker down is reported as `Died`, and
shutting down never waits.
"""

import base64
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from verification.subjects.children import Children

_SERVE = "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; from {} import serve; serve()"


class Workers(ThreadPoolExecutor):
    """Run picklable tasks in up to `count` fresh Python processes."""

    def __init__(self, count: int):
        super().__init__(count, thread_name_prefix="hypersimplex-worker")
        self._children = Children([sys.executable, "-c", _SERVE.format(__name__), *sys.path])

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> "Future[Any]":
        return super().submit(self._run, _encoded((fn, args, kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        super().shutdown(wait=False, cancel_futures=True)
        self._children.close()

    def _run(self, task: bytes) -> Any:
        result, error = _decoded(self._children.ask(task, None))
        if error is not None:
            raise error
        return result


def serve() -> None:
    """A worker's life: answer tasks until the parent has gone."""
    # The subject must not reach the pipes, not even from C.
    tasks, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    threading.Thread(target=_follow, args=(os.getppid(),), daemon=True).start()
    for line in tasks:
        try:
            function, args, kwargs = _decoded(line)
            answer = _encoded((function(*args, **kwargs), None))
        except Exception as error:
            answer = _encoded((None, error))
        answers.write(answer + b"\n")
        answers.flush()


def _follow(parent: int) -> None:
    """End with a parent that was killed, also in the middle of a call that hangs."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _encoded(value: object) -> bytes:
    return base64.b64encode(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))


def _decoded(line: bytes) -> Any:
    return pickle.loads(base64.b64decode(line))
