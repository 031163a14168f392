"""Rule input beyond a limit, met by a running fyke."""
from cli import rule
from network import EVIL


def test_a_reload_beyond_a_limit_leaves_the_old_rules_running(net, tmp_path):
    script = tmp_path / "snort.lua"
    script.write_text(f"ips = {{ rules = '{rule(action='drop')}' }}")
    sensor = net.start_fyke("-c", script)
    for text, cause in [(f"ips = {{ rules = '{rule()}', include = '/dev/zero' }}", "4 MiB"),
                        ("while true do end", "steps"),
                        ("s = 'x' while true do s = s .. s end", "memory")]:
        script.write_text(text)
        said = sensor.ctl("reload", "--force", status=2).err
        assert cause in said and "the old rules still run" in said and not net.crosses(EVIL)
    assert sensor.stop().sids == [1, 1, 1]
