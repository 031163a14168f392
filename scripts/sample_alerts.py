"""usage: sample_alerts.py COUNT
Prints a made-up day of JSON alerts, the same each time, for benchmarks and screenshots."""
import random
import sys
import time
from collections.abc import Iterator

START, DAY = 1_700_006_400, 86400
RULES = [  # The first are the most frequent.
    ("SSH connection burst", "Attempted Information Leak", 3, 22),
    ("Web scanner's user agent", "Detection of a Network Scan", 3, 80),
    ("Directory traversal in a URI", "Web Application Attack", 2, 80),
    ("SQL injection: UNION SELECT in a URI", "Web Application Attack", 1, 80),
    ("Request for a hidden .git folder", "Attempted Information Leak", 2, 80),
    ("SMB session from outside", "Potential Corporate Privacy Violation", 2, 445),
    ("JNDI lookup in an HTTP header", "Attempted Administrator Privilege Gain", 1, 8080),
    ("Shell prompt in a reply", "Successful User Privilege Gain", 1, 4444),
]


def sample_alerts(count: int) -> Iterator[str]:
    """Steady noise, and an attack in the afternoon."""
    draw = random.Random(1)

    def skewed(limit: int) -> int:
        return int(draw.expovariate(4 / limit)) % limit

    moments = sorted(draw.gauss(0.62, 0.02) if number % 5 == 0 else draw.triangular(0, 1)
                     for number in range(count))
    for number, moment in enumerate(moments, 1):
        is_attack = abs(moment - 0.62) < 0.04 and draw.random() < 0.5
        index = draw.choice((3, 3, 6)) if is_attack else skewed(len(RULES))
        message, words, priority, port = RULES[index]
        seconds, microseconds = divmod(int((START + moment * DAY) * 1e6), 1_000_000)
        stamp = time.strftime("%m/%d-%T", time.gmtime(seconds))
        action = "block" if priority == 1 else "allow"
        yield (f'{{"timestamp":"{stamp}.{microseconds:06}",'
               f'"seconds":{seconds},"pkt_num":{number * 97},'
               f'"action":"{action}","gid":1,"sid":{1000101 + index},'
               f'"rev":1,"msg":"{message}","class":"{words}","priority":{priority},"proto":"TCP",'
               f'"dir":"C2S","vlan":0,'
               f'"src_addr":"{"203.0.113.7" if is_attack else f"198.51.100.{1 + skewed(60)}"}",'
               f'"src_port":{draw.randrange(1024, 65536)},"dst_addr":"192.0.2.{80 + skewed(12)}",'
               f'"dst_port":{port}}}\n')


if __name__ == "__main__":
    sys.stdout.writelines(sample_alerts(int(sys.argv[1])))
