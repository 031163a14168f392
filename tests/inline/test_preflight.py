"""`fyke check` and `fyke run` name what would ruin a deployment, and the cure works."""
import re

import pytest
from cli import fyke, rule


def check(net, *arguments, before=(), status):
    return fyke("check", "--rule", rule(), *arguments, before=[*net.sensor.enter, *before],
                status=status).err


def test_each_printed_command_cures_its_fault(net):
    for fault in ("ip link set east down", "ip link set west mtu 9000",
                  "ip link add br0 type bridge", "ip link set west master br0"):
        net.sensor.run(fault)
    cures = re.findall("`(.+?)`", check(net, "-i", "west:east", status=2))
    assert len(cures) == 3
    for cure in cures:
        net.sensor.run(cure)
    assert "warning" not in check(net, "-i", "west:east", status=0)


def test_a_missing_link_and_too_little_memory_are_warned_of(net, tmp_path):
    net.server.run("ip link set wire down")
    (tmp_path / "fyke.yaml").write_text("limits: {memory: 1024 GiB}")
    said = check(net, "-i", "west:east", "-c", tmp_path / "fyke.yaml", status=1)
    assert "east has no link" in said and "set `limits: {memory: " in said


def test_a_join_is_refused_on_a_port_that_the_machine_uses(net):
    net.sensor.run("ip address add 169.254.1.1/16 dev west")
    check(net, "-i", "west:east", "--join", status=0)
    for use in ("ip address add 192.0.2.9/24 dev west label west:1", "ip link add br0 type bridge",
                "ip link set east master br0"):
        net.sensor.run(use)
    said = check(net, "-i", "west:east", "--join", status=2)
    assert "west has the address 192.0.2.9" in said and "east carries br0" in said


@pytest.mark.parametrize("version, forwarding, uses", [
    ("IPv4", "ipv4/ip_forward", ["address add 192.0.2.1/32", "route add 192.0.2.0/24"]),
    ("IPv6", "ipv6/conf/all/forwarding",
     ["address add 2001:db8::1/128", "route add 2001:db8::/64 via fe80::1"])])
def test_ports_that_the_kernel_routes_between_are_refused(net, version, forwarding, uses):
    net.sensor.set("ipv6/conf/east/disable_ipv6", 0)
    for use in uses:
        net.sensor.set(forwarding, 1)
        check(net, "-i", "west:east", status=0)
        net.sensor.run(f"ip {use} dev east")
        said = check(net, "-i", "west:east", status=2)
        assert f"the kernel routes {version} on east" in said and "--nfqueue" in said
        check(net, "-i", "east", status=0)
        net.sensor.set(forwarding, 0)
        check(net, "-i", "west:east", status=0)
        net.sensor.run(f"ip {use.replace(' add ', ' delete ')} dev east")


def test_a_card_needs_drivers_and_huge_pages(net, tmp_path):
    """The card is a folder, put in the place of the machine's own in a mount namespace."""
    card = tmp_path / "devices" / "0000:7f:00.0"
    card.mkdir(parents=True)
    (card / "driver").symlink_to("../../drivers/ixgbe")
    pages = tmp_path / "pages" / "hugepages-2048kB" / "nr_hugepages"
    pages.parent.mkdir(parents=True)
    pages.write_text("0\n")
    pretend = ["sh", "-c", 'mount --bind "$0/devices" /sys/bus/pci/devices && '
               'mount --bind "$0/pages" /sys/kernel/mm/hugepages && exec "$@"', tmp_path]

    said = check(net, "-i", "7f:00.0", before=pretend, status=2)
    assert "bound to ixgbe" in said and "dpdk-devbind.py --bind vfio-pci 0000:7f:00.0" in said
    assert "dpdk-hugepages.py --setup 1G" in said
    (card / "driver").unlink()
    (card / "driver").symlink_to("../../drivers/vfio-pci")
    pages.write_text("512\n")
    assert "port 0000:7f:00.0" in check(net, "-i", "7f:00.0", before=pretend, status=0)

    (card / "driver").unlink()
    (card / "driver").symlink_to("../../drivers/uio_pci_generic")
    (card / "config").touch()
    check(net, "-i", "7f:00.0", before=pretend, status=0)
    as_service = [*pretend, "setpriv", "--bounding-set=-sys_admin"]
    assert "only root can use" in check(net, "-i", "7f:00.0", before=as_service, status=2)

    (card / "vendor").write_text("0x1af4\n")
    (card / "device").write_text("0x1041\n")  # virtio-net
    check(net, "-i", "7f:00.0", before=pretend, status=0)
    (card / "device").write_text("0x1042\n")
    assert "no driver for 0000:7f:00.0 (1af4:1042); install its librte-net-*" in check(
        net, "-i", "7f:00.0", before=pretend, status=2)


def test_linuxs_own_xdma_module_is_not_taken_for_xilinxs(net, tmp_path):
    (tmp_path / "drivers" / "xdma").mkdir(parents=True)
    pretend = ["sh", "-c", 'mount --bind "$0/drivers" /sys/bus/platform/drivers && exec "$@"',
               tmp_path]
    assert "rmmod xdma" in check(net, "--engine", "fpga", "--device", tmp_path / "xdma0",
                                 before=pretend, status=2)


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize("before, ports, advice", [
    ("", "west:easy", "no interface is named easy; did you mean east?"),
    ("", "lo", "lo is down; bring it up with `ip link set lo up`"),
    ("", "west --join", "--join needs a pair of ports"),
    ("", "west --cores 1023", "may not run on core 1023"),
    ("setpriv --bounding-set=-net_raw", "west", "listening takes CAP_NET_RAW; run fyke as root"),
    ("setpriv --bounding-set=-net_admin", "west:east", "as the systemd service"),
])
def test_a_port_that_cannot_be_used_gets_advice(net, command, before, ports, advice):
    done = fyke(command, "-i", *ports.split(), before=net.sensor.enter + before.split(), status=2)
    assert advice in done.err
