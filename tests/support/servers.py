"""Real Mosquitto and InfluxDB on free loopback ports, stopped by process id."""

import getpass
import itertools
import json
import os
import shutil
import socket
import subprocess
import urllib.parse
import urllib.request

from support import free_port, missing, wait_for


class Server:
    program = ""

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.process = None
        self.executable = shutil.which(self.program, path=os.environ["PATH"] + ":/usr/sbin")
        if not self.executable:
            missing(f"{self.program} is not installed")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Start, or start again on the same port with the same files."""
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self.command(), stdout=log, stderr=log)
        try:
            wait_for(self._answers, self.program)
        except BaseException:
            self.kill()
            raise

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()


class Mosquitto(Server):
    program = "mosquitto"

    def __init__(self, folder, settings="allow_anonymous true\n"):
        super().__init__(folder)
        self.settings = settings
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def command(self):
        config = self.folder / "mosquitto.conf"
        config.write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n"
            f"max_queued_messages 0\nset_tcp_nodelay true\n{self.settings}"
        )
        return [self.executable, "-c", config]


class InfluxDB(Server):
    program = "influxd"

    def __init__(self, folder):
        super().__init__(folder)
        self._databases = itertools.count(1)

    def command(self):
        config = self.folder / "influxdb.conf"
        config.write_text(
            f'reporting-disabled = true\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{self.folder}/meta"\n'
            f'[data]\ndir = "{self.folder}/data"\nwal-dir = "{self.folder}/wal"\n'
            "query-log-enabled = false\n[monitor]\nstore-enabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n'
        )
        return [self.executable, "run", "-config", config]

    def url(self):
        """The URL of a database that no other test uses. It does not exist yet."""
        return f"http://127.0.0.1:{self.port}/test{next(self._databases)}"

    def query(self, url, statement):
        """The rows of an InfluxQL statement, as dicts with their series' tags."""
        base, database = url.rsplit("/", 1)
        form = urllib.parse.urlencode({"db": database, "q": statement, "epoch": "ns"}).encode()
        with urllib.request.urlopen(f"{base}/query", form, timeout=60) as response:
            result = json.load(response)["results"][0]
        assert "error" not in result, result["error"]
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]
