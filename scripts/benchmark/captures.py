"""The captures that are made for measuring. Those that take long are kept in ~/.cache/fyke."""
import os
import socket
import struct
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from random import Random

from packets import CLIENT, START, connection, pcap, request, response, udp

from .costs import output
from .figures import Skipped

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fyke" / "workloads"
SMALLEST_PAYLOAD = 18  # Of UDP, in a frame of 64 bytes with its check sequence.
FIRST_ADDRESS = 10 << 24


def write(path: Path, frames: Iterable[bytes]) -> Path:
    """The frames are a microsecond apart, so that no flow times out."""
    with path.open("wb") as file:
        file.write(pcap([]))
        for index, frame in enumerate(frames):
            seconds, micros = divmod(index, 10 ** 6)
            file.write(struct.pack("<IIII", START + seconds, micros, len(frame), len(frame)))
            file.write(frame)
    return path


def cached(name: str, make: Callable[[Path], object]) -> Path:
    path = CACHE / f"{name}.pcap"
    if not path.exists():
        print(f"Making {path}", file=sys.stderr)
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        make(partial)
        partial.rename(path)
    return path


def warmed(path: Path) -> Path:
    """For just before a timed run, which must not pay for the disk."""
    with path.open("rb") as file:
        while file.read(1 << 20):
            pass
    return path


def workload(tool: Path, kind: str, megabytes: int, seed: int) -> Path:
    def make(path: Path) -> None:
        if not tool.exists():
            raise Skipped("FYKE_SHARED does not name the corpus")
        output([sys.executable, tool, kind, path, f"--megabytes={megabytes}", f"--seed={seed}"])

    return cached(f"{kind}-{megabytes}" + (f"-seed{seed}" if seed != 1 else ""), make)


def repeated(path: Path, times: int, seconds_apart: int, to: Path) -> Path:
    """A little-endian pcap, played again and again."""
    data = bytearray(path.read_bytes())
    header_size = len(pcap([]))
    with to.open("wb") as file:
        file.write(data[:header_size])
        for _ in range(times):
            file.write(memoryview(data)[header_size:])
            at = header_size
            while at < len(data):
                seconds, _, size = struct.unpack_from("<III", data, at)
                struct.pack_into("<I", data, at, seconds + seconds_apart)
                at += 16 + size
    return to


def empty() -> Path:
    """But for one frame, without which Suricata does not start."""
    return cached("one-frame", lambda path: write(path, [udp(b"")]))


def small_frames(count: int, flows: int) -> Iterator[bytes]:
    rng = Random(1)
    frames = [udp(rng.randbytes(SMALLEST_PAYLOAD),
                  source=socket.inet_ntoa((FIRST_ADDRESS + flow).to_bytes(4, "big")))
              for flow in range(flows)]
    return (rng.choice(frames) for _ in range(count))


def open_flows(count: int) -> Iterator[bytes]:
    """Each makes an HTTP request, gets its answer and stays open. The checksums are wrong."""
    closing_frames = 3
    frames = connection(request("/"), response(b"hello"))[:-closing_frames]
    client = socket.inet_aton(CLIENT)
    for flow in range(count):
        address = (FIRST_ADDRESS + flow).to_bytes(4, "big")
        for frame in frames:
            yield frame.replace(client, address, 1)
