"""The only network that an emulated Pico W can join: a name server, and the test's own ports.

The emulator's own bridge connects to any host that the board names, and sends look-ups to a public
resolver. Importing this module puts `Lan` in its place, for every board built afterwards.
"""

import asyncio
import socket
import struct

from rp2040py.external.cyw43 import chip, nat, net

SSID = "RP2040PY-GUEST"  # the emulator's access point
SERVER = "192.0.2.10"  # as the board sees this machine; RFC 5737 gives the address to nobody
SERVER_NAMES = ("broker.test", "broker.local")
_NAME_PORTS = (53, 5353)


class Lan:
    """Datagrams never leave the process. TCP reaches only `ports`, and only on loopback."""

    def __init__(self, _mcu, queue_ethernet_frame):
        self.ports = set()
        self.questions = []  # the names that the board has looked up
        self.refused = []  # (address, port) of whatever else it tried to reach
        self._to_board = queue_ethernet_frame
        self._loop = asyncio.new_event_loop()
        self._answering = (nat.ArpResponder(), nat.DhcpServer())
        self._tcp = nat.TcpReflector(self, queue_ethernet_frame, connect_fn=self._connect)

    def pump(self):
        """Move what is waiting between the board and the servers."""
        self._loop.call_soon(self._loop.stop)
        self._loop.run_forever()

    def close(self):
        self.reset()
        tasks = asyncio.all_tasks(self._loop)
        for task in tasks:
            task.cancel()
        self._loop.run_until_complete(asyncio.wait([*tasks, self._loop.create_task(_nothing())]))
        self._loop.close()

    # The emulator calls the next three.

    def reset(self):
        self._tcp.reset()

    def schedule_threadsafe(self, coroutine):
        self._loop.create_task(coroutine)

    def handle_outbound_ethernet_frame(self, frame):
        ethernet = net.parse_ethernet(frame)
        for responder in self._answering:
            if reply := responder.maybe_handle(ethernet):
                self._to_board(reply)
                return
        if ethernet.ethertype == net.ETHERTYPE_IPV4:
            packet = net.parse_ipv4(ethernet.payload)
            if packet.proto == net.IP_PROTO_UDP:
                self._datagram(ethernet, packet)
            else:
                self._tcp.maybe_handle(ethernet, packet)

    async def _connect(self, address, port):
        if address != SERVER or port not in self.ports:
            self.refused.append((address, port))
            raise ConnectionRefusedError
        return await asyncio.open_connection("127.0.0.1", port)

    def _datagram(self, ethernet, packet):
        datagram = net.parse_udp(packet.payload)
        if datagram.dst_port not in _NAME_PORTS:
            self.refused.append((socket.inet_ntoa(packet.dst_ip), datagram.dst_port))
        elif datagram.src_port not in _NAME_PORTS:  # not the board announcing its own name
            ends = nat.GATEWAY_IP, packet.src_ip
            answer = self._answer(datagram.payload)
            reply = net.pack_udp(*ends, datagram.dst_port, datagram.src_port, answer)
            reply = net.pack_ipv4(*ends, net.IP_PROTO_UDP, reply)
            macs = ethernet.src_mac, nat.GATEWAY_MAC
            self._to_board(net.pack_ethernet(*macs, net.ETHERTYPE_IPV4, reply))

    def _answer(self, query):
        labels, at = [], 12
        while length := query[at]:
            labels.append(query[at + 1 : at + 1 + length].decode())
            at += 1 + length
        self.questions.append(".".join(labels))
        known = self.questions[-1] in SERVER_NAMES
        header = query[:2] + struct.pack(">5H", 0x8180 if known else 0x8183, 1, known, 0, 0)
        record = b"\xc0\x0c" + struct.pack(">HHIH", 1, 1, 60, 4) + socket.inet_aton(SERVER)
        return header + query[12 : at + 5] + record * known


async def _nothing():
    pass


assert chip.NatBridge is nat.NatBridge, "rp2040py has changed: read how its radio finds a network"
chip.NatBridge = Lan
