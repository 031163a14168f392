// Text for a person to read. What came from a log reaches the document only through element(), as
// text nodes, with the characters that could hide or reorder its neighbours as escapes.
const UNSEEN = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

function escaped(text) {
  return String(text).replace(UNSEEN, character => {
    const digits = character.codePointAt(0).toString(16);
    return digits.length <= 2 ? `\\x${digits.padStart(2, "0")}`
         : digits.length <= 4 ? `\\u${digits.padStart(4, "0")}` : `\\u{${digits}}`;
  });
}

// Children may be nodes, text, or lists of those. Nothing is made of undefined and false.
function fill(parent, ...children) {
  parent.replaceChildren();
  for (const child of children.flat(Infinity))
    if (child !== undefined && child !== false)
      parent.append(child instanceof Node ? child : escaped(child));
  return parent;
}

function element(tag, {title, ...properties} = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  if (title) made.title = escaped(title);
  return fill(made, children);
}

const span = (className, ...children) => element("span", {className}, children);
const note = (...children) => element("p", {className: "note"}, children);
const button = (properties, ...children) =>
  element("button", {type: "button", ...properties}, children);

const isNarrow = matchMedia("(max-width: 45rem)");
const number = value => value.toLocaleString("en");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

function sizeText(bytes) {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 4);
  return power === 0 ? `${bytes} B` : `${(bytes / 1e3 ** power).toFixed(1)} ${" kMGT"[power]}B`;
}

const minutesAhead = time => tables.utc ? 0 : -new Date(time / 1e3).getTimezoneOffset();

// With so many digits after the seconds.
function timeText(time, digits = 0) {
  const seconds = Math.floor(time / 1e6);
  const whole = new Date(seconds * 1e3 + minutesAhead(time) * 6e4).toISOString().slice(0, 19);
  const fraction = String(time - seconds * 1e6).padStart(6, "0").slice(0, digits);
  return whole.replace("T", " ") + (digits > 0 ? `.${fraction}` : "");
}

// With its zone, so that it means the same anywhere.
function isoText(time) {
  const ahead = minutesAhead(time);
  const offset = new Date(Math.abs(ahead) * 6e4).toISOString().slice(11, 16);
  return timeText(time, 6).replace(" ", "T").replace(/\.?0*$/, "") +
         (ahead === 0 ? "Z" : (ahead > 0 ? "+" : "-") + offset);
}

const timeOfRow = (row, digits) => kindOf(row).hasTime ? timeText(timeOf(row), digits) : "";

function endOf(row, side) {
  const host = hosts[column[side][row]];
  const port = column[`${side}Port`][row];
  return port === 0 ? host : `${host.includes(":") ? `[${host}]` : host}:${port - 1}`;
}

const LEVELS = ["high", "medium", "low"];
const levelOf = rule => rule.priority === 1 ? 0 : rule.priority === 2 ? 1 : 2;

function priorityBadge(rule) {
  return rule.priority !== undefined && element(
    "span", {className: `badge ${LEVELS[levelOf(rule)]}`, title: `Priority ${rule.priority}`},
    rule.priority);
}

const nameOfHost = address => hostFacts.get(address)?.names[0]?.name;

function commandBox(command) {
  const code = element("code", {}, command);
  async function copy({target}) {
    getSelection().selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(code.textContent);
      target.textContent = "Copied";
    } catch {
      target.textContent = "Selected";
    }
  }
  return element("div", {className: "command"}, code, button({onclick: copy}, "Copy"));
}

