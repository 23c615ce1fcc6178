"""The board-only parts, with stand-ins for the radio and the clock, and a local name server."""

import importlib
import socket
import struct
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from myonode.clock import since_ms
from myonode.uplink import dns, mqtt, open_uplink, tls
from support import wait_for
from support.uplinks import report


class Radio:
    PM_NONE = 0

    def __init__(self):
        self.in_range = self.trying = False
        self.joins = []

    def active(self, on):
        pass

    def config(self, pm):
        pass

    def connect(self, ssid, password):
        if self.trying:
            raise OSError("Wifi Internal Error")  # as an ESP32 does
        self.trying = True
        self.joins.append((ssid, password))

    def disconnect(self):
        self.trying = False

    def isconnected(self):
        return self.trying and self.in_range

    def status(self):
        return -2

    def ifconfig(self):
        return ("127.0.0.1",) * 4


class NameServer:
    def __init__(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.questions = []
        self.answers = None  # silent

    def serve(self):
        try:
            query, sender = self.socket.recvfrom(512)
        except BlockingIOError:
            return
        self.questions.append(query[12:])
        if self.answers is not None:
            header = query[:2] + struct.pack(">5H", 0x8180, 1, len(self.answers), 0, 0)
            self.socket.sendto(header + query[12:] + b"".join(self.answers), sender)


def record(kind, data, name=b"\xc0\x0c"):
    return name + struct.pack(">HHIH", kind, 1, 60, len(data)) + data


ALIAS_THEN_ADDRESS = [
    record(5, b"\x01a\xc0\x13"),
    record(1, bytes([127, 0, 0, 1]), b"\x01a\xc0\x13"),
]


@pytest.fixture
def board(monkeypatch, mosquitto):
    radio, names = Radio(), NameServer()
    network = SimpleNamespace(WLAN=lambda _: radio, STA_IF=0, country=lambda _: None)
    monkeypatch.setitem(sys.modules, "network", network)
    importlib.reload(importlib.import_module("myonode.uplink.wifi"))
    monkeypatch.setattr(dns, "name_server", lambda *_: names.socket.getsockname())
    monkeypatch.setattr(dns, "RESEND_MS", 60)
    monkeypatch.setattr(mqtt, "LAST_REST_MS", 20)
    settings = {"wifi": {"ssid": "lab", "password": "secret", "country": "NL"}, "timeout_ms": 300}
    settings["mqtt"] = {"host": "broker.test", "port": mosquitto.port}
    uplink = open_uplink(
        {"device": "bench", "uplink": settings}, lambda: pytest.fail("nothing here may block")
    )

    def until(condition):
        wait_for(lambda: names.serve() or uplink.poll() or condition(), "the uplink")

    def delivers():
        uplink.report(report(1))
        until(lambda: not uplink.pending())

    yield SimpleNamespace(radio=radio, names=names, uplink=uplink, until=until, delivers=delivers)
    uplink.close()
    names.socket.close()


def test_wifi_is_joined_again_until_it_is_there(board):
    board.names.answers = ALIAS_THEN_ADDRESS
    board.until(lambda: len(board.radio.joins) == 2)
    assert board.uplink.problem == "cannot join Wi-Fi (status -2)"
    board.radio.in_range = True
    board.delivers()
    assert board.names.questions[0] == b"\x06broker\x04test\0\0\1\0\1"
    assert set(board.radio.joins) == {("lab", "secret")}


@pytest.mark.parametrize(
    ("answers", "problem"),
    [
        (None, "no answer from the name server for broker.test"),
        ([], "no address for broker.test"),
        ([record(1, b"\x7f\0\0\1")[:-2]], "no address for broker.test"),
    ],
)
def test_a_failed_lookup_is_an_outage_with_a_cause(board, answers, problem):
    board.radio.in_range, board.names.answers = True, answers
    board.until(lambda: board.uplink.problem == problem)


def test_the_last_address_serves_while_the_name_server_is_down(board, mosquitto):
    board.radio.in_range, board.names.answers = True, ALIAS_THEN_ADDRESS
    board.delivers()
    board.names.answers = None
    mosquitto.kill()
    mosquitto.start()
    board.delivers()


def test_a_name_is_looked_up_under_micropython(micropython):
    names = NameServer()
    names.answers = ALIAS_THEN_ADDRESS
    script = (
        "import time; from myonode.uplink.dns import Lookup\n"
        f"lookup = Lookup('broker.test', {names.socket.getsockname()})\n"
        "while not (found := lookup.poll()): time.sleep(0.01)\n"
        "print(found)"
    )
    command, env = micropython.command("-c", script), micropython.environment()
    with names.socket, subprocess.Popen(command, env=env, stdout=subprocess.PIPE) as process:
        wait_for(lambda: names.serve() or process.poll() is not None, "the look-up")
        assert process.stdout.read() == b"127.0.0.1\n"


def test_local_names_are_asked_of_the_neighbours():
    assert dns.name_server("Pi.LOCAL", "10.0.0.1") == ("224.0.0.251", 5353)
    assert dns.name_server("pi.lab", "10.0.0.1") == ("10.0.0.1", 53)


@pytest.mark.parametrize("epoch_s", [0, 946_684_800])  # a Pico counts from 1970, an ESP32 from 2000
def test_the_clock_is_only_ever_moved_forward_for_certificates(monkeypatch, epoch_s):
    dates = []
    machine = SimpleNamespace(RTC=lambda: SimpleNamespace(datetime=dates.append))
    clock = SimpleNamespace(
        gmtime=lambda seconds: time.gmtime(seconds + epoch_s), time=lambda: 1_609_459_200 - epoch_s
    )
    monkeypatch.setitem(sys.modules, "machine", machine)
    monkeypatch.setattr(tls, "time", clock)
    tls.advance_clock(1_000_000_000_000)
    tls.advance_clock(1_700_000_000_000)
    assert dates == [(2023, 11, 14, 1, 22, 13, 20, 0)]


def test_time_is_right_across_the_wrap_of_the_ticks(monkeypatch):
    monkeypatch.setattr("myonode.clock.ticks_ms", lambda: 5)
    assert since_ms(2**30 - 7) == 12
