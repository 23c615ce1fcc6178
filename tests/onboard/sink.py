"""Stands where the uplink would: always ready, and with no commands."""


class Sink:
    def ready(self):
        return True

    def poll(self, *_):
        pass

    receive = date = report = poll
