// The search box's text as terms, each of which is a filter's name and its value; and terms as text
// again, or as a command. A term also has its `test`, or else the `fault` that keeps it from use.
const TOKEN = /(?:([a-z]+):)?(?:"((?:[^"\\]|\\.?)*)"?|(\S+))/gi;

function makeTerm(name, value) {
  try {
    return {name, value, test: FILTERS.get(name).test(value)};
  } catch (error) {
    if (!(error instanceof BadFilter)) throw error;
    return {name, value, fault: error.message};
  }
}

const soundTerms = terms => terms.filter(term => term.test);
const rowsOf = terms => rowsPassing(soundTerms(terms).map(term => term.test));

// Those readings of a bare word that find alerts, with their counts.
function readingsOf(value, names) {
  return names.map(name => makeTerm(name, value))
    .filter(term => term.test && term.test !== never)
    .map(term => ({...term, count: rowsOf([term]).length}))
    .filter(term => term.count > 0);
}

// A number is the port, sid or flow that finds the most. The other readings are offered.
function numberTerm(digits) {
  const [best, ...others] =
    readingsOf(digits, ["port", "sid", "flow"]).sort((left, right) => right.count - left.count);
  return {...best ?? makeTerm(digits > 65535 ? "sid" : "port", digits), others};
}

function phraseTerm(phrase) {
  const [best, ...others] = readingsOf(phrase, ["msg", "proto", "action", "sensor", "class"]);
  return {...best ?? makeTerm("msg", phrase), others};
}

// Undefined for a word of a phrase.
function termOfWord(word) {
  if (/^\d+$/.test(word)) return numberTerm(word);
  if (/^:\d+$/.test(word)) return makeTerm("port", word.slice(1));
  if (/^\[?\d+:\d+(:\d+)?\]?$/.test(word)) return makeTerm("sid", word);
  const isNetwork = item => parseNetwork(item.replace(/^!/, ""));
  return word.split(",").every(isNetwork) ? makeTerm("host", word) : undefined;
}

// Words that stand together are a phrase. Numbers and addresses are not part of it, unless some
// message has it so.
function termsOfWords(words) {
  const asPhrase = words.length > 1 && makeTerm("msg", words.join(" "));
  if (asPhrase && asPhrase.test !== never) return [phraseTerm(asPhrase.value)];
  const parts = [];
  for (const word of words) {
    const term = termOfWord(word);
    if (!term && typeof parts.at(-1) === "string") parts.push(`${parts.pop()} ${word}`);
    else parts.push(term ?? word);
  }
  return parts.map(part => typeof part === "string" ? phraseTerm(part) : part);
}

function merged(terms) {
  const kept = [];
  for (const term of terms) {
    const {isList, repeats} = FILTERS.get(term.name);
    const at = repeats || term.fault ? -1
      : kept.findIndex(old => old.name === term.name && old.test);
    if (at < 0) kept.push(term);
    else kept[at] = isList ? makeTerm(term.name, `${kept[at].value},${term.value}`) : term;
  }
  return kept;
}

function parseSearch(text) {
  const terms = [];
  let bare = [];
  for (const [whole, prefix, quoted, plain] of text.matchAll(TOKEN)) {
    const name = prefix === undefined && quoted !== undefined ? "msg" : lowerCase(prefix);
    if (FILTERS.has(name)) {
      const value = plain ?? quoted.replace(/\\(["\\])/g, "$1");
      terms.push(...termsOfWords(bare), ...value === "" ? [] : [makeTerm(name, value)]);
      bare = [];
    } else if (!(whole.endsWith(":") && FILTERS.has(whole.slice(0, -1)))) {  // Still being typed.
      bare.push(whole);
    }
  }
  return merged([...terms, ...termsOfWords(bare)]);
}

function searchText(terms) {
  const quoted = value => /^[^\s"]+$/.test(value) ? value : `"${value.replace(/["\\]/g, "\\$&")}"`;
  return terms.map(({name, value}) => `${name}:${quoted(value)}`).join(" ");
}

// Commands.

const logArguments = [...tables.logs, ...tables.reading];

function shellLine(words) {
  const quoted = word => /^[\w@%+=:,./-]+$/.test(word)
    ? word : `'${word.replaceAll("'", "'\\''")}'`;
  return ["fyke", "alerts", ...words].map(quoted).join(" ");
}

// The filters that the page was made with are applied first, since a list that was given to both
// would otherwise grow.
function commandFor(terms, ...view) {
  const flags = soundTerms(terms).flatMap(({name, value}) =>
    FILTERS.get(name).flag?.(value) ?? [`--${name}`, value]);
  if (tables.filters.length === 0 || flags.length === 0)
    return shellLine([...logArguments, ...tables.filters, ...flags, ...view]);
  return `${shellLine([...logArguments, ...tables.filters, "--json"])} | ` +
         shellLine(["-", ...tables.reading, ...flags, ...view]);
}

