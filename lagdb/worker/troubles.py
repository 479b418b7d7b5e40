"""Which of a worker's duties keep failing. Its heartbeat passes that on to `lagdb status`."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import psycopg

from lagdb.db.connection import Unreachable, describe_error

log = logging.getLogger(__name__)

_LASTING_SECONDS = 2
_LASTING_WAIT_SECONDS = 120  # a bulk load may well hold its tables for a minute


class _Fault(NamedTuple):
    error: str
    since: float
    is_lasting: bool


class Troubles:
    def __init__(self) -> None:
        self._by_duty: dict[str, _Fault] = {}

    @contextmanager
    def watch(self, duty: str) -> Iterator[None]:
        """Note how the block went. A failure is not raised: the duty comes round again."""
        try:
            yield
        except Unreachable as error:
            self.note(duty, str(error).partition("\n")[0])
        except psycopg.Error as error:
            self.note(duty, describe_error(error), error.sqlstate)
        except MemoryError:
            self.note(duty, "The worker is out of memory.")
        else:
            self.note(duty, None)

    def note(self, duty: str, error: str | None, error_code: str | None = None) -> None:
        now, last = time.monotonic(), self._by_duty.get(duty)
        if error is None:
            if self._by_duty.pop(duty, None) and last and last.is_lasting:
                log.info("%s works again", duty)
            return
        is_wait = error_code == psycopg.errors.LockNotAvailable.sqlstate
        since = last.since if last else now
        is_lasting = now - since >= (_LASTING_WAIT_SECONDS if is_wait else _LASTING_SECONDS)
        if (is_lasting or not is_wait) and (last is None or (last.error, last.is_lasting) != (error, is_lasting)):
            log.warning("%s failed, and will try again: %r", duty, error)
        self._by_duty[duty] = _Fault(error, since, is_lasting)

    def lasting(self) -> str | None:
        troubles = self._by_duty.copy().items()  # other threads write to it
        return "; and at ".join(f"{duty}: {each.error}" for duty, each in troubles if each.is_lasting) or None
