import pytest
from packets import udp, write_pcap
from pages import browser, page  # noqa: F401 (fixtures)


@pytest.fixture
def capture(tmp_path):
    """Three datagrams, of which the second matches the default rule."""
    return write_pcap(tmp_path / "three.pcap", [udp(b"good"), udp(b"evil"), udp(b"fine", port=53)])
