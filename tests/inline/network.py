"""The namespaces of scripts/namespaces.py, with fyke in the middle one."""
import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from cli import FYKE, PATIENCE, Outcome, fyke
from namespaces import Namespaces
from packets import udp

ALL_PROTOCOLS = 3
SO_RCVBUFFORCE = 33
ELSEWHERE = "198.51.100.1"  # No host has this address, so nothing answers.
BETWEEN_THE_ENDS = "inline between (west and east|net_af_xdp0 and)"
EVIL, GOOD = (udp(payload, destination=ELSEWHERE) for payload in (b"evil", b"good"))


on_both_kinds = pytest.mark.parametrize("net", ["af_packet", "dpdk"], indirect=True)


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


@contextlib.contextmanager
def apart_from(sensor):
    """A sender that shares its core with the sensor can never keep it busy."""
    cores = os.sched_getaffinity(0)
    if len(cores) < 2:
        pytest.skip("overload needs two cores")
    for thread in os.listdir(f"/proc/{sensor.process.pid}/task"):
        os.sched_setaffinity(int(thread), {min(cores)})
    os.sched_setaffinity(0, cores - {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def send(host, interface, frames):
    with host.raw_socket(interface) as wire:
        for frame in frames:
            wire.send(frame)


class Sensor:
    def __init__(self, net, arguments, before, stdout):
        self.net, self.arguments = net, " ".join(map(str, arguments))
        self.out, self.err, self.socket = (net.folder / name for name in ("out", "err", "socket"))
        self.sent, self.arrived = net.count("tx_packets"), net.count("rx_packets")
        command = [*net.sensor.enter, *before, FYKE, "run", "-A", "json", "--socket", self.socket,
                   *map(str, arguments)]
        with self.out.open("w") as out, self.err.open("w") as err:
            self.process = subprocess.Popen(command, stdout=stdout or out, stderr=err)

    def ctl(self, *arguments, status=0):
        return fyke("ctl", *arguments, "--socket", self.socket, status=status)

    def ask(self, request):
        """Without the time that starting `fyke ctl` takes."""
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(PATIENCE)
            control.connect(str(self.socket))
            control.sendall(request + b"\n")
            return control.makefile(errors="replace").read()

    def stats(self):
        return json.loads(self.ask(b"stats json").splitlines()[1])

    def of_threads(self, read):
        """Each thread's name, with what `read` gives for its folder in /proc."""
        found = []
        for thread in sorted(Path(f"/proc/{self.process.pid}/task").iterdir()):
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # Some come and go.
                found.append(((thread / "comm").read_text().strip(), read(thread)))
        return found

    def pause(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitpid(self.process.pid, os.WUNTRACED)

    def wait_for(self, text):
        def is_there():
            assert self.process.poll() is None, self.err.read_text()
            return text in self.out.read_text() + self.err.read_text()
        wait_until(is_there, text)

    def stop(self, how=signal.SIGTERM):
        """Inline, also holds fyke's counts to what the two ends have counted."""
        sent_before = self.net.count("tx_packets") - self.sent
        self.process.send_signal(how)
        self.process.send_signal(signal.SIGCONT)
        done = Outcome(self.process.wait(PATIENCE), self.out.read_text(), self.err.read_text())
        assert done.status == 0, done.err
        if re.search(BETWEEN_THE_ENDS, done.err) and "--join" not in self.arguments:
            sent_after = self.net.count("tx_packets") - self.sent
            assert sent_before <= done.counts["received"] <= sent_after
            arrived = self.net.count("rx_packets") - self.arrived
            extra = arrived - done.counts["forwarded"]
            assert extra >= 0 if "reject" in self.arguments else extra == 0
        return done


class Network(Namespaces):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.pair = "west:east"
        self.is_router = False

    def count(self, name):
        return self.client.count("wire", name) + self.server.count("wire", name)

    def crosses(self, frame):
        """A datagram that follows it in the same flow shows when it has been judged."""
        marker = udp(b"mark", 9, socket.inet_ntoa(frame[26:30]), socket.inet_ntoa(frame[30:34]))
        with self.server.raw_socket("wire", ALL_PROTOCOLS) as wire:
            wire.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)  # For other traffic.
            send(self.client, "wire", [frame, marker])
            arrivals = [wire.recv(2000)]
            while arrivals[-1] != marker:
                assert len(arrivals) < 100_000, "the marker was lost"
                arrivals.append(wire.recv(2000))
        return frame in arrivals

    def start_fyke(self, *arguments, ports=None, before=(), stdout=None):
        """Inline, unless `ports` is one port."""
        where = ["--nfqueue", ports or "0-1"] if self.is_router else ["-i", ports or self.pair]
        sensor = Sensor(self, [*where, *arguments], before, stdout)
        self.callback(sensor.process.wait)
        self.callback(sensor.process.kill)
        sensor.wait_for("inline on" if self.is_router else
                        "inline between" if ":" in where[1] else "listening on")
        sensor.sent = self.count("tx_packets")
        return sensor
