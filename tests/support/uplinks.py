"""An uplink in a process of its own, a listener on the broker, and a link that can be cut."""

import contextlib
import itertools
import json
import select
import socket
import subprocess
import threading

import paho.mqtt.client as paho

from support import ONBOARD, wait_for


def report(seq, channel="m1", muscle="a" * 12, **more):
    base = {"v": 1, "device": "bench", "channel": channel, "muscle": muscle, "seq": seq}
    return base | {"damage": 10**15 + seq, "evidence": [[0, [1, 2], [3, 4] * 50]]} | more


class Driver:
    """Runs tests/onboard/uplink_driver.py."""

    def __init__(self, runtime, folder, uplink, **pipes):
        self._folder = folder
        self._numbers = itertools.count()
        (folder / "config").write_text(json.dumps({"device": "bench", "uplink": uplink}))
        command = runtime.command(ONBOARD / "uplink_driver.py", folder)
        self.process = subprocess.Popen(command, env=runtime.environment(), **pipes)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def do(self, name="state", items=()):
        path = self._folder / str(next(self._numbers))
        path.write_text(json.dumps([name, list(items)]))
        path.rename(path.with_suffix(".order"))
        reply = path.with_suffix(".reply")
        wait_for(lambda: reply.exists() or self.process.poll() is not None, name)
        return json.loads(reply.read_text())[0]

    def until(self, key, condition=bool):
        """The driver's state, once `condition` holds for its `key`."""
        return wait_for(lambda: condition((state := self.do())[key]) and state, key)

    def drained(self):
        return self.until("pending", lambda count: count == 0)

    def commands(self, count):
        found = self.until("commands", lambda found: len(found) >= count)["commands"]
        return [(bytes(payload), retained) for payload, retained in found]


class Listener:
    """Everything that the broker carries under myolife/."""

    def __init__(self, port, login=None):
        self.messages = []
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if login:
            self._client.username_pw_set(*login)
        subscribed = threading.Event()
        self._client.on_connect = lambda client, *_: client.subscribe("myolife/#", 1)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = lambda _, __, message: self.messages.append(message)
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()
        assert subscribed.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def on(self, topic):
        return [json.loads(m.payload) for m in list(self.messages) if m.topic.endswith(topic)]

    def wait(self, topic, count=1):
        wait_for(lambda: len(self.on(topic)) >= count, f"{count} on {topic}")
        return self.on(topic)

    def wait_status(self, online):
        wait_for(lambda: [s["online"] for s in self.on("status")][-1:] == [online], "the status")

    def command(self, payload, retain=False, device="bench"):
        self._client.publish(f"myolife/{device}/command", payload, 1, retain).wait_for_publish(60)


class Link:
    """A TCP relay to a local port. While `silent`, it accepts and swallows everything."""

    def __init__(self, port):
        self.silent = False
        self.connections = self.swallowed = 0
        self._target = port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self._peers = {}
        self._running = True
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()
        for end in [self._server, *self._peers]:
            end.close()

    def cut(self):
        for end in list(self._peers):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _run(self):
        while self._running:
            for end in select.select([self._server, *self._peers], [], [], 0.05)[0]:
                if end is self._server:
                    self._accept()
                elif end in self._peers:
                    self._relay(end)

    def _accept(self):
        near = self._server.accept()[0]
        self.connections += 1
        try:
            far = socket.create_connection(("127.0.0.1", self._target))
        except OSError:
            near.close()
        else:
            self._peers |= {near: far, far: near}

    def _relay(self, end):
        peer = self._peers[end]
        with contextlib.suppress(OSError):
            if data := end.recv(65536):
                if self.silent:  # for good: a stream with a hole in it is no use
                    self._peers[end] = None
                    self.swallowed += len(data)
                elif peer:
                    peer.sendall(data)
                return
        for closing in (end, peer):
            if closing in self._peers:
                del self._peers[closing]
                closing.close()
