// What page.cpp packed. Alerts are rows of typed columns, in order of time, so a million are
// filtered in one short loop. Times are microseconds since 1970.
const COLUMNS = ["seconds", "microseconds", "rule", "source", "destination", "kind", "sourcePort",
                 "destinationPort", "flowHigh", "flowLow", "record"];

const byId = id => document.getElementById(id);

function fromBase64(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes;
}

function unpack(id) {
  const packed = new Blob([fromBase64(byId(id).textContent)]).stream();
  return new Response(packed.pipeThrough(new DecompressionStream("deflate")));
}

const tables = await unpack("tables").json();
const words = new Uint32Array(await unpack("columns").arrayBuffer());
const total = words.length / COLUMNS.length;
const column = Object.fromEntries(
  COLUMNS.map((name, i) => [name, words.subarray(i * total, (i + 1) * total)]));

const hosts = tables.hosts;
const rules = tables.rules.map(parts => Object.assign({}, ...parts));
const kinds = tables.kinds.map(parts => Object.assign({}, ...parts));
const hostFacts = new Map(tables.hostFacts.map(facts => [facts.address, facts]));

const ruleOf = row => rules[column.rule[row]];
const kindOf = row => kinds[column.kind[row]];
const timeOf = row => column.seconds[row] * 1e6 + column.microseconds[row];

// As text, since an id may have more digits than a number holds. Undefined if there is none.
function flowOf(row) {
  const stored = BigInt(column.flowHigh[row]) << 32n | BigInt(column.flowLow[row]);
  return stored === 0n ? undefined : String(stored - 1n);
}

const spareRows = new Uint32Array(total);

function rowsPassing(tests) {
  let count = 0;
  for (let row = 0; row < total; row++) {
    let holds = true;
    for (let i = 0; holds && i < tests.length; i++) holds = tests[i](row);
    if (holds) spareRows[count++] = row;
  }
  return spareRows.slice(0, count);
}

