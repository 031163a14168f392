// What each filter means, which is what the flag of its name means to filter.cpp. A filter turns
// its value into a test of rows, or throws a BadFilter. It judges each rule, host or kind once.
class BadFilter extends Error {}

function expect(holds, what, text) {
  if (!holds) throw new BadFilter(`expected ${what}, not '${text}'`);
}

// The command ignores the case of ASCII letters alone.
const lowerCase = text => String(text ?? "").replace(/[A-Z]+/g, capitals => capitals.toLowerCase());

function itemsOf(list) {
  const items = list.split(/[, ]+/).filter(Boolean);
  expect(items.length > 0, "a list", list);
  return items;
}

const never = () => false;

function testOfShared(values, table, holds) {
  const verdicts = Uint8Array.from(table, holds);
  return verdicts.includes(1) ? row => verdicts[values[row]] === 1 : never;
}

const ruleTest = holds => testOfShared(column.rule, rules, holds);
const kindTest = holds => testOfShared(column.kind, kinds, holds);

// Numbers.

function parseNumbers(list) {
  const ranges = itemsOf(list).map(item => {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(item) ?? [];
    expect(Number(first) <= Number(last), "a number or a range such as 5-9", item);
    return [Number(first), Number(last)];
  });
  return value => typeof value === "number" &&
                  ranges.some(([first, last]) => value >= first && value <= last);
}

function sidTest(list) {
  const tests = itemsOf(list).map(item => {
    const parts = item.split(/[[:\]]/).filter(Boolean);
    const hasGid = parts.length === 2 || parts.length === 3;
    const isGid = hasGid ? parseNumbers(parts[0]) : () => true;
    const isSid = parseNumbers(hasGid ? parts[1] : item);
    return rule => isSid(rule.sid) && (rule.gid === undefined || isGid(rule.gid));
  });
  return ruleTest(rule => tests.some(test => test(rule)));
}

function portTest(list) {
  const isWanted = parseNumbers(list);
  const wanted = Uint8Array.from({length: 65537}, (_, stored) => isWanted(stored - 1));
  const {sourcePort, destinationPort} = column;
  return row => (wanted[sourcePort[row]] | wanted[destinationPort[row]]) === 1;
}

function flowTest(id) {
  expect(/^\d+$/.test(id) && BigInt(id) < 2n ** 64n, "a flow's id", id);
  const high = Number(BigInt(id) + 1n >> 32n), low = Number(BigInt.asUintN(32, BigInt(id) + 1n));
  return row => column.flowLow[row] === low && column.flowHigh[row] === high;
}

// Addresses are numbers of 128 bits, with IPv4's in their mapped form.

function parseAddress(text) {
  if (/^(\d{1,3}\.){3}\d{1,3}$/.test(text)) {
    const bytes = text.split(".").map(BigInt);
    if (bytes.some(byte => byte > 255n)) return undefined;
    return bytes.reduce((sum, byte) => sum << 8n | byte, 0xFFFFn);
  }
  if (!/^[\da-f.]*:[\da-f.:]*$/i.test(text) || !URL.canParse(`http://[${text}]`)) return undefined;
  const [head, tail = []] = new URL(`http://[${text}]`).hostname.slice(1, -1).split("::")
    .map(half => half.split(":").filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail];
  return groups.reduce((sum, group) => sum << 16n | BigInt(`0x${group}`), 0n);
}

let parsedHosts;
const hostAddresses = () => parsedHosts ??= hosts.map(parseAddress);

// An address, with or without a port; a network; or a range. Undefined if it is none of those.
function parseNetwork(text) {
  const [, v4, v6, port] = /^(?:([\d.]+)|\[(.*:.*)\]):(\d+)$/.exec(text) ?? [];
  if (port !== undefined) {
    const first = parseAddress(v4 ?? v6);
    return first === undefined || port > 65535 ? undefined : {first, last: first, port: +port};
  }
  const [, start = "", sign, rest] = /^([^/-]+)(?:([/-])(.+))?$/.exec(text) ?? [];
  const first = parseAddress(start), width = start.includes(":") ? 128 : 32;
  if (first === undefined) return undefined;
  if (sign === "/") {
    if (!/^\d+$/.test(rest) || rest > width) return undefined;
    const hostBits = (1n << BigInt(width - rest)) - 1n;
    return {first: first & ~hostBits, last: first | hostBits};
  }
  const last = sign ? parseAddress(rest) : first;
  const isV4 = address => address >> 32n === 0xFFFFn;
  return first <= last && isV4(first) === isV4(last) ? {first, last} : undefined;
}

function endTest(sides, item) {
  const network = parseNetwork(item);
  expect(network, "an address, a network or ADDRESS:PORT", item);
  const {first, last, port} = network;
  const within = Uint8Array.from(hostAddresses(), address => address >= first && address <= last);
  const [one, other = never] = sides.map(side => {
    const values = column[side], ports = column[`${side}Port`];
    return row => within[values[row]] === 1 && (port === undefined || ports[row] === port + 1);
  });
  return row => one(row) || other(row);
}

// Some end must be among those included, if any are, and no end among those left out.
function addressTest(sides, list) {
  const included = [], excluded = [];
  for (const item of itemsOf(list))
    (item.startsWith("!") ? excluded : included).push(endTest(sides, item.replace(/^!/, "")));
  return row => (included.length === 0 || included.some(test => test(row))) &&
                !excluded.some(test => test(row));
}

// Times.

const AGE_UNITS = {s: 1, m: 60, h: 3600, d: 86400, w: 604800};
const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:\.(\d*))?)?)?(Z|[+-]\d\d:?\d\d)?$/;
const openedAt = Date.now() * 1e3;

function parseTime(text) {
  const [, count, unit] = /^(\d{1,10})([smhdw])?$/.exec(text) ?? [];
  const [, day, minute = "00:00", second = "", fraction = "", zone = tables.utc ? "Z" : ""] =
    DATE.exec(text) ?? [];
  const isDay = day && new Date(day).getUTCDate() === Number(day.slice(8));
  const offset = zone.replace(/(\d\d)(\d\d)/, "$1:$2");
  const time = unit ? openedAt - count * AGE_UNITS[unit] * 1e6
    : count && count.length !== 8 ? count * 1e6
    : isDay ? Date.parse(`${day}T${minute}${second}${offset}`) * 1e3 +
              Math.ceil(Number(fraction.padEnd(9, "0").slice(0, 9)) / 1e3)
    : NaN;
  expect(time > -3e13 && time < 7e15, "a time such as 2024-03-07T21:42 or 2h", text);
  return time;
}

function timeTest(isStart, text) {
  const moment = parseTime(text), hasTime = kindTest(kind => kind.hasTime);
  return row => (timeOf(row) >= moment) === isStart && hasTime(row);
}

// Words.

const ACTIONS = ["allow", "drop", "block", "would_drop", "would_block", "allowed", "blocked"];

function actionTest(list) {
  const wanted = itemsOf(lowerCase(list));
  for (const word of wanted) expect(ACTIONS.includes(word), `one of ${ACTIONS.join(", ")}`, word);
  return kindTest(kind => wanted.includes(kind.action) || wanted.includes(kind.verdict));
}

const messageTest = text => ruleTest(rule => lowerCase(rule.msg).includes(lowerCase(text)));

function classTest(text) {
  const stock = new Map(tables.classes).get(text);
  return ruleTest(rule => stock ? lowerCase(rule.class) === lowerCase(stock)
                                : lowerCase(rule.class).includes(lowerCase(text)));
}

function priorityTest(list) {
  const isWanted = parseNumbers(list);
  return ruleTest(rule => isWanted(rule.priority));
}

function fieldFilter(field) {
  return {test: text => kindTest(kind => lowerCase(kind[field]) === lowerCase(text)),
          flag: text => ["--where", `${field}=${text}`]};
}

// A list that is given twice is one longer list. Of any other filter that does not repeat, the last
// counts. `flag` gives the command's words, if they are not just the name and the value.
const FILTERS = new Map(Object.entries({
  since: {test: text => timeTest(true, text), flag: text => ["--since", isoText(parseTime(text))]},
  until: {test: text => timeTest(false, text), flag: text => ["--until", isoText(parseTime(text))]},
  sid: {test: sidTest, isList: true},
  priority: {test: priorityTest, isList: true},
  class: {test: classTest},
  action: {test: actionTest, isList: true},
  host: {test: list => addressTest(["source", "destination"], list), isList: true},
  src: {test: list => addressTest(["source"], list), isList: true},
  dst: {test: list => addressTest(["destination"], list), isList: true},
  port: {test: portTest, isList: true},
  msg: {test: messageTest, repeats: true},
  flow: {test: flowTest, flag: id => ["--flow", id, "--type", "alert"]},
  proto: fieldFilter("proto"),
  sensor: fieldFilter("sensor"),
}));

