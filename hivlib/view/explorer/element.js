// <hivlib-explorer>: holds the reader's settings, and keeps the page in step with them.

const SLICE_MS = 40; // the longest stretch of solving before the page gets a turn
const SHORTEST_SPAN = 1e-100;
const PLANE_KEY = tr("The small dot is the start. An equilibrium is ● if stable, and ○ if not.");
const FAINT_KEY = tr("Faint curves show the values with which you started.");
const DASHES = ["", "7 4", "2 3", "8 3 2 3"];

// Run a generator in short slices, so that the page never freezes; returns a way to stop it.
// `done` gets the result, or null and the reason. `paused` is called between slices.
function inSlices(work, done, paused = () => {}) {
  let timer;
  function proceed() {
    const deadline = performance.now() + SLICE_MS;
    let state;
    try {
      do state = work.next();
      while (!state.done && performance.now() < deadline);
    } catch (error) {
      if (!(error instanceof Unsolvable)) throw error;
      return done(null, unsolved(error));
    }
    if (state.done) return done(state.value, "");
    paused();
    timer = setTimeout(proceed);
  }
  proceed();
  return () => clearTimeout(timer);
}

class HivlibExplorer extends HTMLElement {
  // `model` is the data and the functions that Python generated.
  start(model) {
    this.model = model;
    this.settings = this.linkedSettings();
    this.build();
    this.update();
    // To ask for the width here would make the browser lay out the whole page before it has loaded.
    new ResizeObserver(([{ contentRect }]) => {
      if (!contentRect.width || contentRect.width === this.width) return;
      this.width = contentRect.width;
      requestAnimationFrame(() => this.draw());
    }).observe(this.panel);
  }

  openingSettings() {
    const { until, log, plane, opensOnPlane } = this.model;
    const [x, y] = plane ?? ["", ""];
    return { changes: new Map(), until, log, onPlane: opensOnPlane, x, y, faint: true, hidden: [] };
  }

  // Settings from the page's address. Whatever does not fit this model is ignored.
  linkedSettings() {
    const [model, settings] = [this.model, this.openingSettings()];
    const query = new URLSearchParams(location.search);
    const option = (key) => query.get(`${model.name}~${key}`);
    for (const slider of model.sliders) {
      const [value] = readings(query.get(`${model.name}.${slider.name}`) ?? "");
      if (value !== undefined && !refusal(slider, value)) settings.changes.set(slider.name, value);
    }
    const [until] = readings(option("until") ?? "");
    if (until > SHORTEST_SPAN) settings.until = until;
    for (const key of ["log", "onPlane", "faint"])
      if (option(key)) settings[key] = option(key) === "true";
    for (const key of ["x", "y"])
      if (model.states.includes(option(key))) settings[key] = option(key);
    if (option("hidden")) settings.hidden = option("hidden").split(",").map(Number);
    settings.onPlane &&= Boolean(model.plane);
    return settings;
  }

  // The page's own query is left out, since it may hold a notebook server's token.
  linkAddress() {
    const [name, opening] = [this.model.name, this.openingSettings()];
    const { changes, ...options } = this.settings;
    const query = new URLSearchParams(
      [...changes].map(([key, value]) => [`${name}.${key}`, value]),
    );
    for (const [key, value] of Object.entries(options)) {
      if (String(value) !== String(opening[key])) query.set(`${name}~${key}`, value);
    }
    return `?${query}#${name}`;
  }

  build() {
    const model = this.model;
    const view = (changed) => {
      Object.assign(this.settings, changed);
      this.showSettings();
      this.draw();
    };
    const solve = (changed) => {
      Object.assign(this.settings, changed);
      this.update();
    };
    const group = (name, ...children) => make("div", { class: `hx-${name}` }, ...children);

    this.rows = new Map();
    const rows = (wanted) =>
      model.sliders
        .filter(({ main }) => main === wanted)
        .map((slider) => {
          const set = (value) => solve({ changes: this.settings.changes.set(slider.name, value) });
          this.rows.set(slider.name, sliderRow(model, slider, set));
          return this.rows.get(slider.name).node;
        });
    this.keys = model.curves.map((curve, index) => {
      const line = curvePath("M0 5H20", this.lookOf(index));
      const swatch = make("svg", { width: 20, height: 10, "aria-hidden": true }, line);
      const words = [curve.text ? symbolOf(model, curve.text) : "", ` ${curve.meaning}`];
      return checkbox([swatch, make("span", {}, ...words)], () =>
        view({ hidden: range(this.keys.length).filter((k) => !this.keys[k].input.checked) }),
      );
    });
    this.scenarios = model.scenarios.map(([title, values]) =>
      button(title, () => solve({ changes: new Map(values) })),
    );
    this.log = checkbox([tr("Log axis")], (log) => view({ log }));
    this.faint = checkbox([tr("Opening curves, for comparison")], (faint) => view({ faint }));
    this.viewMenu = menu(tr("Kind of plot"), [tr("Time plot"), tr("Phase plane")], (k) =>
      view({ onPlane: k > 0 }),
    );
    this.xMenu = menu(tr("Horizontal axis"), model.states, (k) => view({ x: model.states[k] }));
    this.yMenu = menu(tr("Vertical axis"), model.states, (k) => view({ y: model.states[k] }));
    const span = model.spanLabel;
    this.until = numberField(
      span,
      (end) => solve({ until: end * model.timeLength }),
      (end) => (end > SHORTEST_SPAN ? "" : tr("Type a number above zero.")),
    );
    this.download = button(tr("Download CSV"), () =>
      inSlices(downloadRun(model, this.result, this.settings.until), (_, why) =>
        refill(this.shared, why),
      ),
    );
    this.link = make("a", {}, tr("Link to these settings"));
    this.link.addEventListener("click", (event) => this.shareLink(event));
    this.shared = make("span", { role: "status" });

    this.svg = make("svg", { class: "hx-plot", role: "img" });
    this.message = make("p", { class: "hx-message", role: "alert" });
    this.r0 = make("p", { class: "hx-r0", role: "status" });
    this.table = make("div", {
      class: "hx-table",
      tabindex: 0,
      role: "group",
      "aria-label": tr("Equilibria"),
    });
    this.remarks = make("p", { class: "hx-remarks" });
    this.timeKey = group("bar", ...this.keys.map(({ node }) => node));
    const marks = make("span", {}, PLANE_KEY);
    this.planeKey = group("bar", this.yMenu, tr("against"), this.xMenu, marks);
    const reset = button(tr("Reset"), () => {
      this.forgetLink();
      solve(this.openingSettings());
    });
    const more = make("summary", {}, tr("Other parameters and initial values"));
    const folded = group("rows", ...rows(false));
    const [stage, sliders] = [group("stage", this.svg, this.message), group("rows", ...rows(true))];
    const plot = [stage, this.timeKey, this.planeKey];
    const whole = [
      group("bar", ...this.scenarios, reset, model.plane ? this.viewMenu : "", this.log.node),
      ...plot,
      this.r0,
      sliders,
      folded.children.length ? make("details", {}, more, folded) : "",
      this.table,
      this.remarks,
      group("bar", make("label", {}, span, this.until.input), this.faint.node, this.until.fault),
      group("bar", this.download, this.link, this.shared),
    ];
    const title = model.title;
    this.panel = make(
      "div",
      { class: "hx-panel", role: "group", "aria-label": tr("Explorer: {title}", { title }) },
    );
    // In a brief one, the slider comes right below the plot, so that a small screen holds both.
    const brief = [stage, sliders, this.r0, ...plot.slice(1), make("p", {}, FAINT_KEY)];
    this.panel.append(...(model.brief ? brief : whole));
    this.append(this.panel);
    this.classList.add("hx-started");
  }

  // Otherwise a reload would bring back the settings that Reset has just removed.
  forgetLink() {
    const address = new URL(location.href);
    const isOurs = (key) => [".", "~"].some((mark) => key.startsWith(this.model.name + mark));
    const keys = [...address.searchParams.keys()].filter(isOurs);
    for (const key of keys) address.searchParams.delete(key);
    if (keys.length) history.replaceState(history.state, "", address);
  }

  async shareLink(event) {
    event.preventDefault();
    const address = this.link.href;
    try {
      history.replaceState(history.state, "", address);
      refill(this.shared, tr("The link is in the address bar."));
      await navigator.clipboard.writeText(address);
      refill(this.shared, tr("The link is copied."));
    } catch {
      if (!this.shared.textContent) refill(this.shared, tr("Copy the link from its menu."));
    }
  }

  lookOf(index) {
    const [palette, number] = [this.model.palette, this.model.curves[index].colour];
    // Black would vanish on a dark page.
    const colour = palette[number % palette.length].replace("#000000", "currentColor");
    return { colour, dashes: DASHES[Math.floor(number / palette.length) % DASHES.length] };
  }

  showSettings() {
    const [model, settings] = [this.model, this.settings];
    const values = this.result?.values ?? new Map([...model.values, ...settings.changes]);
    for (const [name, row] of this.rows) row.show(values.get(name));
    model.scenarios.forEach(([, changes], k) => {
      const wanted = [...new Map([...model.values, ...changes])];
      const holds = ([name, value]) =>
        (settings.changes.get(name) ?? model.values.get(name)) === value;
      changeAttribute(this.scenarios[k], "aria-pressed", wanted.every(holds));
    });
    this.keys.forEach(({ input }, k) => change(input, "checked", !settings.hidden.includes(k)));
    change(this.log.input, "checked", settings.log);
    change(this.faint.input, "checked", settings.faint);
    change(this.timeKey, "hidden", settings.onPlane);
    change(this.planeKey, "hidden", !settings.onPlane);
    change(this.viewMenu, "selectedIndex", Number(settings.onPlane));
    change(this.xMenu, "selectedIndex", model.states.indexOf(settings.x));
    change(this.yMenu, "selectedIndex", model.states.indexOf(settings.y));
    change(this.download, "disabled", !this.result?.run);
    this.until.show(settings.until / model.timeLength);
    this.link.setAttribute("href", this.linkAddress());
    refill(this.shared);
  }

  *compute() {
    const { changes, until } = this.settings;
    if (this.reference?.until !== until) {
      try {
        this.reference = { until, ...(yield* evaluate(this.model, new Map(), until, false)) };
      } catch (error) {
        if (!(error instanceof Unsolvable)) throw error;
        this.reference = { until, run: null }; // there is just no faint curve
      }
    }
    return yield* evaluate(this.model, changes, until);
  }

  // A newer setting takes over from one that is still being solved.
  update() {
    this.stopSolving?.();
    this.stopSolving = inSlices(
      this.compute(),
      (result, reason) => this.finish(result, reason),
      () => {
        this.result = null;
        this.showSettings();
        changeAttribute(this.panel, "aria-busy", true);
      },
    );
  }

  finish(result, message) {
    this.result = result;
    refill(this.message, result?.noRun ?? message);
    changeAttribute(this.panel, "aria-busy", false);
    refill(this.r0, ...(result ? r0Sentence(result) : []));
    refill(this.table, result ? equilibriumTable(this.model, result.equilibria) : "");
    refill(this.remarks, result ? equilibriumRemarks(this.model, result.equilibria) : "");
    this.showSettings();
    this.draw();
  }

  curvesOf(result, faint) {
    const { run, p } = result;
    const [model, { onPlane, x, y, hidden }] = [this.model, this.settings];
    if (onPlane) {
      const column = (name) => run.columns[model.states.indexOf(name)];
      return [{ x: column(x), y: column(y), colour: model.palette[0], faint }];
    }
    if (!result.shown) {
      const [state, row] = [zeros(model.states.length), zeros(model.curves.length)];
      result.shown = model.curves.map(() => zeros(run.times.length));
      for (let k = 0; k < run.times.length; k++) {
        for (let i = 0; i < state.length; i++) state[i] = run.columns[i][k];
        model.shown(run.times[k], state, p, row);
        for (let c = 0; c < row.length; c++) result.shown[c][k] = row[c];
      }
    }
    const times = run.times.map((t) => t / model.timeLength);
    return result.shown
      .map((values, c) => ({ x: times, y: values, faint, ...this.lookOf(c) }))
      .filter((_, c) => !hidden.includes(c));
  }

  draw() {
    const [model, result, { onPlane, x, y, log, faint }] = [this.model, this.result, this.settings];
    const curves = result?.run ? this.curvesOf(result, false) : [];
    const differs = this.settings.changes.size > 0;
    if (result?.run && faint && differs && this.reference.run)
      curves.unshift(...this.curvesOf(this.reference, true));
    const plot = { curves, marks: [], xLabel: model.timeLabel, yLabel: model.yLabel };
    if (onPlane) {
      const [i, j] = [x, y].map((name) => model.states.indexOf(name));
      const label = (k) => model.states[k] + (model.stateUnits[k] && ` (${model.stateUnits[k]})`);
      const mark = (state, kind) => ({ x: state[i], y: state[j], kind });
      [plot.xLabel, plot.yLabel] = [label(i), label(j)];
      const reach = (key) => model.far * largest(curves.map((curve) => largest(curve[key])));
      for (const { state, atFixedTotals } of result?.equilibria ?? []) {
        if (state[i] > reach("x") || state[j] > reach("y")) continue;
        plot.marks.push(mark(state, atFixedTotals === "stable" ? "stable" : "unstable"));
      }
      if (result) plot.marks.push(mark(result.start, "start"));
    }
    plot.xOptions = onPlane ? {} : { padding: 0 };
    plot.yOptions = log ? { decades: model.logDecades } : {};
    const shown = model.curves.map((curve) => curve.text || curve.meaning).join(", ");
    const names = { x, y, shown, title: model.title };
    const description = onPlane
      ? tr("{y} against {x}, at the current settings: {title}", names)
      : tr("{shown} against time, at the current settings: {title}", names);
    changeAttribute(this.svg, "aria-label", description);
    drawPlot(this.svg, this.width ?? 600, plot);
  }
}

// Start the elements of this explorer. A notebook may run the script before it attaches them.
function mount(data, functions, tries = 50) {
  if (!customElements.get("hivlib-explorer"))
    customElements.define("hivlib-explorer", HivlibExplorer);
  const model = {
    ...data,
    ...functions,
    values: new Map(data.values),
    symbols: new Map(data.symbols),
  };
  const waiting = [...document.querySelectorAll("hivlib-explorer:not(.hx-started)")];
  const element = waiting.find(({ id }) => id === data.name);
  // A page defines the element once, but each takes the methods and the words of its own script.
  if (element) Object.setPrototypeOf(element, HivlibExplorer.prototype).start(model);
  else if (tries) setTimeout(() => mount(data, functions, tries - 1), 100);
}
