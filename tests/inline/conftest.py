import subprocess

import pytest
from network import Network


@pytest.fixture
def net(tmp_path):
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode != 0:
        pytest.skip("making network namespaces takes root")
    with Network(tmp_path) as network:
        network.build()
        yield network
