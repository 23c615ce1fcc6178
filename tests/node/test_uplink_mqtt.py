"""The MQTT uplink against a real Mosquitto."""

import signal
import socket
import subprocess

import pytest

from myonode.uplink.mqtt import rest_ms
from support import free_port, wait_for
from support.servers import Mosquitto
from support.uplinks import Driver, Link, Listener, report


def broker_at(port, timeout_ms=10_000, **more):
    return {"mqtt": {"host": "127.0.0.1", "port": port} | more, "timeout_ms": timeout_ms}


def test_reports_and_answers_arrive_whole_and_in_order(runtime, mosquitto, tmp_path):
    reports = [report(seq) for seq in range(100)]
    reports[3]["events"] = [{"time_ms": 1, "type": "trip", "text": 'λ "quoted"\n'}]
    reports[5]["evidence"] = [[0, [], list(range(20_000))]]
    with (
        Listener(mosquitto.port) as host,
        Driver(runtime, tmp_path, broker_at(mosquitto.port)) as up,
    ):
        up.do("report", reports)
        up.do("answer", [{"id": "x", "ok": True}])
        assert host.wait("myolife/bench/report/m1", 100) == reports
        assert host.wait("myolife/bench/ack") == [{"id": "x", "ok": True}]
        assert up.drained()["warnings"] == 0


def test_the_connection_carries_on_after_an_answer(runtime, mosquitto, tmp_path):
    patient = broker_at(mosquitto.port, timeout_ms=10**6)  # so that no reconnection can hide a jam
    with Listener(mosquitto.port) as host, Driver(runtime, tmp_path, patient) as up:
        for count in (1, 2):
            up.do("answer", [{"id": str(count), "ok": True}])
            host.wait("myolife/bench/ack", count)
        up.do("report", [report(1)])
        assert host.wait("myolife/bench/report/m1") == [report(1)]


def test_close_delivers_the_rest_and_retains_offline(runtime, mosquitto, tmp_path):
    with (
        Listener(mosquitto.port) as host,
        Driver(runtime, tmp_path, broker_at(mosquitto.port)) as up,
    ):
        host.wait_status(True)
        up.do("report", [report(1)])
        assert up.do("close")["pending"] == 0
        host.wait_status(False)
    with Listener(mosquitto.port) as late:
        assert late.wait("status") == [{"v": 1, "device": "bench", "online": False}]


def test_the_last_will_marks_a_dead_device_offline(micropython, mosquitto, tmp_path):
    with Listener(mosquitto.port) as host:
        with Driver(micropython, tmp_path, broker_at(mosquitto.port)):
            host.wait_status(True)
        host.wait_status(False)
    with Listener(mosquitto.port) as late:
        late.wait_status(False)


def test_commands_keep_their_retained_flag_and_long_ones_are_dropped(runtime, mosquitto, tmp_path):
    with Listener(mosquitto.port) as host:
        host.command(b"old", retain=True)
        with Driver(runtime, tmp_path, broker_at(mosquitto.port)) as up:
            host.wait_status(True)
            for size in [1025] * 25 + [20_000]:  # more than Mosquitto sends unacknowledged
                host.command(b"x" * size)
            burst = [b"y" * 1024, b"\xff\x00", *(b"%d" % i for i in range(30))]
            for payload in burst:
                host.command(payload)
            assert up.commands(33) == [(b"old", True)] + [(payload, False) for payload in burst]
        assert host.on("status")[0]["online"]


def test_reports_wait_out_an_absent_and_then_a_killed_broker(runtime, mosquitto, tmp_path):
    mosquitto.kill()
    with Driver(runtime, tmp_path, broker_at(mosquitto.port)) as up:
        for seq in (1, 2):
            up.do("report", [report(seq)])
            assert up.until("problem")["pending"] == 1
            mosquitto.start()
            assert up.drained()["problem"] is None
            mosquitto.kill()


def test_a_silent_broker_is_noticed_and_nothing_is_lost(runtime, mosquitto, tmp_path):
    with (
        Listener(mosquitto.port) as host,
        Link(mosquitto.port) as link,
        Driver(runtime, tmp_path, broker_at(link.port, timeout_ms=600)) as up,
    ):
        host.wait_status(True)
        link.silent = True  # with nothing to send, only the keep-alive can notice
        up.until("problem", lambda problem: problem == "the broker is silent")
        up.do("report", [report(1), report(2)])
        seen = link.connections
        wait_for(lambda: link.connections > seen, "another attempt")
        assert up.do()["pending"] == 2
        link.silent = False
        assert host.wait("report/m1", 2)[:2] == [report(1), report(2)]


def test_polling_goes_on_while_a_frozen_broker_takes_no_bytes(micropython, mosquitto, tmp_path):
    uplink = broker_at(mosquitto.port, timeout_ms=200_000) | {"outbox_bytes": 10**7}
    big = report(1, evidence=[[0, [], ["x" * 1000] * 600]])
    with Listener(mosquitto.port) as host, Driver(micropython, tmp_path, uplink) as up:
        host.wait_status(True)
        mosquitto.process.send_signal(signal.SIGSTOP)
        polls = up.do("report", [big])["polls"]
        assert up.until("polls", lambda count: count > polls + 50)["pending"] == 1
        mosquitto.process.send_signal(signal.SIGCONT)
        assert host.wait("report/m1") == [big]


@pytest.mark.parametrize("reply", [b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9, b"\xff" * 9, b"\x20\0"])
def test_another_kind_of_server_is_only_an_outage(micropython, tmp_path, reply):
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        Driver(micropython, tmp_path, broker_at(server.getsockname()[1])) as up,
        server.accept()[0] as peer,
    ):
        peer.sendall(reply)
        assert up.until("problem")["problem"] == "not an MQTT broker"


def test_a_device_that_may_not_read_its_commands_never_says_that_it_is_online(runtime, tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        Driver(runtime, tmp_path, broker_at(server.getsockname()[1])) as up,
        server.accept()[0] as peer,
    ):
        up.do("report", [report(1)])
        assert peer.recv(999)[0] == 0x10
        peer.sendall(b"\x20\2\0\0")
        subscription = peer.recv(999)
        peer.sendall(b"\x90\3" + subscription[2:4] + b"\x80")
        state = up.until("problem")
        assert subscription.endswith(b"/command\x01")
        assert peer.recv(999) == b""  # no DISCONNECT either, so the last will says "offline"
    assert state["problem"] == "the broker refused: no right to read myolife/bench/command"
    assert state["pending"] == 1


def test_an_idle_poll_allocates_nothing(micropython, mosquitto, tmp_path):
    with Driver(micropython, tmp_path, broker_at(mosquitto.port)) as up:
        up.do("report", [report(1)])
        up.drained()
        assert up.do("idle_bytes") == 0
        mosquitto.kill()
        up.until("problem")
        assert up.do("idle_bytes") == 0


def test_rests_double_up_to_half_a_minute_and_differ():
    for failures, longest in [(1, 500), (2, 1000), (6, 16_000), (7, 30_000), (10**6, 30_000)]:
        rests = {rest_ms(failures) for _ in range(200)}
        assert longest / 2 <= min(rests) < max(rests) <= longest


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A broker that wants a password, with a TLS port certified as broker.test by ca.pem."""
    folder = tmp_path_factory.mktemp("guarded")

    def run(words):
        subprocess.run(words.split(), cwd=folder, check=True, capture_output=True)

    new = "openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for name in ("ca", "other"):
        run(f"{new} -x509 -subj /CN={name} -keyout {name}.key -out {name}.pem")
    run("openssl x509 -in ca.pem -outform der -out ca.der")
    (folder / "both.pem").write_text(
        "".join((folder / n).read_text() for n in ("other.pem", "ca.pem"))
    )
    (folder / "junk.pem").write_text("not a certificate")
    (folder / "names").write_text("subjectAltName=DNS:broker.test")
    run(f"{new} -subj /CN=broker.test -keyout broker.key -out request")
    run("mosquitto_passwd -b -c passwords lab sécret")
    settings = f"password_file {folder}/passwords\n"
    ports = {"valid": free_port(), "expired": free_port()}
    for name, days in (("valid", 2), ("expired", -1)):
        sign = "openssl x509 -req -in request -CA ca.pem -CAkey ca.key -extfile names"
        run(f"{sign} -days {days} -out {name}.pem")
        settings += f"listener {ports[name]} 127.0.0.1\n"
        settings += f"certfile {folder}/{name}.pem\nkeyfile {folder}/broker.key\n"
    with Mosquitto(folder, settings) as server:
        server.ports = ports
        yield server


def secured(guarded, ca="ca.pem", name="broker.test", password="sécret", port="valid"):
    tls = {"ca": str(guarded.folder / ca), "server_name": name}
    return broker_at(guarded.ports[port], user="lab", password=password, tls=tls)


@pytest.mark.parametrize("ca", ["ca.der", "both.pem"])
def test_tls_with_a_password_carries_both_ways(runtime, guarded, tmp_path, ca):
    reports = [report(1), report(2, evidence=[[0, [], list(range(9000))]])]
    with (
        Listener(guarded.port, ("lab", "sécret")) as host,
        Driver(runtime, tmp_path, secured(guarded, ca)) as up,
    ):
        up.do("report", reports)
        assert host.wait("report/m1", 2) == reports
        warnings = up.do()["warnings"]
        host.command(b"z" * 500)
        assert up.commands(1) == [(b"z" * 500, False)]
        assert up.do("close")["warnings"] == warnings > 0  # only the handshake can block


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"ca": "other.pem"}, ("not correctly signed", "unable to get local issuer")),
        ({"name": "other.test"}, ("does not match", "mismatch")),
        ({"port": "expired"}, ("expired",)),
        ({"password": "wrong"}, ("not authorised",)),
        ({"ca": "junk.pem"}, ("cert",)),
        ({"ca": "absent.pem"}, ("absent.pem",)),
    ],
)
def test_nothing_is_sent_without_trust(runtime, guarded, tmp_path, change, words):
    with Driver(runtime, tmp_path, secured(guarded, **change)) as up:
        up.do("report", [report(1)])
        state = up.until("problem")
    assert any(word in state["problem"] for word in words), state["problem"]
    assert state["pending"] == 1


def test_a_handshake_that_gets_no_reply_warns_once_and_times_out(runtime, guarded, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        uplink = secured(guarded) | {"timeout_ms": 200}
        uplink["mqtt"]["port"] = server.getsockname()[1]
        with Driver(runtime, tmp_path, uplink) as up:
            state = up.until("problem")
    assert state["problem"] == "the broker is silent"
    assert state["warnings"] < state["polls"] / 2
