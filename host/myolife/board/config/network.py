"""A device's uplink: Wi-Fi and MQTT, or else USB serial. Passwords stay out of the config file."""

import os
import re
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from myolife.board.config.boards import BoardType
from myolife.tomlfile import Table

CA_ON_BOARD = "myolife-ca.der"


def read_uplink(
    top: Table, board: BoardType, secrets: bool
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The config's `uplink`, and the files that it needs on the board."""
    if "mqtt" not in top and "wifi" not in top:
        return {"serial": True}, {}
    for key, other in (("wifi", "mqtt"), ("mqtt", "wifi")):
        if not board.wifi and key in top:
            top.fail(key, "needs a board with Wi-Fi; remove [wifi] and [mqtt] to report over USB")
        if key not in top:
            top.fail(key, f"is missing: [{other}] is of no use without it")
    mqtt, files = _mqtt(top.table("mqtt"), secrets)
    return {"mqtt": mqtt, "wifi": _wifi(top.table("wifi"), secrets)}, files


def _wifi(table: Table, secrets: bool) -> dict[str, str]:
    table.only("ssid", "password", "country")
    wifi = {"ssid": table.text("ssid"), "password": _password(table, secrets)}
    if not 1 <= len(wifi["ssid"].encode()) <= 32:
        table.fail("ssid", "must be 1 to 32 bytes long")
    if "country" in table:
        wifi["country"] = table.text("country").strip().upper()
        if not re.fullmatch("[A-Z]{2}", wifi["country"]):
            table.fail("country", "must be a two-letter code, such as 'DE'")
    return wifi


def _mqtt(table: Table, secrets: bool) -> tuple[dict[str, Any], dict[str, bytes]]:
    table.only("url", "user", "password", "ca_file", "server_name")
    form = "must look like mqtt://HOST:1883 or mqtts://HOST:8883"
    try:
        url = urlsplit(table.text("url").strip())
        port = url.port
    except ValueError:
        table.fail("url", form)
    if url.scheme not in ("mqtt", "mqtts") or not url.hostname or url.path.strip("/"):
        table.fail("url", form)
    if url.username or url.password:
        table.fail("url", "must not hold a login; use the keys user and password")
    if url.hostname in ("localhost", "::1", "0.0.0.0") or url.hostname.startswith("127."):
        table.fail("url", "would be the board itself; give the broker's address on the network")
    tls = url.scheme == "mqtts"
    mqtt: dict[str, Any] = {"host": url.hostname, "port": port or (8883 if tls else 1883)}
    if "user" in table or "password" in table:
        mqtt["user"] = table.text("user")
    if password := _password(table, secrets):
        mqtt["password"] = password
    if not tls:
        for key in ("ca_file", "server_name"):
            if key in table:
                table.fail(key, "has no effect without TLS; start the url with mqtts://")
        return mqtt, {}
    mqtt["tls"] = {"ca": CA_ON_BOARD, "server_name": table.text("server_name", url.hostname)}
    return mqtt, {CA_ON_BOARD: _authority(table, table.file("ca_file"))}


def _authority(table: Table, path: Path) -> bytes:
    """One certificate as DER, which every port of MicroPython reads."""
    data = path.read_bytes()
    found = re.findall(
        "-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", data.decode("latin-1"), re.DOTALL
    )
    if len(found) > 1:
        table.fail("ca_file", f"holds {len(found)} certificates; keep the broker's root only")
    try:
        der = ssl.PEM_cert_to_DER_cert(found[0]) if found else data
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=der)
    except (ssl.SSLError, ValueError):
        table.fail("ca_file", f"names {path}, which is not a certificate in PEM or DER")
    return der


def _password(parent: Table, secrets: bool) -> str:
    if "password" not in parent:
        return ""
    form = 'must be { env = "VARIABLE" } or { file = "PATH" }, so that this file holds no secret'
    if not isinstance(parent.values["password"], dict):
        parent.fail("password", form)  # without repeating the value
    table = parent.table("password").only("env", "file")
    if len(table.values) != 1:
        parent.fail("password", form)
    name = table.text("env" if "env" in table else "file")
    if not secrets:
        return ""
    if "env" in table:
        return os.environ.get(name) or table.fail("env", f"names {name}, which is not set")
    try:
        return table.file("file").read_text("utf-8-sig").rstrip("\r\n")
    except UnicodeError:
        table.fail("file", f"names {name}, which is not UTF-8 text")
