"""fyke on the NICs that QEMU emulates, through DPDK's drivers and through the kernel's."""
import concurrent.futures
import contextlib
import json
import platform
import random
import re
import select
import shutil
import socket
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
from cli import FYKE, Outcome, only_in_full, rule
from guest import MODELS, Guest
from namespaces import EAST, FIREWALLS_PAGE, WEST, may_make_namespaces
from packets import CLIENT, SERVER, udp

pytestmark = only_in_full

CAPABILITIES = "-all,+net_raw,+net_admin,+ipc_lock"
AS_SERVICE = (f"setpriv --reuid=990 --regid=990 --clear-groups --bounding-set={CAPABILITIES} "
              f"--inh-caps={CAPABILITIES} --ambient-caps={CAPABILITIES}")
TCP = "tcp any any -> any any"
RULES = [rule(action="block", header=TCP), rule('content:"refuse";', "reject", TCP, 2),
         *(rule(f'content:"aaaa"; pcre:"/a[ab]{{{n}}}[^a]/";', sid=100 + n) for n in range(1, 9))]
DRIVERS = "$(echo /usr/lib/*/dpdk/pmds-*)"


@pytest.fixture(scope="module")
def guest(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Guest]:
    if not may_make_namespaces() or platform.machine() != "x86_64":
        pytest.skip("the guest takes root, on x86-64")
    if not shutil.which("qemu-system-x86_64"):
        pytest.skip("QEMU is not installed")
    with Guest(tmp_path_factory.mktemp("guest")) as made:
        made.boot([Path(FYKE)])
        made.run("/modprobe -a vfio-pci vfio_iommu_type1 uio_pci_generic virtio_net")
        made.write("/tmp/local.rules", "\n".join(RULES))
        # Loading all of DPDK's drivers would take most of the time.
        made.run(f"mkdir /run/drivers && for name in bus_pci bus_vdev mempool_ring net_virtio "
                 f"net_e1000 net_vmxnet3; do cp -a {DRIVERS}/librte_$name.so* /run/drivers; done "
                 f"&& mount --bind /run/drivers {DRIVERS}")
        yield made


@contextlib.contextmanager
def running(guest: Guest, where: str, settings: str = "", user: str = "") -> Iterator[None]:
    guest.write("/tmp/fyke.yaml", settings)
    guest.run(f"rm -f /tmp/log /tmp/sock*; ({user} /fyke run {where} -c /tmp/fyke.yaml "
              "-R /tmp/local.rules --socket /tmp/sock & echo $! >/tmp/pid; wait $!; "
              "echo status $?) >/tmp/log 2>&1 &")
    try:
        assert "status" not in guest.wait_for("\n", "grep -E '^(inline|status)' /tmp/log"), \
            guest.run("cat /tmp/log")
        yield
    finally:
        guest.run("kill $(cat /tmp/pid)", None)
        log = guest.wait_for("status ", "cat /tmp/log")
        print(log)
    assert "status 0" in log and Outcome(0, "", log).counts["forwarded"] > 0


def stats(guest: Guest) -> Any:
    return json.loads(guest.run("/fyke ctl stats --json --socket /tmp/sock"))


def forwards_and_blocks(guest: Guest) -> socket.socket:
    """Returns the server's end of the connection that was blocked."""
    client, server = guest.connect()
    data = random.Random(1).randbytes(500_000)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        for sender, receiver in (client, server), (server, client):
            pool.submit(sender.sendall, data)
            assert receiver.makefile("rb").read(len(data)) == data
    client.sendall(b"evil")
    guest.wait_for("[block]", "cat /tmp/log")

    ends = guest.connect()
    ends[0].sendall(b"refuse")
    for end in ends:
        with pytest.raises(ConnectionResetError):
            end.recv(1)
    assert not select.select([server], [], [], 0.5)[0]
    return server


def flood_until_shed(guest: Guest, name: str) -> None:
    frame, deadline = udp(b"a" * 1400, destination="198.51.100.1"), time.monotonic() + 60
    with guest.client.raw_socket(name) as wire:
        while (counts := stats(guest))["shed"] == 0:
            assert time.monotonic() < deadline, counts
            for _ in range(200):
                for _ in range(100):
                    wire.send(frame)
                time.sleep(0.005)


@pytest.mark.parametrize("name", MODELS)
def test_the_services_user_runs_a_card_through_vfio(guest: Guest, name: str) -> None:
    guest.use(name)
    guest.bind(name, "vfio-pci")
    said = guest.run(f"{AS_SERVICE} /fyke check -i {guest.pair(name)}", status=2)
    for cure in re.findall("`(chown .+?)`", said):
        guest.run(cure)
    with running(guest, f"-i {guest.pair(name)}", user=AS_SERVICE):
        blocked = forwards_and_blocks(guest)
        flood_until_shed(guest, name)
        assert not select.select([blocked], [], [], 0)[0]

        guest.set_link(name, 1, False)
        guest.wait_for(f"{guest.address(name, 1)} has lost its link", "cat /tmp/log")
        with guest.client.raw_socket(name) as wire:
            wire.send(udp(b"lost"))
        guest.wait_for("link_down", "/fyke ctl stats --socket /tmp/sock")
        guest.set_link(name, 1, True)
        guest.wait_for("has its link again", "cat /tmp/log")
        guest.connect()


@pytest.mark.parametrize("name", MODELS)
def test_root_forwards_jumbo_frames_with_two_workers(guest: Guest, name: str) -> None:
    guest.use(name, mtu=9000)
    guest.bind(name, "vfio-pci")
    with running(guest, f"-i {guest.pair(name)}",
                 "{dpdk: {mtu: 9000}, workers: {count: 2, steering: ports}}"):
        forwards_and_blocks(guest)
        counts = stats(guest)
        assert counts["bytes"] / counts["received"] > 1514 and counts["drops"]["oversized"] == 0


def test_only_root_runs_a_card_through_uio(guest: Guest) -> None:
    guest.use("e1000")
    guest.bind("e1000", "uio_pci_generic")
    where = f"-i {guest.pair('e1000')}"
    assert "only root can use" in guest.run(f"{AS_SERVICE} /fyke check {where}", status=2)
    with running(guest, where):
        forwards_and_blocks(guest)


def test_a_missing_driver_is_named(guest: Guest) -> None:
    guest.bind("vmxnet3", "vfio-pci")
    said = guest.run(f"unshare --mount sh -c 'mount -t tmpfs none {DRIVERS} && "
                     f"/fyke run -i {guest.pair('vmxnet3')}'", status=2)
    assert "librte-net-*" in said and "huge pages" not in said


@pytest.fixture
def interfaces(guest: Guest) -> None:
    """The virtio NICs, under the kernel's driver, as west and east."""
    guest.use("virtio")
    guest.bind("virtio", "virtio-pci")
    for side, name in enumerate(["west", "east"]):
        guest.rename("virtio", side, name)


@pytest.mark.parametrize("merging", ["on", "off"])
def test_virtio_interfaces_need_no_ethtool(guest: Guest, interfaces: None, merging: str) -> None:
    """With rx-gro-hw, which is on by default, the host hands over long frames."""
    assert "rx-gro-hw: on" in guest.run("ethtool -k west")
    guest.run(f"ethtool -K west rx-gro-hw {merging} && ethtool -K east rx-gro-hw {merging}")
    with running(guest, "-i west:east", user=AS_SERVICE):
        forwards_and_blocks(guest)
        counts = stats(guest)
        assert counts["bad_checksums"] == counts["drops"]["oversized"] == 0
        assert merging == "off" or counts["bytes"] / counts["received"] > 1514
        assert "warning" not in guest.run("cat /tmp/log")


def test_the_manuals_nftables_rules_work_on_a_router(guest: Guest, interfaces: None) -> None:
    for host, own, router, side in ((guest.client, CLIENT, WEST, "west"),
                                    (guest.server, SERVER, EAST, "east")):
        host.run("ip address flush dev virtio")
        host.run(f"ip address add {own}/24 dev virtio")
        host.run(f"ip route add default via {router}")
        guest.run(f"ip address add {router}/24 dev {side}")
    guest.write("/tmp/rules.nft", FIREWALLS_PAGE.read_text().split("```nft")[1].split("```")[0] +
                "table ip nat { chain out { type nat hook postrouting priority srcnat; "
                "masquerade; }; }\n")
    guest.run("nft -f /tmp/rules.nft && echo 1 >/proc/sys/net/ipv4/ip_forward")
    assert "--nfqueue" in guest.run("/fyke check -i west:east", status=2)
    with running(guest, "--nfqueue 0-1", user=AS_SERVICE):
        blocked = forwards_and_blocks(guest)
    assert blocked.getpeername()[0] == EAST
    guest.connect()
    assert not select.select([blocked], [], [], 3)[0]
    guest.run("nft flush ruleset && echo 0 >/proc/sys/net/ipv4/ip_forward")
