// Alerts are rows of typed columns, in order of time, so a million are filtered in one short loop.
// Text from logs reaches the document only as text nodes.
const BARS = 120;
const TOP_ROWS = 8;
const PAGE_ROWS = 50;
const LEVELS = ["high", "medium", "low"];
const COLUMNS = ["seconds", "microseconds", "rule", "source", "destination", "kind", "sourcePort",
                 "destinationPort", "record"];
const FACTS = {
  class: "Class", priority: "Priority", verdict: "Verdict", sensor: "Sensor", capture: "Capture",
  pkt_num: "Packet", community_id: "Community ID", http_method: "Method", http_host: "Host",
  http_uri: "URI", http_user_agent: "User agent", http_referer: "Referer", xff: "On behalf of",
  http_status: "Status", headers: "Headers", metadata: "Metadata", references: "References",
};

const byId = id => document.getElementById(id);
const number = value => value.toLocaleString("en");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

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

// The data.

const tables = await unpack("tables").json();
const words = new Uint32Array(await unpack("columns").arrayBuffer());
const total = words.length / COLUMNS.length;
const column = Object.fromEntries(
  COLUMNS.map((name, i) => [name, words.subarray(i * total, (i + 1) * total)]));
const rules = tables.rules.map(([facts, text]) => ({...facts, text}));
const levelOfRule = rules.map(rule => rule.priority === 1 ? 0 : rule.priority === 2 ? 1 : 2);

const timeOf = row => column.seconds[row] * 1e3 + column.microseconds[row] / 1e3;
const whole = total === 0 ? [0, 1] : [Math.floor(timeOf(0)), Math.floor(timeOf(total - 1)) + 1];

function timeText(milliseconds, digits) {
  const ahead = tables.utc ? 0 : -6e4 * new Date(milliseconds).getTimezoneOffset();
  return new Date(milliseconds + ahead).toISOString().replace("T", " ").slice(0, digits ? 23 : 19);
}

function nameOf(facet, value) {
  if (facet !== "rule") return tables.hosts[value] || "unknown";
  return `${rules[value].rule ?? ""} ${rules[value].msg ?? ""}`;
}

function endOf(row, side) {
  const host = tables.hosts[column[side][row]];
  const port = column[`${side}Port`][row];
  return port === 0 ? host : `${host.includes(":") ? `[${host}]` : host}:${port - 1}`;
}

// Filtering.

const view = {span: whole, facets: new Map(), page: 0};
const chosen = new Uint32Array(total);
let chosenCount = 0;

// A word is looked for once in each rule, host and kind, and not in each alert.
function testOf(word) {
  const has = (...texts) => texts.join(" ").toLowerCase().includes(word);
  const inRule = rules.map(rule => has(rule.rule, rule.msg, rule.class));
  const inHost = tables.hosts.map(host => has(host));
  const inKind = tables.kinds.map(kind => has(kind.proto, kind.verdict, kind.sensor));
  const port = /^:?\d+$/.test(word) ? Number(word.replace(":", "")) + 1 : -1;
  const {rule, source, destination, kind, sourcePort, destinationPort} = column;
  return row => inRule[rule[row]] || inHost[source[row]] || inHost[destination[row]] ||
                inKind[kind[row]] || sourcePort[row] === port || destinationPort[row] === port;
}

function choose() {
  const [from, to] = view.span;
  const tests = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean).map(testOf);
  for (const [facet, value] of view.facets) {
    const values = column[facet];
    tests.push(row => values[row] === value);
  }
  chosenCount = 0;
  for (let row = 0; row < total; row++) {
    const time = timeOf(row);
    let holds = time >= from && time < to;
    for (let i = 0; holds && i < tests.length; i++) holds = tests[i](row);
    if (holds) chosen[chosenCount++] = row;
  }
}

// Drawing.

function drawFilters() {
  const chip = (label, remove) => element("button", {
    type: "button", title: "Remove this filter",
    onclick() { remove(); update(); byId("search").focus(); },
  }, label);
  const chips = [...view.facets].map(([facet, value]) =>
    chip(`${facet}: ${nameOf(facet, value)}`, () => view.facets.delete(facet)));
  if (view.span !== whole)
    chips.push(chip(view.span.map(time => timeText(time)).join(" to "), () => view.span = whole));
  byId("filters").replaceChildren(...chips);
}

function drawTimeline() {
  const [from, to] = view.span;
  const counts = Array.from({length: BARS}, () => [0, 0, 0]);
  for (const row of chosen.subarray(0, chosenCount))
    counts[Math.floor((timeOf(row) - from) / (to - from) * BARS)][levelOfRule[column.rule[row]]]++;
  const sums = counts.map(([high, medium, low]) => high + medium + low);
  const peak = Math.max(...sums);
  const timeAt = share => timeText(from + share * (to - from), to - from < 6e4);
  byId("timeline").replaceChildren(...counts.map((levels, bar) => element(
    "div", {title: `${counted(sums[bar], "alert")} from ${timeAt(bar / BARS)}`},
    ...levels.flatMap((count, level) => count === 0 ? [] : element(
      "i", {className: LEVELS[level], style: `height: ${100 * count / peak}%`})))));
  byId("axis").replaceChildren(...[0, 0.5, 1].map(share => element("span", {}, timeAt(share))));
  byId("timeline-note").replaceChildren(
    `up to ${number(peak)} a bar · `, element("span", {className: "high"}, "■ priority 1 "),
    element("span", {className: "medium"}, "■ 2 "), element("span", {className: "low"}, "■ other"),
    " · drag to zoom, or press + − ← → 0");
}

function drawTop(facet) {
  const values = column[facet];
  const counts = new Uint32Array((facet === "rule" ? rules : tables.hosts).length);
  for (let i = 0; i < chosenCount; i++) counts[values[chosen[i]]]++;
  const top = [];
  counts.forEach((count, value) => {
    if (count <= (counts[top[TOP_ROWS - 1]] ?? 0)) return;
    top.push(value);
    top.sort((left, right) => counts[right] - counts[left]).splice(TOP_ROWS);
  });
  const list = byId(`top-${facet}`);
  list.replaceChildren(...top.map(value => element("li", {}, element("button", {
    type: "button", title: nameOf(facet, value),
    style: `--share: ${100 * counts[value] / counts[top[0]]}%`,
    onclick() {
      if (!view.facets.delete(facet)) view.facets.set(facet, value);
      update();
      list.querySelector("button").focus();
    },
  }, element("span", {}, nameOf(facet, value)), number(counts[value])))));
}

function drawRows() {
  const first = view.page * PAGE_ROWS;
  const end = Math.min(first + PAGE_ROWS, chosenCount);
  const rows = [...chosen.subarray(chosenCount - end, chosenCount - first)].reverse();
  byId("rows").replaceChildren(...rows.map((row, place) => {
    const rule = rules[column.rule[row]];
    const kind = tables.kinds[column.kind[row]];
    const cell = (text, className = "") => element("td", {className}, text ?? "");
    return element(
      "tr", {tabIndex: place === 0 ? 0 : -1, onclick: () => showDetail(row)},
      cell(timeText(timeOf(row), true)), cell(rule.priority, LEVELS[levelOfRule[column.rule[row]]]),
      cell(rule.rule), cell(rule.msg), cell(endOf(row, "source")), cell(endOf(row, "destination")),
      cell(kind.proto), cell(kind.verdict, kind.verdict === "blocked" ? "high" : ""));
  }));
  byId("page-note").textContent =
    end === 0 ? "none match" : `${number(first + 1)} to ${number(end)}, newest first`;
  byId("newer").disabled = first === 0;
  byId("older").disabled = end === chosenCount;
}

function update() {
  view.page = 0;
  choose();
  byId("totals").textContent =
    (chosenCount === total ? "" : `${number(chosenCount)} of `) + counted(total, "alert");
  drawFilters();
  drawTimeline();
  ["rule", "source", "destination"].forEach(drawTop);
  drawRows();
}

// One alert.

function hexDump({b64, offset, marks}) {
  const bytes = fromBase64(b64);
  const dump = element("pre");
  const shown = (at, text) => marks.some(([from, to]) => offset + at >= from && offset + at < to)
    ? element("mark", {}, text) : text;
  for (let start = 0; start < bytes.length; start += 16) {
    const row = [...bytes.subarray(start, start + 16)];
    dump.append(
      (offset + start).toString(16).padStart(6, "0"), " ",
      ...row.flatMap((byte, i) => [" ", shown(start + i, byte.toString(16).padStart(2, "0"))]),
      " ".repeat(3 * (16 - row.length) + 2),
      ...row.map((byte, i) => shown(start + i, byte < 32 || byte > 126 ? "." : String.fromCharCode(byte))),
      "\n");
  }
  return dump;
}

function factItem(field, item) {
  const isLink = field === "references" && /^https?:\/\//.test(item);
  return element("div", {}, isLink ? element("a", {href: item, target: "_blank"}, item) : item);
}

function showDetail(row) {
  const rule = rules[column.rule[row]];
  const record = tables.records[column.record[row] - 1];
  const facts = {...rule, ...tables.kinds[column.kind[row]], ...record};
  const ofProtocols = Object.keys(facts).filter(field => field.includes("."));
  const fact = (label, ...values) => [element("dt", {}, label), element("dd", {}, ...values)];
  const parts = [element(
    "dl", {}, ...fact("Time", timeText(timeOf(row), true)),
    ...fact("Flow", `${facts.proto ?? ""} ${endOf(row, "source")} → ${endOf(row, "destination")}`),
    ...[...Object.keys(FACTS).filter(field => field in facts), ...ofProtocols].flatMap(field =>
      fact(FACTS[field] ?? field, ...[facts[field]].flat().map(item => factItem(field, item)))))];
  if (rule.text) parts.push(element("h3", {}, "Rule"), element("pre", {}, rule.text));
  for (const excerpt of facts.matches ?? [])
    parts.push(element("h3", {}, excerpt.buffer), hexDump(excerpt));
  if (!facts.matches?.length)
    parts.push(element("p", {className: "note"}, record
      ? "The log has no bytes for this alert."
      : "This page has only the row of this alert. fyke alerts --show prints the rest from the log."));
  byId("detail-title").textContent = nameOf("rule", column.rule[row]);
  byId("detail-body").replaceChildren(...parts);
  byId("detail").showModal();
}

// Input.

// From one share of the present span to another, and never beyond the alerts.
function zoom(start, end) {
  const [from, to] = view.span;
  const length = Math.max((end - start) * (to - from), 1);
  const first = Math.max(whole[0], Math.min(from + start * (to - from), whole[1] - length));
  view.span = length >= whole[1] - whole[0] ? whole : [first, first + length];
  update();
}

const timeline = byId("timeline");
let dragStart = null;

function draggedBars(event) {
  const {left, width} = timeline.getBoundingClientRect();
  const bar = Math.max(0, Math.min(BARS - 1, Math.floor((event.clientX - left) / width * BARS)));
  dragStart ??= bar;
  return [Math.min(dragStart, bar), Math.max(dragStart, bar) + 1];
}

function highlight(first, end) {
  [...timeline.children].forEach((bar, i) => bar.classList.toggle("chosen", i >= first && i < end));
}

timeline.onpointerdown = event => {
  if (event.button !== 0) return;
  timeline.setPointerCapture(event.pointerId);
  highlight(...draggedBars(event));
};
timeline.onpointermove = event => {
  if (dragStart !== null) highlight(...draggedBars(event));
};
timeline.onpointerup = event => {
  if (dragStart !== null) zoom(...draggedBars(event).map(bar => bar / BARS));
};
timeline.onlostpointercapture = () => {
  dragStart = null;
  highlight(0, 0);
};
timeline.onkeydown = event => {
  const shares = {"+": [0.25, 0.75], "=": [0.25, 0.75], "-": [-0.5, 1.5], "0": [0, Infinity],
                  ArrowLeft: [-0.25, 0.75], ArrowRight: [0.25, 1.25]}[event.key];
  if (!shares || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  zoom(...shares);
};

byId("rows").onkeydown = event => {
  const row = event.target;
  const action = {Enter: () => row.click(), ArrowDown: () => row.nextElementSibling?.focus(),
                  ArrowUp: () => row.previousElementSibling?.focus()}[event.key];
  if (!action) return;
  event.preventDefault();
  action();
};

document.onkeydown = event => {
  if (event.key !== "/" || event.target === byId("search")) return;
  event.preventDefault();
  byId("search").focus();
};

byId("search").oninput = update;
byId("newer").onclick = () => { view.page--; drawRows(); };
byId("older").onclick = () => { view.page++; drawRows(); };
byId("theme").onclick = () => {
  const style = document.documentElement.style;
  const isDark = style.colorScheme ? style.colorScheme === "dark"
                                   : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
};

byId("about").textContent = [
  `${counted(total, "alert")} from ${tables.subject}.`,
  tables.leftOut > 0 ? `${number(tables.leftOut)} more did not fit, and are not counted.` : "",
  tables.records.length < total
    ? `All are counted and searched; ${number(tables.records.length)} have their whole records ` +
      "here: the last, and the first few of each rule." : "",
  tables.utc ? "Times are in UTC." : "Times are in this browser's zone.",
].join(" ");
update();
