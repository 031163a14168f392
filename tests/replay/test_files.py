"""Hash lists as people save them, and the folder that `filestore` writes."""
import hashlib
import stat

from cli import fyke, rule
from packets import connection, request, response, write_pcap

ANY = "http any any -> any any"


def downloads(tmp_path, *bodies):
    hostile = 'Content-Disposition: attachment; filename="../../escaped"'
    turns = [turn for body in bodies for turn in (request("/f"), response(body, hostile))]
    return write_pcap(tmp_path / "files.pcap", connection(*turns))


def store(tmp_path, capture, settings="", **options):
    (tmp_path / "fyke.yaml").write_text(f"files: {{directory: store, {settings}}}")
    return fyke("replay", "-A", "json", "-c", tmp_path / "fyke.yaml",
                "--rule", rule("filestore;", header=ANY), capture, **options)


def stored(tmp_path):
    return {path.name: path.read_bytes() for path in (tmp_path / "store").glob("*/*")}


def by_hash(*bodies):
    return {hashlib.sha256(body).hexdigest(): body for body in bodies}


def test_a_hash_list_loads_as_it_was_saved_and_names_a_bad_line(tmp_path):
    one, two = (hashlib.md5(body).hexdigest() for body in (b"one", b"two"))
    (tmp_path / "bad.md5").write_bytes(
        f"\ufeff{one.upper()}\r\n\r\n# a note\r\n{two}  two.exe\r\n{two[:9]}\r\n".encode())
    (tmp_path / "a.rules").write_text(rule("filemd5:bad.md5;", header=ANY))
    done = fyke("replay", "-A", "json", "-R", tmp_path / "a.rules",
                downloads(tmp_path, b"one", b"two", b"three"), status=1)
    assert done.sids == [1, 1]
    assert "bad.md5:5" in done.err and "32 hexadecimal digits" in done.err


def test_files_are_stored_under_their_hashes_for_the_user_alone(tmp_path):
    large = bytes(range(256)) * 1000
    done = store(tmp_path, downloads(tmp_path, b"one", large, b"one"), cwd=tmp_path)
    assert stored(tmp_path) == by_hash(b"one", large)
    assert done.counts["files stored"] == 3
    for path in [tmp_path / "store", *(tmp_path / "store").rglob("*")]:
        assert stat.S_IMODE(path.stat().st_mode) == (0o700 if path.is_dir() else 0o600)
    assert not list(tmp_path.parent.rglob("escaped"))


def test_quotas_hold_across_runs_and_what_they_keep_out_is_counted(tmp_path):
    quotas = "largest: 1 KiB, quota: 8 KiB"
    done = store(tmp_path, downloads(tmp_path, b"x" * 1025, b"one"), quotas)
    assert done.counts["files not stored.too_large"] == 1
    done = store(tmp_path, downloads(tmp_path, b"two", b"three"), quotas)
    assert done.counts["files not stored.over_quota"] == 1
    assert done.sids == [1, 1]
    assert stored(tmp_path) == by_hash(b"one", b"two")


def test_without_a_folder_rules_alert_and_nothing_is_stored(tmp_path):
    capture = downloads(tmp_path, b"one")
    done = fyke("replay", "-A", "json", "--rule", rule("filestore;", header=ANY), capture,
                cwd=tmp_path)
    assert done.sids == [1]
    assert "files.directory" in done.err
    assert list(tmp_path.iterdir()) == [capture]


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "store").write_text("")
    done = store(tmp_path, downloads(tmp_path, b"one"), status=2)
    assert "cannot store files in" in done.err
