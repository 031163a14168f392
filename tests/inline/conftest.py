import functools
import http.server
import socket
import socketserver
import threading

import pytest
from namespaces import XDP_PAIR, may_make_namespaces
from network import Network
from packets import SERVER


class DualStackServer(socketserver.ThreadingTCPServer):
    address_family = socket.AF_INET6


@pytest.fixture
def net(request, tmp_path):
    """fyke is on packet sockets, unless the test runs `on_both_kinds` of port."""
    if not may_make_namespaces():
        pytest.skip("making network namespaces takes root")
    with Network(tmp_path) as network:
        network.build()
        if getattr(request, "param", "") == "dpdk":
            if network.sensor.run("grep -qw XDP /proc/net/protocols", check=False).returncode != 0:
                pytest.skip("this kernel lacks AF_XDP")
            network.pair = XDP_PAIR
        yield network


@pytest.fixture
def router(net):
    """`net`, with the sensor as a router that masquerades the client, and fyke on its queues."""
    net.route()
    net.is_router = True
    if net.sensor.run("iptables -A INPUT -p 253 -j NFQUEUE", check=False).returncode != 0:
        pytest.skip("this machine lacks iptables or its NFQUEUE target")
    net.firewall("-t nat -A POSTROUTING -o east -j MASQUERADE")
    return net


@pytest.fixture
def site(net, tmp_path):
    (tmp_path / "hello").write_text("hello")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with net.server.inside():
        server = DualStackServer(("::", 80), handler)
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=[0.02]).start()
    yield tmp_path
    server.shutdown()
    server.server_close()


@pytest.fixture
def connect(net):
    """Opens a TCP connection through the sensor, and gives its two ends."""
    listener = net.enter_context(net.server.socket())
    listener.bind((SERVER, 7))
    listener.listen()

    def ends():
        client = net.enter_context(net.client.socket())
        client.connect((SERVER, 7))
        server = net.enter_context(listener.accept()[0])
        server.settimeout(client.gettimeout())
        return client, server
    return ends
