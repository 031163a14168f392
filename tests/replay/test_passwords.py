"""No message repeats a password, wherever it was written."""
import socket
import threading

import pytest
from cli import fyke, replay

URL = "redis://u:hunter2@127.0.0.1:1"


def says_no_secret(done):
    assert "error" in done.err and "hunter" not in done.err + done.out, done.err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("text", [
    f"alerts:\n  reddis: {URL}", f"redis: {URL}", f"alerts: {URL}", f"alerts:\n  redis:{URL}",
    f"alerts:\n  redis {URL}", f"alerts:\n\tredis: {URL}", f"alerts:\n  redis: '{URL}",
    f"alerts:\n  redis: [{URL}]", f"alerts:\n  redis: !{URL}", f"alerts:\n  redis: {URL}0000000",
    f"alerts:\n  redis: {URL}\n  redis: {URL}", f"alerts:\n  utc: true\n    {URL}",
    f"alerts: {{utc: 2, redis: '{URL}'}}", f"alerts: {{redis: '{URL}', utc: 2}}",
    f"alerts:\n  {URL}: 1", f"fail: {URL}", f"metrics: {URL}", f"rules: {URL}",
    f"bypass: '{URL.replace('u:', 'u:a,')}'", "fail: maybe  # the password is hunter2",
    f"alerts:\n  reddis: redis://u:{'hunter2' * 30}@host",
    "alerts: {redis: redis://u:a,hunter2@host}",
    'alerts:\n  redis: "redis://u:hunter\\q2@host"',
    "alerts:\n  redis: redis://u:hunter2: x@host", "alerts:\n  redis: u:hunter2@host",
    "alerts:\n  redis: rediss://:hunter2@host", "alerts:\n  redis: redis://u:hunter2",
    "alerts:\n  redis: redis+unix://:hunter2/run/redis.sock",
    "alerts:\n  redis: redis://host?stream=a&password=hunter2",
    "alerts:\n  redis:\n    password: hunter2", "alerts:\n  redis:\n    - hunter2",
    "alerts:\n  redis: >\n    hunter2", "alerts:\n  pw: hunter2",
    "alerts:\n  pass: hunter2", "alerts:\n  auth: hunter2", "alerts:\n  login: hunter2",
    "alerts:\n  pw:\n    'hunter2",
    "FYKE_REDIS_PASSWORD: hunter2", "FYKE_REDIS_PASSWORD=hunter2"])
def test_an_error_in_the_settings(tmp_path, text, encoding):
    (tmp_path / "fyke.yaml").write_text(text, encoding)
    says_no_secret(fyke("check", "-c", tmp_path / "fyke.yaml", status=2))


def test_the_error_still_points_and_helps(tmp_path):
    (tmp_path / "fyke.yaml").write_text(f"alerts:\n  reddis: {URL}\n  utc: maybe")
    said = fyke("check", "-c", tmp_path / "fyke.yaml", status=2).err
    assert "unknown key 'alerts.reddis'\n    reddis: ***\n    ^~~~~~\n" in said
    assert "did you mean 'redis'?" in said and "not 'maybe'\n    utc: maybe\n" in said


@pytest.mark.parametrize("arguments", [
    f"check --reddis {URL}", f"check --reddis={URL}", f"check -l a {URL}", f"check -A {URL}",
    f"check -c {URL}", f"check -R {URL}", f"check --redis {URL}/x", f"replay {URL}", URL,
    f"check --redis {URL} --redis {URL}", f"alerts {URL}", f"alerts {URL.upper()[:5]}{URL[5:]}",
    "alerts rdis://u:hunter2@host", "alerts u:hunter2@host", "alerts redis:/:hunter2@host",
    "check --redis-password hunter2", "check --password=hunter2", f"ctl monitor {URL}",
    "check -l a redis://host?password=hunter2", "check -l a redis://:hunter2"])
def test_an_error_in_the_flags(arguments):
    says_no_secret(fyke(*arguments.split(), status=2))


def test_settings_that_are_given_as_rules(tmp_path):
    (tmp_path / "fyke.yaml").write_text(f"alerts:\n  redis: redis://u:{'hunter2' * 30}@host\n")
    says_no_secret(fyke("check", "-R", tmp_path / "fyke.yaml", status=2))


def test_a_rule_with_an_address_in_it_is_still_quoted():
    text = 'alert tcp any any -> any any (content:"a@b"; content:"http://a:1/"; what; sid:1;)'
    assert 'content:"a@b"' in fyke("check", "--rule", text, status=2).err


def test_a_server_that_repeats_the_login(tmp_path, capture):
    def answer():
        while True:
            try:
                client = server.accept()[0]
            except OSError:
                return
            with client:
                client.recv(999)
                client.sendall(b"-ERR unknown command 'AUTH', with args: 'hunter\r\n")

    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(tmp_path / "redis"))
        server.listen()
        threading.Thread(target=answer, daemon=True).start()
        url = f"redis+unix://:hunter2@{tmp_path}/redis"
        for done in fyke("alerts", url, status=2), replay("--redis", url, capture, status=1):
            says_no_secret(done)
            assert "unknown command" in done.err
        server.shutdown(socket.SHUT_RDWR)
