"""What the records of each protocol tell, and the passwords that they leave out."""
import base64
import hashlib
import struct

import pytest
from cli import fyke
from packets import client_hello, connection, pcap, request, response, sized, udp
from records import objects_of, of_type, records_of

EVERY_PACKET = "alert tcp any any -> any any (dsize:>0; sid:1;)"


def settings(tmp_path, text):
    (tmp_path / "fyke.yaml").write_text(f"alerts: {{{text}}}\n")
    return "-c", tmp_path / "fyke.yaml"


def test_dns_answers_have_the_form_of_their_types():
    def answer(kind, data):
        return b"\xc0\x0c" + struct.pack("!HHI", kind, 1, 60) + sized(2, data)

    message = (struct.pack("!6H", 7, 0x8403, 1, 3, 1, 0) + b"\1a\7example\0\0\xff\0\1"
               + answer(28, bytes(15) + b"\1") + answer(16, b"\3one\3two")
               + answer(33, struct.pack("!3H", 1, 2, 88) + b"\3kdc\xc0\x0e")
               + answer(6, b"\2ns\xc0\x0e\4root\xc0\x0e" + struct.pack("!5I", 1, 2, 3, 4, 5)))
    [dns] = objects_of([udp(message, port=53)], "dns")
    assert (dns["type"], dns["rcode"]) == ("response", "NXDOMAIN")
    assert (dns["aa"], dns["flags"]) == (True, "8403")
    assert dns["grouped"] == {
        "AAAA": ["0000:" * 7 + "0001"], "TXT": ["one", "two"],
        "SRV": [{"priority": 1, "weight": 2, "port": 88, "name": "kdc.example"}]}
    assert [each["rrtype"] for each in dns["answers"]] == ["AAAA", "TXT", "TXT", "SRV"]
    assert dns["authorities"][0]["soa"] == {"mname": "ns.example", "rname": "root.example",
                                            "serial": 1, "refresh": 2, "retry": 3, "expire": 4,
                                            "minimum": 5}


@pytest.mark.parametrize("mss", [1, 1460])
def test_http_pairs_pipelined_requests_and_passes_over_interim_responses(mss):
    moved = b"HTTP/1.1 302 Found\r\nLocation: /b\r\nContent-Length: 0\r\n\r\n"
    first, second = objects_of(connection(
        b"GET /a HTTP/1.1\r\nHost: Shop.Example:8080\r\n\r\n" + request("/b"),
        b"HTTP/1.1 100 Continue\r\n\r\n" + moved
        + response(b"abc", "Content-Type: text/html; x=y", "Content-Range: bytes 1-3/9"),
        mss=mss), "http")
    assert first == {"hostname": "shop.example", "http_port": 8080, "url": "/a", "status": 302,
                     "http_method": "GET", "protocol": "HTTP/1.1", "redirect": "/b", "length": 0}
    assert (second["url"], second["http_content_type"], second["length"]) == ("/b", "text/html", 3)
    assert second["content_range"] == {"raw": "bytes 1-3/9", "start": 1, "end": 3, "size": 9}


def test_snorts_formats_keep_the_host_as_it_was_sent():
    frames = connection(b"GET / HTTP/1.1\r\nHost: Shop.Example:8080\r\n\r\n")
    done = fyke("replay", "--rule", EVERY_PACKET, "-A", "json", "--fields", "all", "-",
                input=pcap(frames))
    assert done.alerts[0]["http_host"] == "Shop.Example:8080"
    http = fyke("alerts", "-A", "eve", "-", input=done.out.encode()).alerts[0]["http"]
    assert (http["hostname"], http["http_port"]) == ("shop.example", 8080)


def test_a_resumed_session_is_told_from_a_failed_one():
    hello = b"\x16\3\3" + sized(2, b"\2" + sized(3, b"\3\3" + bytes(32) + b"\0\xc0\x2f\0"))
    switch = b"\x14\3\3\0\1\1"
    [resumed] = objects_of(connection(client_hello("a.example"), hello + switch, switch), "tls")
    [failed] = objects_of(connection(client_hello("a.example"), hello), "tls")
    assert resumed == {**failed, "session_resumed": True}
    assert (failed["sni"], failed["version"], failed["ja3s"]["string"]) == (
        "a.example", "TLS 1.2", "771,49199,")
    assert failed["ja3"]["hash"] == hashlib.md5(b"771,49199,0,,").hexdigest()


def test_ssh_has_both_sides():
    offer = sized(4, b"\4\x14" + bytes(16) + b"".join(sized(4, bytes([c])) for c in b"khabcdef")
                  + bytes(17))
    frames = connection(b"SSH-2.0-Mine\r\n" + offer, b"SSH-2.0-Yours x\r\n", port=22)
    [ssh] = objects_of(frames, "ssh")
    assert ssh == {
        "client": {"proto_version": "2.0", "software_version": "Mine",
                   "hassh": {"string": "k;a;c;e", "hash": hashlib.md5(b"k;a;c;e").hexdigest()}},
        "server": {"proto_version": "2.0", "software_version": "Yours"}}


FTP = connection(b"", b"220 FTP ready\r\n", b"USER ann\r\nPASS hunter2\r\n",
                 b"331 More\r\n500 'PASS hunter2' not understood\r\n", b"hunter2\r\n",
                 b"500 What\r\n", b"pasv\r\n", b"227 At (192,0,2,80,4,1)\r\n", b"RETR a.txt\r\n",
                 b"150 Open\r\n226-One\r\n two\r\n226 Done\r\n", b"QUIT\r\n", port=21)


def test_ftp_pairs_commands_with_replies():
    greeting, user, password, typed, passive, fetch, last = objects_of(FTP, "ftp")
    assert greeting["reply"] == ["FTP ready"] and "command" not in greeting
    assert (user["command_data"], user["completion_code"]) == ("ann", ["331"])
    assert (password["command"], password["completion_code"]) == ("PASS", ["500"])
    assert typed["reply"] == ["What"]
    assert [passive[key] for key in ("command", "dynamic_port")] == ["PASV", 1025]
    assert passive["mode"] == "passive"
    assert fetch["completion_code"] == ["150", "226"]
    assert fetch["reply"] == ["Open", "One", "two", "Done"]
    assert (last["command"], last["reply_received"]) == ("QUIT", "no")


def test_an_ftp_transfer_is_a_named_file():
    transfer = connection(b"", b"text", port=1025, client_port=40001)
    records = records_of([*FTP, *transfer], "ftp,files")
    [transfer], [file] = of_type(records, "ftp_data"), of_type(records, "fileinfo")
    assert transfer["ftp_data"] == file["ftp_data"] == {"command": "RETR", "filename": "a.txt"}
    assert file["fileinfo"]["sha256"] == hashlib.sha256(b"text").hexdigest()


MAIL = connection(
    b"", b"220 SMTP\r\n", b"EHLO me\r\nAUTH PLAIN hunter2\r\n", b"250 OK\r\n235 OK\r\n",
    b"MAIL FROM:<a@x>\r\nRCPT TO:<b@y>\r\nDATA\r\n", b"250 OK\r\n250 OK\r\n354 Go\r\n",
    b'From: a@x\r\nTo: "B, b" <b@y>,\r\n c@y\r\nSubject: Bill\r\n'
    b"Content-Type: multipart/mixed; boundary=z\r\n\r\n--z\r\n\r\nhello\r\n--z\r\n"
    b"Content-Disposition: attachment; filename=bill.exe\r\nContent-Transfer-Encoding: base64\r\n"
    b"\r\n" + base64.b64encode(b"MZ evil") + b"\r\n--z--\r\n.\r\n", port=25)


def test_a_mail_has_its_envelope_headers_and_attachment():
    alert, file, mail = records_of(MAIL, "smtp,files",
                                   rule='alert smtp (file_data; content:"evil"; sid:1;)')
    assert alert["smtp"] == mail["smtp"]
    assert mail["smtp"] == {"helo": "me", "mail_from": "<a@x>", "rcpt_to": ["<b@y>"]}
    assert alert["email"] == file["email"] == mail["email"] == {
        "status": "PARSE_DONE", "from": "a@x", "to": ['"B, b" <b@y>', "c@y"], "subject": "Bill",
        "attachment": ["bill.exe"]}
    assert alert["files"][0]["filename"] == "bill.exe"
    assert file["fileinfo"]["sha256"] == hashlib.sha256(b"MZ evil").hexdigest()


def smb2(code, number, body, status=0):
    return sized(4, b"\xfeSMB\x40\0\0\0" + struct.pack("<IH10xQ4xIQ16x", status, code, number, 5, 9)
                 + body)


def test_smb_follows_a_file_from_its_share_to_its_close():
    share, name = (text.encode("utf-16le") for text in ("\\\\host\\docs", "größe 😀.exe"))
    file_id, data = bytes(range(16)), b"MZ evil"
    frames = connection(
        smb2(3, 1, struct.pack("<4xHH", 72, len(share)) + share), smb2(3, 1, b"\x10\0\1\0"),
        smb2(5, 2, struct.pack("<36xI4xHH8x", 2, 120, len(name)) + name),
        smb2(5, 2, bytes(64) + file_id + bytes(8)),
        smb2(9, 3, struct.pack("<2xHIQ", 112, len(data), 0) + file_id + bytes(16) + data),
        smb2(9, 3, bytes(16)), smb2(6, 4, bytes(8) + file_id), smb2(6, 4, bytes(60)),
        smb2(5, 5, bytes(56)), smb2(5, 5, bytes(8), status=0xC0000022), port=445)
    records = records_of(frames, "smb,files", rule='alert smb any any -> any any '
                         '(file.data; content:"evil"; sid:1;)')
    tree, create, write, close, denied = (each["smb"] for each in of_type(records, "smb"))
    assert (tree["share"], tree["share_type"], tree["tree_id"]) == ("\\\\host\\docs", "FILE", 5)
    assert (create["filename"], create["disposition"]) == ("größe 😀.exe", "FILE_CREATE")
    assert (write["filename"], write["share"], write["fuid"]) == (
        create["filename"], tree["share"], create["fuid"])
    assert close["command"] == "SMB2_COMMAND_CLOSE" and denied["status"] == "STATUS_ACCESS_DENIED"
    [alert], [file] = of_type(records, "alert"), of_type(records, "fileinfo")
    assert alert["app_proto"] == "smb" and alert["smb"]["fuid"] == write["fuid"]
    assert file["smb"] == write and file["fileinfo"]["sha256"] == hashlib.sha256(data).hexdigest()


def test_unanswered_smb_commands_leave_room_for_other_flows(tmp_path):
    setups = b"".join(smb2(1, number, struct.pack("<12xHH8x", 88, 8000) + bytes(8000))
                      for number in range(100))
    frames = [frame for port in range(2000, 2040)
              for frame in connection(setups, port=445, client_port=port)[:-3]]
    (tmp_path / "fyke.yaml").write_text("limits: {memory: 32 MiB}\n")
    done = fyke("replay", "-c", tmp_path / "fyke.yaml", "-A", "eve", "--rule",
                'alert http (http_uri; content:"evil"; sid:1;)', "-",
                input=pcap(frames + connection(request("/evil"))))
    assert (done.counts["flows"], done.counts["alerts"]) == (41, 1)


def http2_request(*headers):
    block = b"\x82\x86\x84" + b"".join(b"\0" + sized(1, name) + sized(1, value)
                                       for name, value in headers)
    return connection(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes(3) + b"\4" + bytes(5)
                      + len(block).to_bytes(3, "big") + b"\1\5\0\0\0\1" + block)


def ftp_command(line, reply=b"200 OK"):
    return connection(b"", b"220 FTP ready\r\n", line + b"\r\n", reply + b"\r\n", port=21)


KEY_HEADERS = (b"apikey", b"x-auth", b"x-api_key", b"x-passwd", b"x-session-id", b"x-jwt", b"dpop",
               b"x-credential")


@pytest.mark.parametrize("frames, can_be_asked_for", [
    (FTP, True),
    (ftp_command(b"PASS  hunter2", b"500 Not hunter2"), True),
    (ftp_command(b"PASSWORD hunter2", b"500 Not hunter2"), True),
    (ftp_command(b"SITE PSWD old hunter2"), True),
    (ftp_command(b"USER ann:hunter2@host", b"331 Is it hunter2?"), True),
    (connection(b"CONNECT ann:hunter2@a.example:443 HTTP/1.1\r\n\r\n"), False),
    (connection(request("/"), response(b"", "Location: //ann:hunter2@c/")), False),
    (http2_request((b":authority", b"ann:hunter2@a.example")), True),
    (http2_request(*((name, b"hunter2") for name in KEY_HEADERS)), True),
    ([udp(b"INVITE sip:ann:hunter2@a.example SIP/2.0\r\n\r\n", port=5060)], False),
    (MAIL, False),
    (connection(request("/", "Authorization: Basic hunter2")), True),
    (connection(request("/", "Proxy-Authorization: Basic hunter2", "Cookie: id=hunter2")), True),
    (connection(request("http://ann:hunter2@shop.example/", "Referer: ftp://a:hunter2@b/"),
                response(b"", "Location: http://ann:hunter2@c/")), False),
    (http2_request((b"authorization", b"Bearer hunter2"), (b"cookie", b"id=hunter2")), True),
    ([udp(bytes.fromhex("3019 020101 0407") + b"hunter2"
          + bytes.fromhex("a00b 020101 020100 020100 3000"), port=161)], True)],
    ids=["ftp", "blanks", "unknown", "site", "ftp-proxy", "connect", "relative", "authority",
         "keys", "sip", "smtp", "http", "proxy", "url", "http2", "snmp"])
def test_passwords_are_left_out_unless_they_are_asked_for(tmp_path, frames, can_be_asked_for):
    def log(text):
        done = fyke("replay", *settings(tmp_path, text), "--records", "all", "--rule", EVERY_PACKET,
                    "--rule", "alert udp any any -> any any (sid:2;)", "-", input=pcap(frames))
        assert done.counts["alerts"] > 0
        return done.out

    assert "hunter2" not in log("") + log("headers: true")
    assert ("hunter2" in log("passwords: true")) == can_be_asked_for


def test_what_only_looks_like_a_password_is_kept():
    [ftp] = objects_of(ftp_command(b"SITE CHMOD 600 passwd"), "ftp")[1:]
    assert (ftp["command_data"], ftp["reply"]) == ("CHMOD 600 passwd", ["OK"])
    for url in "//a:b@c/", "http://ann@a.example:81/b:c@d":
        assert objects_of(connection(request(url)), "http")[0]["url"] == url
    [http] = objects_of(http2_request((b":authority", b"a.example:81")), "http")
    assert {"name": ":authority", "value": "a.example:81"} in http["request_headers"]
