"""Debian's kernel in QEMU, emulated in software, between a client and a server in namespaces:

    client (NAME) <-tap-> (a NIC) guest (another) <-tap-> (NAME) server

There is such a pair of NICs for each name in MODELS. No frame leaves the namespaces.
"""
import fcntl
import lzma
import os
import re
import shutil
import socket
import struct
import subprocess
import time
from pathlib import Path

from cli import CACHE
from namespaces import Host, Namespaces
from packets import CLIENT, SERVER

PATIENCE = 180
MODELS = {"virtio": "virtio-net-pci,disable-legacy=on,iommu_platform=on,host_mtu=9000",
          "e1000": "e1000", "vmxnet3": "vmxnet3"}
EARLY_MODULES = "virtio_pci 9pnet_virtio 9p virtio_blk crc32c_generic ext4".split()

# Runs each line that comes on the second serial port.
AGENT = """exec <>/dev/ttyS1 >&0 2>&0
stty raw -echo
echo @status 0
while read -r line; do sh -c "$line" </dev/null; echo @status $?; done
"""

# With a disk, it starts that system. Otherwise the guest has the host's /usr, read-only.
INIT = """#!/busybox sh
export PATH=/usr/sbin:/usr/bin
/busybox mount -t devtmpfs dev /dev
for module in /early/*; do /busybox insmod $module; done
share() { /busybox mount -t 9p -o ro,cache=loose,msize=512000 $1 $2; }
if /busybox mount -t ext4 /dev/vda /mnt 2>/dev/null; then
    share modules /mnt/lib/modules
    exec /busybox switch_root /mnt /lib/systemd/systemd
fi
share usr /usr
share modules /kernel/lib/modules
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t tmpfs tmp /tmp
echo /modprobe >/proc/sys/kernel/modprobe
chmod 755 /
exec /bin/sh /agent
"""


def output(*command: str | Path, cwd: Path | None = None) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True, cwd=cwd).stdout


def debians_kernel() -> Path:
    """Its package, unpacked among the tests' cache and not installed."""
    found = re.search(r"Depends: (linux-image-\S+)", output("apt-cache", "depends",
                                                            "linux-image-amd64"))
    assert found, "apt knows of no kernel"
    folder = CACHE / found[1]
    if not list(folder.glob("lib/modules/*/modules.dep")):
        folder.mkdir(parents=True, exist_ok=True)
        output("apt-get", "download", found[1], cwd=folder)
        package = next(folder.glob("*.deb"))
        output("dpkg-deb", "--extract", package, folder)
        package.unlink()
        if not (folder / "lib").exists():
            (folder / "lib").symlink_to("usr/lib")
        output("depmod", "--basedir", folder, found[1].removeprefix("linux-image-"))
    return folder


def make_initramfs(kernel: Path, folder: Path, programs: list[Path]) -> Path:
    root = folder / "initramfs"
    for name in "dev early etc kernel/lib/modules mnt proc run sys tmp usr var".split():
        (root / name).mkdir(parents=True)
    for name in "bin", "sbin", "lib", "lib64":
        (root / name).symlink_to(f"usr/{name}")
    listing = output("modprobe", "--dirname", kernel, "--all", "--show-depends", "--set-version",
                     next(kernel.glob("lib/modules/*")).name, *EARLY_MODULES)
    for number, path in enumerate(dict.fromkeys(re.findall(r"insmod (\S+)", listing))):
        module = Path(path).read_bytes()
        (root / "early" / f"{number:02}").write_bytes(
            lzma.decompress(module) if path.endswith(".xz") else module)
    for name, text in ("init", INIT), ("agent", AGENT), (
            "modprobe", '#!/bin/sh\nexec /sbin/modprobe --dirname /kernel "$@"\n'):
        (root / name).write_text(text)
        (root / name).chmod(0o755)
    for program in Path("/bin/busybox"), *programs:
        shutil.copy(program, root)
    output("sh", "-c", "find . | /bin/busybox cpio -o -H newc >../initramfs.cpio", cwd=root)
    return folder / "initramfs.cpio"


class Guest(Namespaces):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder

    def boot(self, programs: list[Path], disk: Path | None = None) -> None:
        """The programs are put in its root folder."""
        for host in self.client, self.sensor, self.server:
            self.add(host)
        kernel = debians_kernel()
        command = [*self.sensor.enter, "qemu-system-x86_64", "-accel", "tcg", "-M", "q35",
                   "-cpu", "Westmere", "-m", "2560", "-nodefaults", "-display", "none",
                   "-no-reboot", "-device", "intel-iommu,aw-bits=48",
                   "-kernel", str(next(kernel.glob("boot/vmlinuz-*"))),
                   "-initrd", str(make_initramfs(kernel, self.folder, programs)),
                   "-append", "console=ttyS0 panic=-1 intel_iommu=on iommu=pt hugepages=256 "
                   "mitigations=off net.ifnames=0 quiet",
                   "-serial", f"file:{self.folder}/console"]
        for tag, path in ("usr", "/usr"), ("modules", kernel / "lib" / "modules"):
            command += ["-virtfs", f"local,path={path},mount_tag={tag},security_model=none,"
                        "readonly=on"]
        command += ["-drive", f"file={disk},format=raw,if=virtio,cache=unsafe"] if disk else []
        self.shell, self.monitor = self.plug(command, "-serial"), self.plug(command, "-monitor")
        for name, model in MODELS.items():
            for side, host in enumerate((self.client, self.server)):
                command += ["-netdev", f"tap,id={name}{side},fd={self.add_tap(host, name)}",
                            "-device", f"{model},netdev={name}{side},romfile=,"
                            f"addr={self.address(name, side)[8:]}"]
        qemu = subprocess.Popen(command, close_fds=False, stdin=subprocess.DEVNULL)
        self.callback(qemu.wait)
        self.callback(qemu.kill)
        self.answer()

    def plug(self, command: list[str], option: str) -> socket.socket:
        """Gives QEMU one end of a socket as that device, and returns the other."""
        ours, its = map(self.enter_context, socket.socketpair())
        its.set_inheritable(True)
        ours.settimeout(PATIENCE)
        command += ["-chardev", f"socket,id=fd{its.fileno()},fd={its.fileno()}",
                    option, f"chardev:fd{its.fileno()}"]
        return ours

    def add_tap(self, host: Host, name: str) -> int:
        tunsetiff, tap_with_offloads = 0x400454CA, 0x5002
        with host.inside():
            tap = os.open("/dev/net/tun", os.O_RDWR)
        self.callback(os.close, tap)
        fcntl.ioctl(tap, tunsetiff, struct.pack("16sH22x", name.encode(), tap_with_offloads))
        os.set_inheritable(tap, True)
        return tap

    @staticmethod
    def address(name: str, side: int) -> str:
        """On the guest's PCI bus. Side 0 is the client's."""
        return f"0000:00:{0x10 + 2 * list(MODELS).index(name) + side:x}.0"

    def pair(self, name: str) -> str:
        return f"{self.address(name, 0)}:{self.address(name, 1)}"

    def use(self, name: str, mtu: int = 1500) -> None:
        """Has the client and the server talk through that pair of NICs."""
        for host, own, peer in (self.client, CLIENT, SERVER), (self.server, SERVER, CLIENT):
            for each in MODELS:
                host.run(f"ip address flush dev {each}")
                host.run(f"ip link set {each} down")
            host.run(f"ip link set {name} mtu {mtu} up")
            host.run(f"ip address add {own} peer {peer} dev {name}")

    def bind(self, name: str, driver: str) -> None:
        for side in 0, 1:
            address = self.address(name, side)
            self.run(f"cd /sys/bus/pci/devices/{address} && echo {driver} >driver_override && "
                     f"{{ ! test -e driver || echo {address} >driver/unbind; }} && "
                     f"echo {address} >/sys/bus/pci/drivers_probe")

    def rename(self, name: str, side: int, interface: str) -> None:
        """Brings up the kernel's interface for a virtio NIC."""
        self.run(f"ip link set $(ls /sys/bus/pci/devices/{self.address(name, side)}/*/net) "
                 f"name {interface} mtu 1500 up")

    def set_link(self, name: str, side: int, is_up: bool) -> None:
        self.monitor.sendall(f"set_link {name}{side} {'on' if is_up else 'off'}\n".encode())

    def answer(self) -> tuple[int, str]:
        text = ""
        while not (end := re.search(r"@status (\d+)\s$", text)):
            try:
                text += self.shell.recv(65536).decode(errors="replace")
            except TimeoutError:
                raise AssertionError(text + (self.folder / "console").read_text()) from None
        return int(end[1]), text[:end.start()]

    def run(self, line: str, status: int | None = 0) -> str:
        """Returns all that the line of shell prints."""
        self.shell.sendall(line.encode() + b"\n")
        found, text = self.answer()
        assert status in (found, None), f"{line}\n{text}"
        return text

    def write(self, path: str, text: str) -> None:
        self.run(f"echo {text.encode().hex().upper()} | basenc --base16 --decode >{path}")

    def wait_for(self, text: str, line: str) -> str:
        deadline = time.monotonic() + PATIENCE
        while text not in (printed := self.run(line, None)):
            assert time.monotonic() < deadline, printed
            time.sleep(0.3)
        return printed

    def connect(self) -> tuple[socket.socket, socket.socket]:
        """The two ends of a new TCP connection through the guest."""
        with self.server.socket() as listener:
            listener.bind((SERVER, 0))
            listener.listen()
            client = self.enter_context(self.client.socket())
            client.connect(listener.getsockname())
            server = self.enter_context(listener.accept()[0])
        server.settimeout(client.gettimeout())
        return client, server
