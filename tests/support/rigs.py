"""The real firmware on the simulated rig, with no network: configs from TOML, reports in a list."""

import json

from myolife.board.config import load_device
from myolife.board.simulation import rig_job
from myonode.assembly import assemble
from myorig.boards import Rig

DEVICE = """
[device]
name = "rig"
board = "pico"
{device}
[[channel]]
name = "m1"
actuator = {{ kind = "sfm", material = "silastic-s", radius_mm = 15, length_mm = 400, sectors = 4 }}
stroke = {{ pin = 26, volts = [0.6, 3.0], mm = [0, 150] }}
pressure = {{ pin = 27, volts = [0.6, 3.0], bar = [0, 4] }}
{valve}
control = {{ {control} }}
trips = {{ overpressure_bar = 2.5{trips} }}
{more}
"""
ONE_VALVE = "valve = { pin = 15, may_drop = true }"
TWO_VALVES = "valve = { fill_pin = 15, vent_pin = 14 }"
BENCH = 'mode = "bench", pressure_bar = 1.0, wait_s = 0.3, autostart = true'
SETPOINT = 'mode = "setpoint", pressure_bar = 1.0, most_bar = 1.4, autostart = true'


def write_config(folder, control=BENCH, valve=ONE_VALVE, trips="", device="", more=""):
    path = folder / "device.toml"
    trips = trips and ", " + trips
    path.write_text(
        DEVICE.format(control=control, valve=valve, trips=trips, device=device, more=more)
    )
    return path


def job_for(path, seed=0, **extra):
    device = load_device(path)
    return rig_job(device.config, device.profiles, seed) | extra


class Mailbox:
    """Stands where the uplink would, and keeps what it is given as the host would read it."""

    def __init__(self):
        self.reports, self.answers, self.commands = [], [], []
        self.online, self.unix_ms = True, None

    def poll(self):
        pass

    def ready(self):
        return self.online

    def date(self, time_ms):
        self.unix_ms = time_ms

    def report(self, report):
        self.reports.append(json.loads(json.dumps(report)))

    def answer(self, answer):
        self.answers.append(answer)

    def receive(self):
        return self.commands.pop(0) if self.commands else None


class Bench:
    """A node on a rig, stepped by the test. Making a second one on the same job is a power cut."""

    def __init__(self, job):
        self.job = job
        self.board = Rig(job["config"], job)
        self.mail = Mailbox()
        self.node = assemble(job["config"], self.board, self.mail)
        self.channel, self.plant = self.node.channels[0], self.board.plants[0]
        self._ids = 0

    def run(self, seconds):
        self.until(lambda: False, seconds, required=False)
        return self

    def until(self, condition, seconds=60, required=True):
        """The simulated milliseconds until `condition()`."""
        began_ms = self.board.now_ms
        while not condition():
            if self.board.now_ms - began_ms >= 1000 * seconds:
                assert not required, "it never happened"
                break
            self.board.pause()
            self.node.step()
        return self.board.now_ms - began_ms

    def deliver(self, message, retained=False):
        """The node's answer, or None."""
        payload = message if isinstance(message, bytes) else json.dumps(message).encode()
        self.mail.commands.append((payload, retained))
        self.until(lambda: not self.mail.commands)
        return self.mail.answers.pop() if self.mail.answers else None

    def message(self, command, **arguments):
        ping = self.deliver({"v": 1, "id": "ping", "command": "ping"})
        self._ids += 1
        envelope = {"v": 1, "id": str(self._ids), "session": ping["session"], "command": command}
        return envelope | {"expires_ms": ping["uptime_ms"] + 5000} | arguments

    def send(self, command, **arguments):
        return self.deliver(self.message(command, **arguments))

    def latest(self):
        self.node.books.report(self.channel)
        return self.mail.reports[-1]

    def events(self):
        return [event["type"] for each in self.mail.reports for event in each.get("events", [])]
