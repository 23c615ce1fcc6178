"""The emulated Pico W reaches nothing but a test's own servers. No image is booted here."""

import asyncio
import re
import socket
import struct

import pytest
from rp2040py.boards import build_rp2040
from rp2040py.external.cyw43 import Cyw43439, chip, nat, net

from support import ROOT, wait_for
from support.pico_lan import SERVER, Lan

ELSEWHERE = "198.51.100.7"  # reserved for documentation, and never dialled: see `dialled`


@pytest.fixture
def dialled(monkeypatch):
    """Stands in for the network, so that even a broken `Lan` could open no socket here."""
    calls = []

    async def open_connection(*address):
        calls.append(address)
        raise ConnectionRefusedError

    def refuse(_socket, *arguments):
        calls.append(arguments[-1])
        raise ConnectionRefusedError

    monkeypatch.setattr(asyncio, "open_connection", open_connection)
    for method in ("connect", "connect_ex", "sendto"):
        monkeypatch.setattr(socket.socket, method, refuse)
    return calls


@pytest.fixture
def lan(dialled):
    replies = []
    lan = Lan(None, replies.append)
    lan.replies = replies
    lan.ports.add(1883)
    yield lan
    lan.close()


def send(lan, protocol, address, port, payload=b""):
    ends = nat.GUEST_IP, socket.inet_aton(address)
    if protocol == net.IP_PROTO_TCP:
        body = net.pack_tcp(*ends, 50_000, port, 1, 0, net.TCP_SYN, 1000)
    else:
        body = net.pack_udp(*ends, 50_000, port, payload)
    packet = net.pack_ipv4(*ends, protocol, body)
    lan.handle_outbound_ethernet_frame(
        net.pack_ethernet(nat.GATEWAY_MAC, bytes(6), net.ETHERTYPE_IPV4, packet)
    )


def reply(lan):
    wait_for(lambda: lan.pump() or lan.replies, "a reply")
    return net.parse_ipv4(net.parse_ethernet(lan.replies.pop()).payload).payload


@pytest.mark.parametrize("target", [(ELSEWHERE, 1883), (SERVER, 1884), ("127.0.0.1", 1883)])
def test_any_other_address_or_port_is_refused(lan, dialled, target):
    send(lan, net.IP_PROTO_TCP, *target)
    assert net.parse_tcp(reply(lan)).flags & net.TCP_RST
    send(lan, net.IP_PROTO_UDP, *target)
    lan.pump()
    assert (lan.refused, dialled) == ([target, target], [])


def test_an_allowed_port_is_dialled_on_loopback(lan, dialled):
    send(lan, net.IP_PROTO_TCP, SERVER, 1883)
    reply(lan)
    assert dialled == [("127.0.0.1", 1883)]


@pytest.mark.parametrize("resolver", ["10.0.0.1", ELSEWHERE])
def test_names_are_answered_in_the_process(lan, dialled, resolver):
    for name, answers in ((b"\x06broker\x04test", 1), (b"\x05other\x04test", 0)):
        query = struct.pack(">6H", 7, 0x100, 1, 0, 0, 0) + name + b"\0\0\1\0\1"
        send(lan, net.IP_PROTO_UDP, resolver, 53, query)
        answer = net.parse_udp(reply(lan)).payload
        assert (answer[7], answer.endswith(socket.inet_aton(SERVER))) == (answers, answers)
    assert dialled == []


def test_even_the_emulators_own_radio_gets_the_confined_network(dialled):
    radio = Cyw43439()
    radio.attach(build_rp2040("pico"))
    assert chip.NatBridge is Lan is type(radio.bus.nat_bridge)
    assert radio.bus.nat_bridge.ports == set()
    radio.bus.nat_bridge.close()


def test_boards_are_built_only_where_the_network_is_confined():
    builders = re.compile(r"rp2040py(?!\.peripherals)")
    found = {
        path.name
        for folder in ("tests", "tools", "host")
        for path in (ROOT / folder).rglob("*.py")
        if builders.search(path.read_text("utf-8"))
    }
    assert found == {"pico.py", "pico_lan.py", "test_emulated_network.py"}
