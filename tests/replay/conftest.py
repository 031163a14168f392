import pytest
from packets import udp, write_pcap


@pytest.fixture
def capture(tmp_path):
    """Three datagrams, of which the second matches the default rule."""
    return write_pcap(tmp_path / "three.pcap", [udp(b"good"), udp(b"evil"), udp(b"fine", port=53)])
