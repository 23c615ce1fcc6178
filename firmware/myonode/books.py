"""Keeps the books: brings totals up to date, reports them, and saves them."""

from myocore import const
from myonode.channel import Channel
from myonode.clock import Clock
from myonode.hardware import Hardware
from myonode.state.history import new_identity
from myonode.state.reserve import Wear
from myonode.state.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_BOOK_MS = const(1000)  # how often each channel's totals are brought up to date
_RETRY_MS = const(10_000)  # after the flash refused a write
_EARLY_MS = const(500)  # between reports that only save evidence, or hum would flood the loop


class Books:
    def __init__(
        self,
        config: dict,
        board: Hardware,
        uplink: "Any",
        clock: Clock,
        channels: "list[Channel]",
        store: "Store | None",
        boot: int,
        absent: "list[dict]",
    ) -> None:
        """`absent` is the saved state of channels that have left the config."""
        self._config = config
        self._board = board
        self._uplink = uplink
        self._clock = clock
        self._channels = channels
        self.store = store
        self.boot = boot
        self.session = new_identity()  # tells this start from any other board's
        self._absent = absent
        self._wear = Wear()
        self._turn = self._turn_ms = self._retry_ms = self._early_ms = 0
        uplink.date(clock.time_ms())

    def step(self, elapsed_ms: int) -> None:
        """At most one report or booking a pass, so that the next trip check is never far off.

        A report waits until the uplink is ready. Its channel keeps the evidence and the events.
        """
        self._wear.advance(elapsed_ms)
        if self._retry_ms or self._early_ms:
            self._retry_ms = max(0, self._retry_ms - elapsed_ms)
            self._early_ms = max(0, self._early_ms - elapsed_ms)
        self._turn_ms += elapsed_ms
        channels, report_ms = self._channels, self._config["report_ms"]
        due = None
        for channel in channels:
            if channel.journal.unsaved and not self._retry_ms:
                self.checkpoint()
            waiting = channel.journal.events or channel.unreported_ms >= report_ms
            if waiting and (due is None or channel.unreported_ms > due.unreported_ms):
                due = channel
        if due is not None and self._uplink.ready():
            self.report(due)
        elif self._turn_ms * len(channels) >= _BOOK_MS:
            self._turn_ms = 0
            self._turn = (self._turn + 1) % len(channels)
            channel = channels[self._turn]
            if channel.unreported_ms >= report_ms:
                channel.put_off_report()
            channel.book()
            self._cover(channel)
            self._uplink.date(self._clock.time_ms())

    def report_early(self, channel: Channel) -> None:
        """Its evidence is about to overflow. A recording can wait for any number of reports."""
        if not self._uplink.ready():
            channel.unreported_ms = max(channel.unreported_ms, self._config["report_ms"])
        elif not self._early_ms:
            self._early_ms = 0 if self._board.timed else _EARLY_MS
            self.report(channel)

    def report(self, channel: Channel, ended: "str | None" = None) -> None:
        config, clock = self._config, self._clock
        report = channel.report()
        self._cover(channel)  # first, so that no restart falls below what the host has heard
        report["device"] = config["device"]
        report["boot"] = self.boot
        report["session"] = self.session
        report["time_ms"] = clock.time_ms()
        report["synced"] = clock.synced()
        report["missed"] = self._board.missed
        if config.get("robot"):
            report["robot"] = config["robot"]
        if ended:
            report["ended"] = ended
        self._uplink.report(report)

    def _cover(self, channel: Channel) -> None:
        reserve = channel.history.reserve
        if self.store and not self._retry_ms:
            wanted = self._wear.ample() and reserve.wants(self._config["checkpoint_ms"])
            if wanted or reserve.spent():
                self.checkpoint()

    def checkpoint(self, clean: bool = False) -> bool:
        """Save the state. A flash that refuses is reported, and counting goes on."""
        if self.store:
            self._board.before_stall()
            sparing = not self._wear.spend()
            try:
                device = {"boot": self.boot, "time_ms": self._clock.time_ms()}
                self.store.save(device, self._records(clean, sparing))
            except OSError as error:
                self._retry_ms = _RETRY_MS
                for channel in self._channels:
                    text = "the state could not be saved: %s" % error
                    channel.journal.tell("flash", text, lasting=True)
                return False
        for channel in self._channels:
            channel.journal.unsaved = False
        return True

    def _records(self, clean: bool, sparing: bool) -> "Iterator[dict]":
        interval_ms = self._config["checkpoint_ms"]
        for channel in self._channels:
            channel.book()
            yield channel.save(0 if clean else channel.history.reserve.renew(interval_ms, sparing))
        yield from self._absent
