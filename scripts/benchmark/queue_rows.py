"""The rows on a router's Netfilter queue, and those on overload."""
import contextlib
import os
import select
import socket
import tarfile
import time
from collections.abc import Iterator
from functools import partial

from namespaces import PATIENCE, XDP_PAIR, Namespaces, may_make_namespaces
from packets import SERVER, udp

from .costs import Command, program
from .figures import Failed, Figure, Goal, Skipped, amount, ratio
from .forwarders import cores, forwarding, running
from .session import Rules, Session
from .wire_rows import download

ROUTER_MAC = "02:00:00:00:00:02"  # To which packets.py addresses its frames.
PORTS = {"AF_PACKET": ["-i", "west:east"], "AF_XDP": ["-i", XDP_PAIR],
         "NFQUEUE": ["--nfqueue", "0"]}
OVERLOAD = 10
BURSTS, BURST_FRAMES = 3, 10_000
DRAIN_SECONDS = 0.2  # With no frame for so long, the queue is empty.
PAUSE_SECONDS = 1  # fyke forgets overload after a second.


def choose_queue(net: Namespaces, queue: int) -> None:
    net.firewall(f"-t security -R fyke 3 -j NFQUEUE --queue-num {queue}")


@contextlib.contextmanager
def routing(*commands: Command) -> Iterator[Namespaces]:
    """As `forwarding`, with a command on each queue of a router that translates addresses."""
    if not may_make_namespaces():
        raise Skipped("making network namespaces takes root")
    with Namespaces() as net:
        net.build()
        net.route()
        net.sensor.run(f"ip link set west address {ROUTER_MAC}")
        net.firewall("-t nat -A POSTROUTING -o east -j MASQUERADE")
        net.queue()
        wire = net.enter_context(net.client.raw_socket("wire"))

        def crosses(listener: socket.socket) -> bool:
            wire.send(udp(b"ready?", listener.getsockname()[1]))
            return bool(select.select([listener], [], [], 0)[0])

        for queue, command in enumerate(commands):
            choose_queue(net, queue)
            listener = net.enter_context(net.server.socket(type=socket.SOCK_DGRAM))
            listener.bind((SERVER, 0))
            pinned: Command = ["taskset", "-c", str(cores().forwarder), *command]
            net.enter_context(running(net.sensor, pinned, partial(crosses, listener)))
        net.callback(os.sched_setaffinity, 0, os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores().ends})
        yield net


def on_queue(session: Session) -> dict[str, Command]:
    """Both sensors get ET Open for Suricata, and the client as HOME_NET."""
    archive = Rules("ET Open", session.shared / "corpus" / "rules" / "et-open-suricata.tar.gz")
    rules, settings = session.scratch / "et.rules", session.scratch / "closed.yaml"
    with tarfile.open(archive.found()) as files:
        parts = (files.extractfile(each) for each in files if each.name.endswith(".rules"))
        rules.write_bytes(b"\n".join(part.read() for part in parts if part))
    home = "[203.0.113.0/24]"
    settings.write_text(f'fail: closed\nvariables: {{HOME_NET: "{home}", '
                        'EXTERNAL_NET: "!$HOME_NET"}\n')
    return {
        "fyke": [program(session.fyke), "run", "--nfqueue", "0", "-c", settings, "-R", rules, "-q",
                 "--socket", session.scratch / "socket"],
        "Suricata": [program("suricata"), "-q", "1", "--runmode", "workers", "-S", rules,
                     "-l", session.scratch, "--set", f"vars.address-groups.HOME_NET={home}",
                     "--set", "nfq.batchcount=20", "--set", "unix-command.enabled=no",
                     "--set", "stream.reassembly.depth=0"],
        "accepting alone": [program(session.tools / "accept_queue"), "2"]}


def nfqueue(session: Session) -> Iterator[Figure]:
    def side(net: Namespaces, queue: int, _: int) -> float:
        choose_queue(net, queue)
        return download(net, session.seconds)

    commands = on_queue(session)
    with routing(*commands.values()) as net:
        for links in "without offloads", "with offloads":
            rates = session.take_turns({name: partial(side, net, queue)
                                        for queue, name in enumerate(commands)})
            for peer, goal in ("Suricata", Goal(2)), ("accepting alone", None):
                yield ratio(f"NFQUEUE goodput / that of {peer}, {links}", rates["fyke"],
                            rates[peer], "Gbit/s", goal)
            for host, interface in net.links:
                host.offload(interface)


def send_paced(net: Namespaces, frame: bytes, count: int, rate: float) -> None:
    with net.client.raw_socket("wire") as wire:
        wire.setblocking(True)
        start = time.perf_counter()
        for number in range(count):
            while time.perf_counter() < start + number / rate:
                continue
            wire.send(frame)
    if time.perf_counter() - start > 1.25 * count / rate:
        raise Skipped(f"this machine cannot send {rate:.0f} frames a second")


def loss(net: Namespaces, frame: bytes, rate: float, bursts: int, count: int) -> float:
    arrived = partial(net.server.count, "wire", "rx_packets")
    before = arrived()
    for _ in range(bursts):
        send_paced(net, frame, count, rate)
        so_far = -1
        while so_far < (so_far := arrived()):
            time.sleep(DRAIN_SECONDS)
        time.sleep(PAUSE_SECONDS)
    return 100 - 100 * (arrived() - before) / (bursts * count)


def losses(session: Session, port: str) -> tuple[float, float]:
    """In percent of the frames sent, steadily and in bursts. Costly rules make the worker slow
    enough for Python to overload it."""
    rules = session.scratch / "slow.rules"
    rules.write_text("".join(
        f'alert udp any any -> any any (content:"aaaa"; pcre:"/a[ab]{{{n}}}[^a]/"; sid:{n};)\n'
        for n in range(1, 101)))
    command: Command = [program(session.fyke), "run", "-R", rules, "-q", *PORTS[port],
                        "--socket", session.scratch / "socket", "--cores", str(cores().forwarder)]
    frame = udp(b"a" * 1400)
    sensor = routing(command) if port == "NFQUEUE" else forwarding(command)
    with sensor as net, net.server.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind((SERVER, 9))
        time.sleep(PAUSE_SECONDS)
        rate = OVERLOAD * worker_rate(net, frame)
        return (loss(net, frame, rate, 1, int(rate * session.seconds)),
                loss(net, frame, rate, BURSTS, BURST_FRAMES))


def worker_rate(net: Namespaces, frame: bytes) -> float:
    """In frames a second, from a burst that is too short to be shed."""
    count, arrived = 500, partial(net.server.count, "wire", "rx_packets")
    enough, start = arrived() + count, time.perf_counter()
    with net.client.raw_socket("wire") as wire:
        for _ in range(count):
            wire.send(frame)
    while arrived() < enough:
        if time.perf_counter() > start + PATIENCE:
            raise Failed("a frame was not forwarded")
    return count / (time.perf_counter() - start)


def overload(session: Session) -> Iterator[Figure]:
    for port in PORTS:
        runs = [losses(session, port) for _ in range(session.runs)]
        for load, lost in zip(("steady", "in bursts"), zip(*runs)):
            yield amount(f"Frames lost at ten times a worker's load, {load}, {port}",
                         [max(each, 0) for each in lost], "%")
