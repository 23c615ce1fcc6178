"""Delivery: in order, and again until the other end has taken it."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from myolife.alerts.ledger import Ledger

FIRST_RETRY_S, LONGEST_RETRY_S = 1.0, 60.0

Send = Callable[[dict[str, Any]], None]  # raises when the alert was not taken

log = logging.getLogger(__name__)


class Refused(Exception):
    """The receiver will never take this one alert, so it must not hold up the rest."""


class Courier(threading.Thread):
    """One for each route, so that a dead webhook does not delay MQTT."""

    def __init__(self, ledger: Ledger, route: str, send: Send) -> None:
        super().__init__(name=f"alerts-{route}", daemon=True)
        self.route = route
        self.sent = self.refused = self.retried = 0
        self._ledger, self._send = ledger, send
        self._work, self._closing = threading.Event(), threading.Event()

    def wake(self) -> None:
        self._work.set()

    def close(self) -> None:
        """Waits for a delivery under way: abandoning it would repeat that alert."""
        self._closing.set()
        self._work.set()
        self.join()

    def run(self) -> None:
        retry_s = FIRST_RETRY_S
        while True:
            self._work.clear()
            if self._closing.is_set():
                return
            try:
                if not self._deliver_oldest():
                    self._work.wait()
                retry_s = FIRST_RETRY_S
            except Exception as error:  # whatever went wrong, the alert is still in the outbox
                self.retried += 1
                if retry_s == FIRST_RETRY_S:
                    log.warning("alerts by %s are held back and retried: %s", self.route, error)
                self._closing.wait(retry_s)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    def _deliver_oldest(self) -> bool:
        if not (oldest := self._ledger.oldest(self.route)):
            return False
        number, alert = oldest
        try:
            self._send(alert)
            self.sent += 1
        except Refused as error:
            self.refused += 1
            log.warning("%s refused an alert (%s): %s", self.route, error, alert["text"])
        self._ledger.settle(number)
        return True
