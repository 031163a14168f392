// One host's names and peers, which are shown while a filter names just that host. They are from
// the whole log, whatever else is filtered.
const MOST_PEERS = 100;
const HOST_FILTERS = ["host", "src", "dst"];

const showHost = address => search([...without(...HOST_FILTERS), {name: "host", value: address}]);

// Its place in `hosts`, or -1.
function chosenHost() {
  for (const term of HOST_FILTERS.map(termNamed)) {
    const network = term && parseNetwork(term.value);
    if (network && network.first === network.last) return hostAddresses().indexOf(network.first);
  }
  return -1;
}

// Those that its alerts name, and those that other records do.
function peersOf(host) {
  const peers = new Map(hostFacts.get(hosts[host])?.peers.map(peer => [peer.address, peer]));
  const alerts = new Uint32Array(hosts.length);
  for (let row = 0; row < total; row++) {
    if (column.source[row] === host) alerts[column.destination[row]]++;
    else if (column.destination[row] === host) alerts[column.source[row]]++;
  }
  hosts.forEach((address, at) => {
    if (alerts[at] > 0 || peers.has(address))
      peers.set(address, {names: hostFacts.get(address)?.names, ...peers.get(address), address,
                          alerts: alerts[at]});
  });
  return [...peers.values()].sort((left, right) => (right.alerts ?? 0) - (left.alerts ?? 0) ||
                                                   (right.bytes ?? 0) - (left.bytes ?? 0));
}

function peerRow({address, names, services, flows, bytes, alerts}) {
  const figure = text => element("td", {className: "figure"}, text);
  return element(
    "tr", {},
    element("td", {}, alerts === undefined
      ? address : button({className: "link", onclick: () => showHost(address)}, address),
      " ", span("faint", names?.[0]?.name)),
    tables.hasContext && [element("td", {className: "services"}, services?.join(", ")),
                          figure(flows ? number(flows) : ""), figure(flows ? sizeText(bytes) : "")],
    figure(number(alerts ?? 0)));
}

function peerTable(peers) {
  const head = (text, className = "figure") => element("th", {className}, text);
  return element("div", {className: "scrolled"}, element(
    "table", {id: "peers"},
    element("thead", {}, element(
      "tr", {}, head("Peer", ""),
      tables.hasContext && [head("Services", "services"), head("Flows"), head("Bytes")],
      head("Alerts"))),
    element("tbody", {}, peers.map(peerRow))));
}

function sideButtons(address) {
  const others = without(...HOST_FILTERS);
  return [["host", "Either end"], ["src", "From it"], ["dst", "To it"]].map(([name, label]) => {
    const terms = [...others, makeTerm(name, address)];
    return button({ariaPressed: String(Boolean(termNamed(name))), onclick: () => search(terms)},
                  label, " ", span("faint", number(rowsOf(terms).length)));
  });
}

function drawHost() {
  const host = chosenHost();
  byId("host").hidden = host < 0;
  if (host < 0) return;
  const address = hosts[host];
  const {names = [], peerCount = 0, hasMore = false} = hostFacts.get(address) ?? {};
  const peers = peersOf(host), shown = peers.slice(0, MOST_PEERS);
  const peersInAll = Math.max(peerCount, peers.length);
  fill(byId("host-title"), address);
  fill(byId("host-sides"), sideButtons(address));
  fill(byId("host-names"),
       element("h3", {}, "Names"),
       element("ul", {}, names.map(({name, sources}) =>
         element("li", {}, span("", name), " ", span("faint", sources.join(", "))))),
       names.length === 0 && note(tables.hasContext ? "The log has no name for it."
         : "The log has only alerts. With --records all, a sensor also logs names and flows."));
  fill(byId("host-peers"),
       element("h3", {}, hasMore ? "Over " : "", counted(peersInAll, "peer"), " ",
               shown.length < peersInAll && span("faint", `of which these are ${shown.length}`)),
       peerTable(shown));
}

