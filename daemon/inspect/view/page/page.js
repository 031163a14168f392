// The page's state is in its URL: the search, the table's page, and the alert that is open. So
// reloading keeps it, Back undoes a step, and a link shows a colleague the same.
const searchBox = byId("search"), dialog = byId("detail");
let drawnSearch;

function stateInUrl() {
  const given = new URLSearchParams(location.hash.slice(1));
  const whole = name => /^\d+$/.test(given.get(name)) ? Number(given.get(name)) : undefined;
  return {q: given.get("q") ?? "", page: whole("page") ?? 0, alert: whole("alert")};
}

function drawSearch() {
  const count = view.rows.length;
  byId("totals").textContent =
    (count === total ? "" : `${number(count)} of `) + counted(total, "alert");
  [drawFilters, drawHost, drawTimeline, drawTopRules, drawTopHosts, drawTopPorts]
    .forEach(drawPart => drawPart());
}

function draw({q, page, alert}) {
  const isNewSearch = q !== drawnSearch;
  if (isNewSearch) {
    drawnSearch = q;
    if (searchBox.value !== q) searchBox.value = q;
    view.terms = parseSearch(q);
    view.rows = rowsOf(view.terms);
    drawSearch();
  }
  const shownPage = Math.max(0, Math.min(page, Math.ceil(view.rows.length / PAGE_ROWS) - 1));
  if (isNewSearch || shownPage !== view.page) {
    view.page = shownPage;
    drawRows();
  }
  if (!(alert < total)) return dialog.close();
  drawDetail(alert);
  if (!dialog.open) dialog.showModal();
  byId("detail-body").scrollTop = 0;
}

// Steps of one `kind` in a row, such as the letters of a word, are one entry in the history.
function go(changes, kind) {
  const state = {...stateInUrl(), ...changes};
  const hash = new URLSearchParams(Object.entries(state).filter(
    ([name, value]) => value || (name === "alert" && value === 0))).toString();
  draw(state);
  if (hash === location.hash.slice(1)) return;
  const isSameStep = kind !== undefined && history.state === kind;
  history[isSameStep ? "replaceState" : "pushState"](kind, "", `#${hash}`);
}

function search(terms) {
  const wasOpen = dialog.open;
  go({q: searchText(terms), page: 0, alert: undefined});
  if (wasOpen) scrollTo(0, 0);
}

function openAlert(row) {
  go({alert: row}, "alert");
}

function closeAlert(event) {
  event.preventDefault();
  if (history.state === "alert") history.back();
  else go({alert: undefined});
}

dialog.oncancel = byId("close").onclick = closeAlert;
dialog.onclick = event => {
  if (event.target === dialog) closeAlert(event);
};

searchBox.oninput = () => go({q: searchBox.value, page: 0}, "typing");
searchBox.onchange = () => history.replaceState(undefined, "");
searchBox.onkeydown = event => {
  if (event.key === "Enter") byId("rows").firstElementChild?.focus({preventScroll: true});
};

document.onkeydown = event => {
  const action = event.key === "/" ? () => searchBox.focus() : TIMELINE_KEYS.get(event.key);
  if (!action || dialog.open || event.target.matches("input, select") ||
      event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
};

byId("theme").onclick = () => {
  const style = document.documentElement.style;
  const isDark = style.colorScheme ? style.colorScheme === "dark"
                                   : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
};

fill(byId("about"), [
  `${counted(total, "alert")} from ${tables.subject}. `,
  tables.leftOut > 0 && `${number(tables.leftOut)} more did not fit, and are not counted. `,
  tables.records.length < total &&
    `All are counted and searched; ${number(tables.records.length)} have their whole records ` +
    "here: the newest, and the first few of each rule. ",
  tables.utc ? "Times are in UTC." : "Times are in this browser's zone."]);

onpopstate = () => draw(stateInUrl());
isNarrow.onchange = () => {
  drawTimeline();
  draw(stateInUrl());
};
draw(stateInUrl());
