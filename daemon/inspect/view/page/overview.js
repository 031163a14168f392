// The filters in force, the top lists and the table. Each draws `view`, and calls search() or go().
const TOP_ROWS = 8;
const PAGE_ROWS = 50;

// The terms, the rows that pass them, and which page of those is shown.
const view = {terms: [], rows: new Uint32Array(), page: 0};

const without = (...names) => view.terms.filter(term => !names.includes(term.name));
const termNamed = name => soundTerms(view.terms).find(term => term.name === name);

// Sets a filter, or removes it if it is set so already.
function toggle(name, value) {
  search([...without(name), ...termNamed(name)?.value === value ? [] : [{name, value}]]);
}

function drawFilters() {
  const replaced = (old, ...terms) => view.terms.flatMap(term => term === old ? terms : [term]);
  const chips = view.terms.map(term => [
    button({className: term.fault ? "chip faulty" : "chip", title: "Remove this filter",
            onclick: () => search(replaced(term))},
           span("name", term.name), span("value", term.fault ?? term.value), span("name", "×")),
    (term.others ?? []).map(other => button(
      {className: "link", onclick: () => search(replaced(term, other))},
      `or ${other.name} (${number(other.count)})`))]);
  fill(byId("filters"), chips,
       chips.length > 0 && button({id: "clear", className: "link", onclick: () => search([])},
                                  "Clear all"));
  const isFiltered = soundTerms(view.terms).length > 0;
  fill(byId("command"), isFiltered && commandBox(commandFor(view.terms)));
}

// Top lists. A row's count is what a click on it leaves.

// How many rows have each value in either of these columns.
function countsIn(size, one, other = one) {
  const counts = new Uint32Array(size);
  for (const row of view.rows) {
    counts[one[row]]++;
    if (other[row] !== one[row]) counts[other[row]]++;
  }
  return counts;
}

// `describe` gives a value's text in the filter, and its label.
function drawTop(id, counts, name, describe) {
  const top = [];
  counts.forEach((count, value) => {
    if (count <= (counts[top[TOP_ROWS - 1]] ?? 0)) return;
    top.push(value);
    top.sort((left, right) => counts[right] - counts[left]).splice(TOP_ROWS);
  });
  fill(byId(id), top.map(value => {
    const [text, ...label] = describe(value);
    const caption = span("label", label);
    return element("li", {}, button({
      title: caption.textContent, style: `--share: ${100 * counts[value] / counts[top[0]]}%`,
      onclick() {
        toggle(name, text);
        byId(id).querySelector("button")?.focus({preventScroll: true});
      },
    }, caption, span("count", number(counts[value]))));
  }));
}

const sidText = rule => rule.gid === undefined ? `${rule.sid}` : `${rule.gid}:${rule.sid}`;

// A rule's revisions count together, under the commonest. As in the filter, no gid is any gid.
function drawTopRules() {
  const counts = countsIn(rules.length, column.rule);
  const present = [...rules.keys()].filter(at => counts[at] > 0 && rules[at].sid !== undefined)
    .sort((left, right) => counts[right] - counts[left]);
  const sums = new Uint32Array(rules.length);
  for (const ofSid of Map.groupBy(present, at => rules[at].sid).values())
    for (const [gid, [commonest]] of Map.groupBy(ofSid, at => rules[at].gid))
      for (const at of ofSid)
        if (gid === undefined || (rules[at].gid ?? gid) === gid) sums[commonest] += counts[at];
  drawTop("top-rules", sums, "sid",
          at => [sidText(rules[at]), rules[at].msg, " ", span("faint", sidText(rules[at]))]);
}

function drawTopHosts() {
  const name = byId("host-side").value;
  const sides = {host: ["source", "destination"], src: ["source"], dst: ["destination"]}[name];
  const counts = countsIn(hosts.length, ...sides.map(side => column[side]));
  counts[hosts.indexOf("")] = 0;
  drawTop("top-hosts", counts, name,
          at => [hosts[at], hosts[at], " ", span("faint", nameOfHost(hosts[at]))]);
}

function drawTopPorts() {
  const counts = countsIn(65537, column.sourcePort, column.destinationPort).subarray(1);
  drawTop("top-ports", counts, "port", port => [`${port}`, port]);
}

// The table.

function tableRow(row, place) {
  const rule = ruleOf(row), kind = kindOf(row);
  const cell = (className, ...content) => element("td", {className}, content);
  return element(
    "tr", {tabIndex: place === 0 ? 0 : -1, onclick: () => openAlert(row)},
    cell("time", timeOfRow(row, 3)), cell("priority", priorityBadge(rule)),
    element("td", {className: "message", title: rule.msg}, rule.msg ?? rule.rule),
    cell("rule", rule.rule),
    cell("source", endOf(row, "source")), cell("destination", endOf(row, "destination")),
    cell("protocol", kind.proto),
    cell(kind.verdict === "blocked" ? "verdict high" : "verdict", kind.verdict));
}

function drawRows() {
  const count = view.rows.length;
  const first = view.page * PAGE_ROWS, end = Math.min(first + PAGE_ROWS, count);
  fill(byId("rows"), [...view.rows.subarray(count - end, count - first)].reverse().map(tableRow));
  byId("page-note").textContent =
    end === 0 ? "none match" : `${number(first + 1)} to ${number(end)}, newest first`;
  byId("newer").disabled = first === 0;
  byId("older").disabled = end === count;
}

byId("rows").onkeydown = event => {
  const row = event.target;
  const action = {Enter: () => row.click(), ArrowDown: () => row.nextElementSibling?.focus(),
                  ArrowUp: () => row.previousElementSibling?.focus()}[event.key];
  if (!action) return;
  event.preventDefault();
  action();
};

byId("host-side").onchange = drawTopHosts;
byId("newer").onclick = () => go({page: view.page - 1});
byId("older").onclick = () => go({page: view.page + 1});

