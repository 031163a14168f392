"""Three network namespaces in a row, for the tests and the benchmark:

    client (wire) <-veth-> (west) sensor (east) <-veth-> (wire) server

No frame leaves them, and they go when the `with` ends.
"""
import contextlib
import ctypes
import os
import socket as sockets
import subprocess
from collections.abc import Iterator
from pathlib import Path

from packets import CLIENT, SERVER

CLONE_NEWNET = 0x40000000
LIBC = ctypes.CDLL(None, use_errno=True)
CLIENT6, SERVER6 = "2001:db8:1::7", "2001:db8::80"
WEST, WEST6, EAST, EAST6 = "203.0.113.1", "2001:db8:1::1", "192.0.2.1", "2001:db8::1"
XDP_PAIR = "net_af_xdp0,iface=west:net_af_xdp1,iface=east"
FIREWALLS_PAGE = Path(__file__).resolve().parents[1] / "docs" / "firewalls.md"
PATIENCE = 60  # Seconds after which something is taken to hang.


def may_make_namespaces() -> bool:
    return subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode == 0


class Host:
    def __init__(self, role: str) -> None:
        self.name = f"fyke-{os.getpid()}-{role}"
        self.enter = ["ip", "netns", "exec", self.name]

    def run(self, command: str, check: bool = True) -> subprocess.CompletedProcess[str]:
        return subprocess.run(self.enter + command.split(), check=check, capture_output=True,
                              text=True, timeout=PATIENCE)

    @contextlib.contextmanager
    def inside(self) -> Iterator[None]:
        """Sockets that this thread makes meanwhile belong to the host, for good."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as away:
            if LIBC.setns(away.fileno(), CLONE_NEWNET) != 0:
                raise OSError(ctypes.get_errno(), "setns")
            try:
                yield
            finally:
                LIBC.setns(home.fileno(), CLONE_NEWNET)

    def socket(self, family: int = sockets.AF_INET,
               type: int = sockets.SOCK_STREAM) -> sockets.socket:
        with self.inside():
            made = sockets.socket(family, type)
        made.settimeout(PATIENCE)
        return made

    def raw_socket(self, interface: str, protocol: int = 0) -> sockets.socket:
        made = self.socket(sockets.AF_PACKET, sockets.SOCK_RAW)
        made.bind((interface, protocol))
        return made

    def bring_up(self, interface: str) -> None:
        self.run(f"ethtool -K {interface} rx off tx off tso off gso off gro off")
        self.run(f"ip link set {interface} up")

    def offload(self, interface: str) -> None:
        """As a veth starts out."""
        self.run(f"ethtool -K {interface} rx on tx on tso on gso on")

    def set(self, setting: str, value: int) -> None:
        with self.inside(), open(f"/proc/sys/net/{setting}", "w") as file:
            file.write(str(value))

    def count(self, interface: str, name: str) -> int:
        with self.inside(), open("/proc/thread-self/net/dev") as table:
            row = next(line.split() for line in table if line.split()[0] == f"{interface}:")
        return int(row[{"rx_packets": 2, "tx_packets": 10}[name]])


class Namespaces(contextlib.ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self.client, self.sensor, self.server = map(Host, ("client", "sensor", "server"))
        self.links = [(self.client, "wire"), (self.sensor, "west"), (self.sensor, "east"),
                      (self.server, "wire")]

    def add(self, host: Host) -> None:
        subprocess.run(["ip", "netns", "add", host.name], check=True)
        self.callback(subprocess.call, ["ip", "netns", "delete", host.name])
        # IPv6 would send frames of its own accord, and spoil the counts.
        with contextlib.suppress(FileNotFoundError):
            host.set("ipv6/conf/default/disable_ipv6", 1)

    def build(self) -> None:
        for host in self.client, self.sensor, self.server:
            self.add(host)
        for side, end in ("west", self.client), ("east", self.server):
            self.sensor.run(f"ip link add {side} type veth peer name wire netns {end.name}")
        for host, interface in self.links:
            host.bring_up(interface)
        self.client.run(f"ip address add {CLIENT} peer {SERVER} dev wire")
        self.server.run(f"ip address add {SERVER} peer {CLIENT} dev wire")

    def route(self) -> None:
        """Makes the sensor a router, for IPv4 and IPv6."""
        for host, interface in self.links:
            host.run(f"ip address flush dev {interface}")
            host.set(f"ipv6/conf/{interface}/accept_dad", 0)
            host.set(f"ipv6/conf/{interface}/disable_ipv6", 0)
        for addresses, length in (((CLIENT, WEST, EAST, SERVER), 24),
                                  ((CLIENT6, WEST6, EAST6, SERVER6), 64)):
            for (host, interface), address in zip(self.links, addresses):
                host.run(f"ip address add {address}/{length} dev {interface}")
            self.client.run(f"ip route add default via {addresses[1]}")
            self.server.run(f"ip route add default via {addresses[2]}")
        self.sensor.run("ip link set lo up")
        self.sensor.set("ipv4/ip_forward", 1)
        self.sensor.set("ipv6/conf/all/forwarding", 1)

    def firewall(self, rule: str) -> None:
        for program in "iptables", "ip6tables":
            self.sensor.run(f"{program} {rule}")

    def queue(self, target: str = "") -> None:
        """Adds the manual's rules for a router and for a host, maybe with another queue target."""
        for line in FIREWALLS_PAGE.read_text().splitlines():
            if line.startswith("    iptables "):
                head, queues, usual = line.removeprefix("    iptables ").partition("NFQUEUE ")
                self.firewall(head + queues + (target if target and queues else usual))
