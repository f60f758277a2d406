// A step's selection as a list of parts, to and from the expression that is kept, and in words.

import { capital, clock } from "./dom.js";
import { editStep, optionsOf, state } from "./store.js";

/** @param {Part[]} parts */
function printed(parts) {
  let [text, hasOr] = ["", false];
  for (const { join, not, term } of parts) {
    const before = join === "and" && hasOr ? `(${text})` : text;
    hasOr = Boolean(text) && join === "or";
    text = `${text && `${before} ${join} `}${not ? "not " : ""}${term}`;
  }
  return text;
}

/**
 * A bracketed group after the first stays one part.
 * @param {string} text
 * @returns {Selected}
 */
function parsed(text) {
  const tight = text.toLowerCase().replace(/\s*([:,@/]|\.\.)\s*/g, "$1");
  const words = [...(tight.match(/[()]|[^\s()]+/g) ?? [])];
  /** @param {string} word */
  const takes = (word) => words[0] === word && words.shift();
  /** @type {(parts: Part[], join: Part["join"]) => Part} */
  const asOne = (parts, join) =>
    parts[0] && parts.length === 1 ? { ...parts[0], join } : { join, not: false, term: `(${printed(parts)})` };

  /** @returns {Part[]} */
  function term() {
    if (takes("not")) return [asOne(term(), "or")].map((part) => ({ ...part, not: !part.not }));
    if (!takes("(")) return [{ join: "or", not: false, term: words.shift() ?? "" }];
    const inner = union();
    takes(")");
    return inner;
  }
  function intersection() {
    const parts = term();
    while (takes("and")) parts.push(asOne(term(), "and"));
    return parts;
  }
  function union() {
    const parts = intersection();
    while (takes("or")) parts.push(asOne(intersection(), "or"));
    return parts;
  }

  const parts = words.length ? union() : [];
  const [only, other] = parts;
  if (!only?.not || other) return { parts, inverted: false };
  const inner = parsed(only.term);
  return { ...inner, inverted: !inner.inverted };
}

/** @param {Selected} selection */
const expression = ({ parts, inverted }) =>
  !inverted ? printed(parts) : parts.length > 1 || parts[0]?.not ? `not (${printed(parts)})` : `not ${printed(parts)}`;

export const selection = () => parsed(String(optionsOf(state.selected).only ?? ""));

/**
 * @param {Selected} wanted
 * @param {boolean} [draft]
 * @param {Values} [more] other options to set with it
 */
export const setSelection = (wanted, draft, more = {}) =>
  editStep(({ options }) => {
    if (wanted.parts.length) Object.assign(options, more, { only: expression(wanted) });
    else for (const name of ["only", ...(options.mask ? [] : ["feather", "grow", "measure"])]) delete options[name];
  }, draft);

/** @type {(base: Selected, index: number, term: string) => Selected} */
export const withTerm = (base, index, term) => ({
  ...base,
  parts: base.parts.toSpliced(index, 1, { join: "or", not: false, ...base.parts[index], term }),
});

/** @param {string} time */
export const secondsOf = (time) => time.split(":").reduce((total, part) => 60 * total + Number(part), 0);

/**
 * Of a place such as 0.3,0.4@2.
 * @param {string} text
 */
export function placeOf(text) {
  const [place = "", time] = text.split("@");
  return { numbers: place.split(",").map(Number), seconds: time ? secondsOf(time) : undefined };
}

/** @param {string} term */
export const split = (term) => ({ word: term.replace(/:.*/, ""), argument: term.replace(/^[^:]*:?/, "") });

/**
 * An object's clicks. A click with no time has that of the click before it.
 * @param {string} argument
 */
export function clicksOf(argument) {
  let last = 0;
  return argument.split("/").map((click) => {
    const { numbers, seconds = last } = placeOf(click.replace(/^-/, ""));
    last = seconds;
    return { numbers, seconds, inside: !click.startsWith("-") };
  });
}

/** @type {Record<string, string>} */
const TITLES = {
  color: "picked colour",
  colour: "picked colour",
  luma: "brightness",
  object: "clicked thing",
  person: "clicked person",
  part: "clicked part",
};

/** @type {(term: string) => string} */
export function titleOf(term) {
  const { word, argument } = split(term);
  if (term.startsWith("(")) return `(${inWords(parsed(term))})`;
  if (word === "hue") return /\d/.test(argument) ? `hues ${argument.replace("..", "° to ")}°` : `${argument}s`;
  return TITLES[word] ?? word;
}

/** @param {Selected} selection */
function inWords({ parts, inverted }) {
  const words = parts.map(({ join, not, term }, n) => {
    const joint = join === "and" ? (not ? " without " : " within ") : not ? " and all but " : " and ";
    return `${n ? joint : not ? "all but " : ""}${titleOf(term)}`;
  });
  return `${inverted ? "all but " : ""}${words.join("")}`;
}

/**
 * The times at which a step is absent and full, if it has a ramp.
 * @param {Value | undefined} typed
 */
export const rampEnds = (typed) =>
  typed
    ? String(typed)
        .split(/\.\.+|…/)
        .map(secondsOf)
    : [];

/** @param {Value | undefined} typed */
export function rampInWords(typed) {
  const [none, full] = rampEnds(typed);
  if (none === undefined || full === undefined) return "";
  return none < full ? `in from ${clock(none)} to ${clock(full)}` : `out from ${clock(full)} to ${clock(none)}`;
}

/**
 * Whether a step has a clicked thing, or a window or a lamp that sticks to the scene.
 * @param {Values} options
 */
export const isTracked = ({ only, lamps }) => /object|person|part|@/.test(`${only} ${lamps}`);

/**
 * All that limits a step, in words.
 * @param {Values} options
 */
export function limitsOf({ only, mask, shots, ramp, strength }) {
  const listed = String(shots ?? "");
  return [
    only ? inWords(parsed(String(only))) : "",
    mask ? "mask file" : "",
    listed && `shot${/^\d+$/.test(listed) ? "" : "s"} ${listed.replaceAll(",", ", ")}`,
    rampInWords(ramp),
    strength === undefined || Number(strength) === 1 ? "" : `${Math.round(100 * Number(strength))} %`,
  ]
    .filter(Boolean)
    .map(capital);
}
