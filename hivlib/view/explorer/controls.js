// The explorer's inputs and read-outs, each a plain HTML element.

const NOTCHES = 200;

// A name as a letter with its subscript; any other text stays as it is.
function symbolOf(model, name) {
  const [letter, subscript] = model.symbols.get(name) ?? [name];
  return sketch(
    "span",
    { class: "hx-symbol" },
    letter,
    subscript ? sketch("sub", {}, subscript) : "",
  );
}

// The number in a piece of text, or NaN. A comma is refused: 1,500 could be either of two numbers.
function typedNumber(text) {
  const value = /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i.test(text) ? Number(text) : NaN;
  return Number.isFinite(value) ? value : NaN;
}

function button(title, action) {
  const node = make("button", { type: "button" }, title);
  node.addEventListener("click", action);
  return node;
}

function checkbox(children, action) {
  const input = make("input", { type: "checkbox" });
  input.addEventListener("change", () => action(input.checked));
  return { input, node: make("label", {}, input, ...children) };
}

function menu(title, options, action) {
  const node = make("select", { "aria-label": title }, ...options.map((text) => new Option(text)));
  node.addEventListener("change", () => action(node.selectedIndex));
  return node;
}

// A box for a typed number. What is wrong with the text is said right beside it.
function numberField(title, action, mustBePositive = false) {
  const input = make("input", { type: "text", "aria-label": title, autocomplete: "off" });
  const fault = make("span", { class: "hx-fault", role: "alert" });
  const complain = (message) => {
    input.setAttribute("aria-invalid", Boolean(message));
    fault.textContent = message;
  };
  input.addEventListener("change", () => {
    const value = typedNumber(input.value);
    if (Number.isNaN(value))
      complain("Type a number such as 0.25 or 1e-3, with a point and no comma.");
    else if (mustBePositive && !(value > 1e-100)) complain("Type a number above zero.");
    else action(value);
  });
  function show(value) {
    const rounded = Number(value.toPrecision(7));
    const text = rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
    if (input.value === text && !fault.textContent) return;
    input.value = text;
    complain("");
  }
  return { input, fault, show };
}

// A slider with its meaning, unit and typed value. A typed value may lie beyond the slider's ends.
function sliderRow(model, { name, meaning, unit, low, high, log }, action) {
  const title = [name, meaning].filter(Boolean).join(", ");
  const slider = make("input", { type: "range", min: 0, max: NOTCHES, "aria-label": title });
  const field = numberField(`${title}: value`, action);
  const valueAt = (share) => (log ? low * (high / low) ** share : low + (high - low) * share);
  const shareOf = (value) =>
    log
      ? Math.log(Math.max(value, low) / low) / Math.log(high / low)
      : (value - low) / (high - low);
  slider.addEventListener("input", () => {
    const share = slider.value / NOTCHES;
    if (share % 1 === 0) return action(share ? high : low);
    // The roundest number that still belongs to this notch.
    const rounded = range(15).map((digits) => Number(valueAt(share).toPrecision(digits + 1)));
    action(rounded.find((value) => Math.abs(shareOf(value) - share) < 0.45 / NOTCHES));
  });
  const words = make("span", { class: "hx-words" }, symbolOf(model, name), ` ${meaning}`);
  if (unit) words.append(make("span", { class: "hx-unit" }, ` (${unit})`));
  let shown;
  function show(value) {
    if (value === shown && !field.fault.firstChild) return;
    field.show(value);
    shown = value;
    slider.value = Math.round(NOTCHES * Math.min(1, Math.max(0, shareOf(value))));
    slider.setAttribute("aria-valuetext", `${field.input.value} ${unit}`.trim());
  }
  const parts = [words, slider, field.input, field.fault];
  return { show, node: make("div", { class: "hx-row", "data-name": name }, ...parts) };
}

function r0Sentence({ r0, noR0 }) {
  const symbol = sketch("strong", {}, sketch("i", {}, "R"), sketch("sub", {}, "0"));
  if (r0 === null) return [symbol, ` is not defined: ${noR0}.`];
  if (r0 === Infinity)
    return [symbol, " is infinite: some infected people stay infectious for ever."];
  const side = Math.abs(r0 - 1) < 1e-9 ? "at" : r0 > 1 ? "above" : "below";
  return [symbol, sketch("strong", {}, ` = ${readable(r0)}`), `, ${side} the threshold of 1.`];
}

function equilibriumTable(model, equilibria) {
  if (model.dependsOnTime) return "";
  if (!equilibria.length) return sketch("p", {}, "The search found no isolated equilibrium.");
  const heading = (content) => sketch("th", { scope: "col" }, content);
  const names = ["Equilibrium", "Stability", ...model.states.map((name) => symbolOf(model, name))];
  const rows = equilibria.map(({ kind, state, stability, atFixedTotals }) =>
    sketch(
      "tr",
      {},
      sketch("th", { scope: "row" }, kind),
      sketch(
        "td",
        {},
        stability === atFixedTotals ? stability : `${atFixedTotals} at fixed totals`,
      ),
      ...state.map((value) => sketch("td", {}, readable(value))),
    ),
  );
  return sketch(
    "table",
    {},
    sketch("thead", {}, sketch("tr", {}, ...names.map(heading))),
    sketch("tbody", {}, ...rows),
  );
}

// Every state at evenly spaced times, in full precision. A state's name cannot start a formula.
function* downloadRun(model, { p, start }, until) {
  const run = yield* integrate(model, p, start, evenTimes(until, model.points));
  const rows = run.reported.map((k) => [run.times[k], ...run.columns.map((column) => column[k])]);
  const text = [["t", ...model.states], ...rows].map((row) => `${row.join(",")}\n`).join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  make("a", { href, download: `${model.name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
