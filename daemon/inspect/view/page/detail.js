// One alert: its ends, its flow's story, its fields, its rule and its bytes.
const MOST_FLOW_ALERTS = 50;
const FACTS = {
  class: "Class", verdict: "Verdict", sensor: "Sensor", capture: "Capture", pkt_num: "Packet",
  community_id: "Community ID", http_method: "Method", http_host: "Host", http_uri: "URI",
  http_user_agent: "User agent", http_referer: "Referer", xff: "On behalf of",
  http_status: "Status", headers: "Headers", metadata: "Metadata", references: "References",
};

const heading = (...children) => element("h3", {}, children);

function hexDump({b64, offset, marks}) {
  const bytes = fromBase64(b64), width = isNarrow.matches ? 8 : 16;
  const shown = (at, text) => marks.some(([from, to]) => offset + at >= from && offset + at < to)
    ? element("mark", {}, text) : text;
  const letter = byte => byte < 32 || byte > 126 ? "." : String.fromCharCode(byte);
  const lines = [];
  for (let start = 0; start < bytes.length; start += width) {
    const row = [...bytes.subarray(start, start + width)];
    lines.push(element(
      "div", {}, span("faint", (offset + start).toString(16).padStart(6, "0")), " ",
      row.map((byte, i) => [" ", shown(start + i, byte.toString(16).padStart(2, "0"))]),
      " ".repeat(3 * (width - row.length) + 2),
      row.map((byte, i) => shown(start + i, letter(byte)))));
  }
  return element("pre", {className: "bytes"}, lines);
}

function endsPart(row) {
  const end = side => {
    const address = hosts[column[side][row]];
    return element("div", {}, button(
      {className: "link", title: "Show this host", onclick: () => showHost(address)},
      endOf(row, side)), element("div", {className: "faint"}, nameOfHost(address)));
  };
  return hosts[column.source[row]] !== "" && element(
    "div", {className: "ends"}, end("source"), span("faint", kindOf(row).proto, " →"),
    end("destination"));
}

function factsPart(facts) {
  const isLink = (field, value) => field === "references" && /^https?:\/\//.test(value);
  const item = (field, value) => element(
    "div", {}, isLink(field, value) ? element("a", {href: value, target: "_blank"}, value) : value);
  const fields = [...Object.keys(FACTS).filter(field => field in facts && facts[field] !== "none"),
                  ...Object.keys(facts).filter(field => field.includes("."))];
  return element("dl", {}, fields.map(field => [
    element("dt", {}, FACTS[field] ?? field),
    element("dd", {}, [facts[field]].flat().map(value => item(field, value)))]));
}

// The log's other records are in order already, as flow_story.cpp puts them.
function stepsOf(story, alerts) {
  const isAfterAlerts = step => step.type === "flow" || step.type === "drop";
  const steps = [...story?.steps ?? [],
                 ...alerts.map(row => ({time: timeOf(row), type: "alert", row}))];
  return steps.sort((left, right) => (left.type === "flow") - (right.type === "flow") ||
                    left.time - right.time || isAfterAlerts(left) - isAfterAlerts(right));
}

function stepItem({time, type, summary, row}, shownRow) {
  const [day, clock] = timeText(time, 3).split(" ");
  const isOtherDay = day !== timeText(timeOf(shownRow)).split(" ")[0];
  const message = row === undefined ? undefined : ruleOf(row).msg ?? ruleOf(row).rule;
  return element(
    "li", {className: row === shownRow ? "present" : ""},
    element("time", {}, isOtherDay && `${day} `, clock),
    span(row === undefined ? "type" : `type ${LEVELS[levelOf(ruleOf(row))]}`, type),
    span("summary", summary ?? (row === shownRow ? message
      : button({className: "link", onclick: () => openAlert(row)}, message))));
}

function flowPart(row) {
  const id = flowOf(row);
  if (id === undefined) return undefined;
  const story = tables.stories[id], alerts = rowsPassing([flowTest(id)]);
  const first = Math.max(0, Math.min(alerts.indexOf(row) - MOST_FLOW_ALERTS / 2,
                                     alerts.length - MOST_FLOW_ALERTS));
  const near = [...alerts.subarray(first, first + MOST_FLOW_ALERTS)];
  const leftOut = (story?.leftOut ?? 0) + alerts.length - near.length;
  return [
    heading("Flow ", button({className: "link", title: "Show this flow's alerts",
                             onclick: () => search([{name: "flow", value: id}])}, id)),
    element("ol", {id: "story"}, stepsOf(story, near).map(step => stepItem(step, row))),
    leftOut > 0 && note(`This leaves out ${counted(leftOut, "record")} of the flow.`),
    !story && note(tables.hasContext ? "The page had no room for this flow's other records."
      : "The log has only alerts. With --records all, a sensor also logs what led to them."),
    tables.hasContext && commandBox(shellLine([...logArguments, "--flow", id]))];
}

function rulePart({text, rev, textRev}) {
  return Boolean(text) && [
    heading("Rule"),
    rev !== undefined && rev !== textRev && element(
      "p", {id: "revision", className: "medium"},
      `This is the text of revision ${textRev}. The alert is of revision ${rev}.`),
    element("pre", {}, text.replaceAll("\t", "  ").split(/\r?\n/)
      .map(line => element("div", {}, line)))];
}

// Rows that have one time are in the log's order, so --nth can tell them apart.
function commandToShow(row) {
  const time = timeOf(row), {sid} = ruleOf(row);
  const terms = typeof sid === "number" ? [makeTerm("sid", `${sid}`)] : [];
  if (kindOf(row).hasTime)
    terms.push(makeTerm("since", isoText(time)), makeTerm("until", isoText(time + 1)));
  const rows = rowsOf(terms);
  const nth = rows.length > 1 ? ["--nth", `${rows.indexOf(row) + 1}`] : [];
  return commandFor(terms, "--show", ...nth);
}

function bytesPart(row, record) {
  if (!record)
    return element("div", {id: "rest"}, heading("The rest"),
                   note("The page has only this alert's row. This prints it whole, from the log:"),
                   commandBox(commandToShow(row)));
  return record.matches?.map(excerpt => [heading(excerpt.buffer), hexDump(excerpt)]) ??
         note("The log has no bytes for this alert. A sensor logs them with -d.");
}

function drawDetail(row) {
  const rule = ruleOf(row), record = tables.records[column.record[row] - 1];
  fill(byId("detail-title"), priorityBadge(rule), " ", rule.msg ?? rule.rule);
  fill(byId("detail-note"), rule.rule, " · ", timeOfRow(row, 6));
  fill(byId("detail-body"), endsPart(row), factsPart({...rule, ...kindOf(row), ...record}),
       flowPart(row), rulePart(rule), bytesPart(row, record));
}

