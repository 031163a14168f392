// The timeline. To zoom it is to set the filters `since` and `until`.
const SHORTEST_SPAN = 1000;

const timeline = byId("timeline");
const barCount = () => isNarrow.matches ? 40 : 120;
const hasTime = kindTest(kind => kind.hasTime);
const timedRows = rows => kinds.every(kind => kind.hasTime) ? rows : rows.filter(hasTime);

const wholeSpan = (rows => rows.length === 0 ? [0, 1] : [timeOf(rows[0]), timeOf(rows.at(-1)) + 1])(
  timedRows(rowsPassing([])));

function shownSpan() {
  const bound = name => termNamed(name) && parseTime(termNamed(name).value);
  const from = bound("since") ?? wholeSpan[0], to = bound("until") ?? wholeSpan[1];
  return from < to ? [from, to] : wholeSpan;
}

function drawTimeline() {
  const [from, to] = shownSpan(), bars = barCount();
  const levels = rules.map(levelOf);
  const counts = Array.from({length: bars}, () => [0, 0, 0]);
  for (const row of timedRows(view.rows)) {
    const bar = Math.min(Math.floor((timeOf(row) - from) / (to - from) * bars), bars - 1);
    counts[bar][levels[column.rule[row]]]++;
  }
  const sums = counts.map(([high, medium, low]) => high + medium + low);
  const peak = Math.max(...sums);
  const timeAt = share => timeText(Math.floor(from + share * (to - from)), to - from < 6e7 ? 3 : 0);
  fill(timeline, counts.map((byLevel, bar) => element(
    "div", {title: `${counted(sums[bar], "alert")} from ${timeAt(bar / bars)}`},
    byLevel.map((count, level) => count > 0 && element(
      "i", {className: LEVELS[level], style: `height: ${100 * count / peak}%`})))));
  const labelled = isNarrow.matches ? [0, 1] : [0, 0.5, 1];
  fill(byId("axis"), labelled.map(share => span("", timeAt(share))));
  byId("peak").textContent = `up to ${number(peak)} a bar`;
}

// Never beyond the alerts, and to round times.
function zoom(start, wantedLength) {
  const length = Math.max(wantedLength, SHORTEST_SPAN);
  const others = without("since", "until");
  if (length >= wholeSpan[1] - wholeSpan[0]) return search(others);
  const from = Math.max(wholeSpan[0], Math.min(start, wholeSpan[1] - length));
  const unit = length > 1e8 ? 1e6 : length > 1e5 ? 1e3 : 1;
  search([...others, {name: "since", value: isoText(Math.floor(from / unit) * unit)},
          {name: "until", value: isoText(Math.ceil((from + length) / unit) * unit)}]);
}

// From one share of the present span to another.
function zoomToShares(start, end) {
  const [from, to] = shownSpan();
  zoom(from + start * (to - from), (end - start) * (to - from));
}

// To the half of the span that has the most alerts, with those in its middle.
function zoomIn() {
  const [from, to] = shownSpan(), length = (to - from) / 2, rows = timedRows(view.rows);
  if (rows.length === 0) return;
  let best = [0, 0];
  for (let first = 0, last = 0; last < rows.length; last++) {
    while (timeOf(rows[last]) - timeOf(rows[first]) >= length) first++;
    if (last - first > best[1] - best[0]) best = [first, last];
  }
  const middle = (timeOf(rows[best[0]]) + timeOf(rows[best[1]]) + 1) / 2;
  zoom(Math.max(from, Math.min(middle - length / 2, to - length)), length);
}

const TIMELINE_KEYS = new Map([
  ["+", zoomIn], ["=", zoomIn], ["-", () => zoomToShares(-0.5, 1.5)],
  ["0", () => zoomToShares(0, Infinity)],
  ["ArrowLeft", () => zoomToShares(-0.25, 0.75)], ["ArrowRight", () => zoomToShares(0.25, 1.25)]]);

byId("zoom-in").onclick = zoomIn;
byId("zoom-out").onclick = TIMELINE_KEYS.get("-");
for (const key of byId("legend").querySelectorAll("button"))
  key.onclick = () => toggle("priority", key.value);

let dragStart = null;

function draggedBars(event) {
  const {left, width} = timeline.getBoundingClientRect(), bars = barCount();
  const bar = Math.max(0, Math.min(bars - 1, Math.floor((event.clientX - left) / width * bars)));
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
  if (dragStart !== null && timeline.querySelector(".chosen > i"))
    zoomToShares(...draggedBars(event).map(bar => bar / barCount()));
};
timeline.onlostpointercapture = () => {
  dragStart = null;
  highlight(0, 0);
};

