// The explorer's inputs and read-outs, each a plain HTML element.

const NOTCHES = 200;
const TERMS = {
  stable: tr("stable"),
  unstable: tr("unstable"),
  "non-hyperbolic": tr("non-hyperbolic"),
  endemic: tr("endemic"),
  "disease-free": tr("disease-free"),
  unclassified: tr("unclassified"),
};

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

// Why a slider cannot take this value, or "" if it can.
function refusal({ least, most }, value) {
  if (least !== null && value < least) return tr("This cannot be negative. Type zero or more.");
  if (most !== null && value > most) return tr("This is a share. Type a number from 0 to 1.");
  return "";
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

// A box for a typed number. `objection` says what is wrong with a value, right beside the box.
function numberField(title, action, objection) {
  const input = make("input", { type: "text", "aria-label": title, autocomplete: "off" });
  const fault = make("span", { class: "hx-fault", role: "alert" });
  const complain = (message, ...buttons) => {
    input.setAttribute("aria-invalid", Boolean(message));
    fault.replaceChildren(...(message ? [message, ...buttons] : []));
  };
  const accept = (value) => (objection(value) ? complain(objection(value)) : action(value));
  const offer = (value) =>
    button(localNumber(value), () => {
      accept(value);
      input.focus();
    });
  input.addEventListener("change", () => {
    const values = readings(input.value);
    // Where the box itself shows a decimal comma, 1,234 has only its first reading.
    if (MARK === "," && input.value.includes(",")) values.splice(1);
    if (!values.length) complain(tr("Type a number such as 0.25, 0,25 or 1e-3."));
    else if (values.length > 1)
      complain(`${tr("Which number do you mean?")} `, ...values.map(offer));
    else accept(values[0]);
  });
  function show(value) {
    const rounded = Number(value.toPrecision(7));
    const isTiny = rounded && Math.abs(rounded) < 1e-4;
    const text = localNumber(isTiny ? rounded.toExponential() : rounded);
    if (input.value === text && !fault.textContent) return;
    input.value = text;
    complain("");
  }
  return { input, fault, show };
}

// A slider with its meaning, unit and typed value. A typed value may lie beyond the slider's ends.
function sliderRow(model, described, action) {
  const { name, meaning, unit, low, high, log } = described;
  const title = [name, meaning].filter(Boolean).join(", ");
  const slider = make("input", { type: "range", min: 0, max: NOTCHES, "aria-label": title });
  const field = numberField(tr("{title}: value", { title }), action, (x) => refusal(described, x));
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
  const withSymbol = (sentence, ...value) => {
    const [before, after] = sentence.split("{r0}");
    return [before, symbol, ...value, after];
  };
  if (r0 === null) return withSymbol(tr("{r0} is not defined: {reason}.", { reason: noR0 }));
  if (r0 === Infinity)
    return withSymbol(tr("{r0} is infinite: some infected people stay infectious for ever."));
  const isAtOne = Math.abs(r0 - 1) < 1e-9;
  // Close to 1, more digits are needed to show which side it is on.
  let digits = 4;
  while (!isAtOne && Number(r0.toPrecision(digits)) === 1) digits++;
  const value = sketch("strong", {}, ` = ${readable(r0, digits)}`);
  if (isAtOne) return withSymbol(tr("{r0}, at the threshold of 1."), value);
  if (r0 > 1) return withSymbol(tr("{r0}, above the threshold of 1."), value);
  return withSymbol(tr("{r0}, below the threshold of 1."), value);
}

// One column for each equilibrium, since a phone has room for many rows but for few columns.
function equilibriumTable(model, equilibria) {
  if (model.dependsOnTime) return "";
  if (!equilibria.length) return sketch("p", {}, tr("The search found no isolated equilibrium."));
  const row = (title, cells) =>
    sketch(
      "tr",
      {},
      sketch("th", { scope: "row" }, title),
      ...cells.map((cell) => sketch("td", {}, cell)),
    );
  const stabilities = equilibria.map(({ stability, atFixedTotals }) =>
    stability === atFixedTotals
      ? TERMS[stability]
      : tr("{stability} at fixed totals", { stability: TERMS[atFixedTotals] }),
  );
  const sizes = (k) => equilibria.map(({ state }) => readable(state[k]));
  const kinds = [tr("Equilibrium"), ...equilibria.map(({ kind }) => TERMS[kind])];
  return sketch(
    "table",
    {},
    sketch("thead", {}, sketch("tr", {}, ...kinds.map((x) => sketch("th", { scope: "col" }, x)))),
    sketch(
      "tbody",
      {},
      row(tr("Stability"), stabilities),
      ...model.states.map((name, k) => row(symbolOf(model, name), sizes(k))),
    ),
  );
}

function equilibriumRemarks(model, equilibria) {
  if (model.dependsOnTime) return "";
  const search = tr("A search finds these equilibria, and it can miss some.");
  const isOpen = equilibria.some(({ atFixedTotals }) => atFixedTotals === "non-hyperbolic");
  const meaning = tr("Non-hyperbolic means that the eigenvalues do not decide the stability.");
  return isOpen ? `${search} ${meaning}` : search;
}

// Every state at evenly spaced times, in full precision. A state's name cannot start a formula.
function* downloadRun(model, { p, start }, until) {
  const run = yield* integrate(model, p, start, evenTimes(until, model.points));
  const rows = run.reported.map((k) => [run.times[k], ...run.columns.map((column) => column[k])]);
  const unit = model.timeUnit.replace(/[^\p{L}\d ]/gu, "");
  const file = `${model.fileTitle} ${model.name}`.toLowerCase().match(/[\p{L}\d]+/gu).join("-");
  const text = [[unit ? `t (${unit})` : "t", ...model.states], ...rows].map((row) => `${row.join(",")}\n`).join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  make("a", { href, download: `${file}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
