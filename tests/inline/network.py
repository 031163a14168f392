"""Three network namespaces in a row, with fyke in the middle one:

    client (wire) <-veth-> (west) sensor (east) <-veth-> (wire) server

No frame leaves them, and they go when the test ends.
"""
import contextlib
import ctypes
import os
import signal
import socket
import subprocess
import time

from cli import FYKE, PATIENCE, Outcome
from packets import CLIENT, SERVER

CLONE_NEWNET = 0x40000000
LIBC = ctypes.CDLL(None, use_errno=True)


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


class Host:
    def __init__(self, role):
        self.name = f"fyke-{os.getpid()}-{role}"
        self.enter = ["ip", "netns", "exec", self.name]

    def run(self, command, check=True):
        return subprocess.run(self.enter + command.split(), check=check, capture_output=True,
                              text=True, timeout=PATIENCE)

    @contextlib.contextmanager
    def inside(self):
        """Sockets that this thread makes meanwhile belong to the host, for good."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as away:
            if LIBC.setns(away.fileno(), CLONE_NEWNET) != 0:
                raise OSError(ctypes.get_errno(), "setns")
            try:
                yield
            finally:
                LIBC.setns(home.fileno(), CLONE_NEWNET)

    def socket(self, family=socket.AF_INET, type=socket.SOCK_STREAM):
        with self.inside():
            made = socket.socket(family, type)
        made.settimeout(PATIENCE)
        return made

    def raw_socket(self, interface, protocol=0):
        made = self.socket(socket.AF_PACKET, socket.SOCK_RAW)
        made.bind((interface, protocol))
        return made

    def count(self, interface, name):
        return int(self.run(f"cat /sys/class/net/{interface}/statistics/{name}").stdout)


class Sensor:
    def __init__(self, host, folder, arguments, before, stdout):
        self.out, self.err = folder / "out", folder / "err"
        command = [*host.enter, *before, FYKE, "run", "-A", "json", *map(str, arguments)]
        with self.out.open("w") as out, self.err.open("w") as err:
            self.process = subprocess.Popen(command, stdout=stdout or out, stderr=err)

    def wait_for(self, text):
        def is_there():
            assert self.process.poll() is None, self.err.read_text()
            return text in self.out.read_text() + self.err.read_text()
        wait_until(is_there, text)

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        self.process.send_signal(signal.SIGCONT)
        done = Outcome(self.process.wait(PATIENCE), self.out.read_text(), self.err.read_text())
        assert done.status == 0, done.err
        return done


class Network(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.client, self.sensor, self.server = map(Host, ("client", "sensor", "server"))
        self.links = [(self.client, "wire"), (self.sensor, "west"), (self.sensor, "east"),
                      (self.server, "wire")]

    def build(self):
        for host in self.client, self.sensor, self.server:
            subprocess.run(["ip", "netns", "add", host.name], check=True)
            self.callback(subprocess.run, ["ip", "netns", "delete", host.name])
            # IPv6 would send frames of its own accord, and spoil the counts.
            with host.inside(), contextlib.suppress(FileNotFoundError):
                with open("/proc/sys/net/ipv6/conf/default/disable_ipv6", "w") as setting:
                    setting.write("1")
        for side, end in ("west", self.client), ("east", self.server):
            self.sensor.run(f"ip link add {side} type veth peer name wire netns {end.name}")
        for host, interface in self.links:
            host.run(f"ethtool -K {interface} rx off tx off tso off gso off gro off")
            host.run(f"ip link set {interface} up")
        self.client.run(f"ip address add {CLIENT} peer {SERVER} dev wire")
        self.server.run(f"ip address add {SERVER} peer {CLIENT} dev wire")

    def start_fyke(self, *arguments, ports="west:east", before=(), stdout=None):
        sensor = Sensor(self.sensor, self.folder, ["-i", ports, *arguments], before, stdout)
        self.callback(sensor.process.wait)
        self.callback(sensor.process.kill)
        sensor.wait_for("inline between" if ":" in ports else "listening on")
        return sensor
