"""Datasets, reputations and countries: how they are read, from where, and where they are saved."""
import base64
import hashlib
import json
import tarfile

import pytest
from cli import fyke, only_in_full, rule
from countries import country_database
from packets import CLIENT, SERVER, dns_query, udp, write_pcap

NAMES = ["one.example", "two.example", "three.example"]
QUERIES = [dns_query(name) for name in NAMES]


def encoded(*names):
    return "".join(base64.b64encode(name.encode()).decode() + "\n" for name in names)


def lookup(options, sid=1):
    return rule(f"dns.query; {options};", header="dns any any -> any any", sid=sid)


def listed(name):
    return lookup(f"dataset:isset, names, type string, load {name}")


class Site:
    """Rules in rules/, and the settings above them."""

    def __init__(self, folder):
        self.folder = folder
        self.write("fyke.yaml", "dialect: suricata")

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def configure(self, lists):
        self.write("fyke.yaml", f"dialect: suricata\nlists: {{{lists}}}")

    def replay(self, *rules, frames=QUERIES, status=0):
        return fyke("replay", "-A", "json", "-c", self.folder / "fyke.yaml", "-R",
                    self.write("rules/a.rules", "\n".join(rules)),
                    write_pcap(self.folder / "in.pcap", frames), status=status, cwd=self.folder)

    def matched(self, *rules, **options):
        """The numbers of the frames that raise an alert."""
        return [alert["pkt_num"] for alert in self.replay(*rules, **options).alerts]

    def refusal(self, text):
        return self.replay(text, status=2).err


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site")


def test_a_set_is_shared_by_name(site):
    site.write("rules/names.lst", encoded(NAMES[1], "one.example.org"))
    assert site.replay(listed("names.lst"), lookup("dataset:isnotset, names", 2)).sids == [2, 1, 2]


@pytest.mark.parametrize("kind", ["md5", "sha256"])
def test_hashes_load_as_people_save_them(site, kind):
    one, _, three = (hashlib.new(kind, name.encode()).hexdigest() for name in NAMES)
    site.write("rules/a.lst", f"\ufeff{one.upper()}\r\n\r\n# A note\r\n {three}\t")
    assert site.matched(lookup(f"to_{kind}; dataset:isset, a, type {kind}, load a.lst")) == [1, 3]


@pytest.mark.parametrize("kind, lines, expected", [
    ("ipv4", "192.0.2.2", [2]), ("ip", "2001:DB8:0::2\n192.0.2.1", [1, 3])])
def test_addresses(site, kind, lines, expected):
    site.write("rules/a.lst", lines)
    frames = [udp(b"x", destination="192.0.2.1"), udp(b"x", destination="192.0.2.2"),
              udp(b"x", source="2001:db8::1", destination="2001:db8::2")]
    assert site.matched(rule(f"ip.dst; dataset:isset, a, type {kind}, load a.lst;"),
                        frames=frames) == expected


def test_a_bad_line_is_named_and_the_rest_load(site):
    site.write("rules/names.lst", encoded(NAMES[0]) + "\ntwo.example\n" + encoded(NAMES[2]))
    done = site.replay(listed("names.lst"), status=1)
    assert done.sids == [1, 1]
    assert "names.lst:3:1: error: this is not base64" in done.err and "base64 -w0" in done.err


def test_an_empty_list_gets_a_warning(site):
    site.write("rules/names.lst", "")
    done = site.replay(listed("names.lst"))
    assert done.sids == [] and "names.lst: warning: this list is empty" in done.err


def test_reputations_are_compared(site):
    site.write("rules/a.lst", f"{encoded(NAMES[0]).strip()},200\n{encoded(NAMES[1]).strip()}, 201")
    for sign, expected in (">", [2]), ("==", [1]), ("<", []):
        assert site.matched(lookup(f"datarep:a, {sign}, 200, type string, load a.lst")) == expected


def test_a_line_without_a_reputation_has_zero(site):
    site.write("rules/a.lst", f"{encoded(NAMES[0]).strip()}\n{encoded(NAMES[1]).strip()},1")
    assert site.matched(lookup("datarep:a, ==, 0, type string, load a.lst")) == [1]


def test_a_comma_without_a_reputation_is_a_bad_line(site):
    site.write("rules/a.lst", f"{encoded(NAMES[0]).strip()},")
    done = site.replay(lookup("datarep:a, ==, 0, type string, load a.lst"), status=1)
    assert done.sids == [] and "a.lst:1:1: error: a reputation is a number" in done.err


def test_a_list_beside_the_rules_comes_before_the_data_folder(site):
    site.configure("data_folder: data")
    site.write("data/feeds/names.lst", encoded(NAMES[0]))
    assert site.matched(listed("feeds/names.lst")) == [1]
    site.write("rules/feeds/names.lst", encoded(NAMES[1]))
    assert site.matched(listed("feeds/names.lst")) == [2]


def test_a_list_may_come_in_the_rules_archive(site):
    with tarfile.open(site.folder / "set.tar.gz", "w:gz") as archive:
        archive.add(site.write("a.rules", listed("names.lst")), "rules/a.rules")
        archive.add(site.write("b.lst", encoded(NAMES[0])), "rules/names.lst")
    assert fyke("replay", "-A", "json", "-R", site.folder / "set.tar.gz",
                write_pcap(site.folder / "in.pcap", QUERIES)).sids == [1]


@pytest.mark.parametrize("name, cause", [
    ("../secret.lst", "hold '..'"), ("{}/secret.lst", "cannot start with '/'"),
    ("link.lst", "leads out of its folder"), ("up/secret.lst", "leads out of its folder"),
    ("data-link.lst", "leads out of its folder"), ("secret.lst", "neither beside the rule file")])
def test_no_other_file_is_read(site, name, cause):
    site.configure("data_folder: data")
    secret = site.write("secret.lst", "private words")
    for link, target in (("rules/link.lst", secret), ("rules/up", site.folder),
                         ("data/data-link.lst", secret)):
        (site.folder / link).parent.mkdir(exist_ok=True)
        (site.folder / link).symlink_to(target)
    message = site.refusal(listed(name.format(site.folder)))
    assert cause in message and "private words" not in message


def test_a_link_within_the_folder_is_followed(site):
    (site.folder / "rules/latest.lst").symlink_to(site.write("rules/1.lst", encoded(NAMES[0])))
    assert site.matched(listed("latest.lst")) == [1]


def test_the_settings_may_declare_a_set_from_anywhere(site, tmp_path):
    (tmp_path / "feed.lst").write_text(encoded(NAMES[2]))
    site.configure(f"datasets: [{{name: feed, type: string, load: {tmp_path}/feed.lst}}]")
    assert site.matched(lookup("dataset:isset, feed")) == [3]
    site.configure("datasets: [{name: feed, type: string, laod: feed.lst}]")
    assert "not 'laod'" in site.refusal(lookup("dataset:isset, feed"))


def test_state_outlasts_a_run(site):
    site.configure("state_folder: state")
    first_seen = lookup("dataset:set, seen, type string, state seen.lst")
    assert site.matched(first_seen, frames=QUERIES[:2] * 2) == [1, 2]
    assert site.matched(first_seen) == [3]
    saved = (site.folder / "state/seen.lst").read_text()
    assert sorted(saved.split()) == sorted(encoded(*NAMES).split())


def test_save_leaves_the_loaded_file_alone(site):
    site.configure("state_folder: state")
    loaded = site.write("rules/a.lst", encoded(NAMES[0], "other"))
    assert site.matched(lookup("dataset:unset, a, type string, load a.lst, save a.lst")) == [1]
    assert (site.folder / "state/a.lst").read_text() == encoded("other")
    assert loaded.read_text() == encoded(NAMES[0], "other")


@pytest.mark.parametrize("how", ["save", "state"])
def test_without_a_state_folder_a_set_lives_in_memory(site, how):
    done = site.replay(lookup(f"dataset:set, seen, type string, {how} seen.lst"),
                       frames=QUERIES * 2)
    assert done.sids == [1, 1, 1] and "lists.state_folder" in done.err
    assert not list(site.folder.rglob("seen.lst*"))


@pytest.mark.parametrize("how", ["save", "state"])
@pytest.mark.parametrize("name", ["../kept", "{}/kept", "link", "up/kept", "dangling", "up/new"])
def test_nothing_is_written_outside_the_state_folder(site, how, name):
    site.configure("state_folder: state")
    kept = site.write("kept", "kept")
    (site.folder / "state").mkdir()
    for link, target in ("link", kept), ("up", site.folder), ("dangling", site.folder / "new"):
        (site.folder / "state" / link).symlink_to(target)
    fails_at_the_end = how == "save" and "kept" not in name.removeprefix("up/kept")
    site.replay(lookup(f"dataset:set, a, type string, {how} {name.format(site.folder)}"),
                status=1 if fails_at_the_end else 2)
    assert kept.read_text() == "kept" and not (site.folder / "new").exists()


@pytest.mark.parametrize("count", [20_000, pytest.param(1_000_000, marks=only_in_full)])
def test_a_long_list(site, count):
    site.write("rules/names.lst", encoded(*(f"host{n}.example" for n in range(count))))
    frames = [dns_query(f"host{n}.example") for n in (0, count // 2, count - 1, count)]
    assert site.matched(listed("names.lst"), frames=frames) == [1, 2, 3]


def sent_from(*sources):
    return [udp(b"x", source=source, destination="2001:db8:f::1" if ":" in source else SERVER)
            for source in sources]


@pytest.mark.parametrize("option, expected", [
    ("src, CnC, >, 30", [1, 3, 4]), ("src, CnC, <, 30", [2]), ("src, CnC, =, 127", [4]),
    ("src, CnC, isnotset", [5]), ("src, Spam, isset", [5]), ("dst, CnC, isset", []),
    ("any, Spam, >, 1", [1, 2, 3, 5]), ("both, Spam, >, 1", [5])])
def test_address_reputation(site, option, expected):
    site.configure("reputation_categories: kinds.txt, reputation_files: [a.list, b.list]")
    site.write("kinds.txt", "\ufeff1,CnC,Controllers\r\n\r\n2,Spam,Senders, of spam\r\n")
    site.write("a.list", "10.1.2.3,1,10\r\n2001:db8::/48,1,127\r\n")
    site.write("b.list", f"10.1.0.0/16,1,100\n{CLIENT},2,50\n{SERVER},2,50")
    frames = sent_from("10.1.2.2", "10.1.2.3", "10.1.2.4", "2001:db8::1", CLIENT)
    assert site.matched(rule(f"iprep:{option};"), frames=frames) == expected


def test_faults_in_reputation_are_named(site):
    assert "needs lists.reputation_categories" in site.refusal(rule("iprep:src, CnC, >, 1;"))
    site.configure("reputation_categories: kinds.txt, reputation_files: [a.list]")
    site.write("kinds.txt", "1,CnC,Controllers")
    site.write("a.list", f"{SERVER},1,128\n{CLIENT},1,100")
    assert "there is no category 'Spam'" in site.refusal(rule("iprep:src, Spam, >, 1;"))
    done = site.replay(rule("iprep:src, CnC, >, 1;"), status=1)
    assert done.sids == [1] and "a.list:1:1: error" in done.err


COUNTRIES = country_database({"10.1.0.0/16": "NZ", "10.2.0.0/16": "AU", "2001:db8::/48": "FR",
                              "192.0.2.0/24": "AU"})


@pytest.mark.parametrize("option, expected", [
    ("src, NZ", [1]), ("src, nz, FR", [1, 3]), ("src, !NZ", [2, 3]), ("src, !NZ, AU", [3]),
    ("dst, AU", [1, 2, 4]), ("both, AU", [2]), ("any, FR", [3]), ("NZ", [1])])
def test_countries(site, option, expected):
    site.configure("geoip_database: countries.mmdb")
    site.write("countries.mmdb", COUNTRIES)
    frames = sent_from("10.1.0.1", "10.2.0.1", "2001:db8::1", "10.3.0.1")
    assert site.matched(rule(f"geoip:{option};"), frames=frames) == expected


def test_a_missing_or_damaged_database_is_named(site):
    assert "needs lists.geoip_database" in site.refusal(rule("geoip:NZ;"))
    site.configure("geoip_database: countries.mmdb")
    site.write("countries.mmdb", COUNTRIES[:-40])
    assert "cannot read the GeoIP database" in site.refusal(rule("geoip:NZ;"))


@pytest.mark.parametrize("may_write", [True, False])
def test_a_suricata_yaml_names_the_same_things(site, may_write):
    site.write("fyke.yaml", f"""%YAML 1.1
---
default-data-dir: data
datasets:
  rules: {{allow-write: {may_write}}}
  names: {{type: string, load: names.lst}}
  seen: {{type: string, state: seen.lst}}
geoip-database: countries.mmdb
reputation-categories-file: iprep/kinds.txt
default-reputation-path: iprep
reputation-files: [a.list]
""")
    site.write("data/names.lst", encoded(NAMES[0]))
    site.write("countries.mmdb", COUNTRIES)
    site.write("iprep/kinds.txt", "1,CnC,Controllers")
    site.write("iprep/a.list", f"{CLIENT},1,100")
    done = site.replay(lookup("dataset:isset, names"), lookup("dataset:set, seen", 2),
                       rule("geoip:dst, AU;", sid=3), rule("iprep:src, CnC, >, 1;", sid=4),
                       frames=QUERIES[:1])
    assert sorted(done.sids) == [1, 2, 3, 4]
    assert (site.folder / "data/seen.lst").exists() == may_write
    report = fyke("check", "--json", "-c", site.folder / "fyke.yaml", "--rule", rule())
    assert json.loads(report.out)["unused_settings"] == []
