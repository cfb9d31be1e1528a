// The browser's ODE solver: step sizes, jumps in time, and the choice between the two steppers.

const MAX_STEPS = 200000;
const STEPS_PER_PAUSE = 200;
const STIFF_COST = 3; // a stiff step costs about this many explicit ones

// The two neighbouring times between which a rate first jumps after t, or null if not by `to`.
function nextJump(equations, p, t, to) {
  const now = equations.switches(t, null, p, []);
  const differs = (time) =>
    equations.switches(time, null, p, []).some((value, i) => !Object.is(value + 0, now[i] + 0));
  if (!now.length || !differs(to)) return null;
  let [before, after] = [t, to];
  for (let halvings = 0; halvings < 70; halvings++) {
    const middle = (before + after) / 2;
    if (differs(middle)) after = middle;
    else before = middle;
  }
  return [before, after];
}

// Every step from `start` to the last of `times`, each of which is itself a step. This is a
// generator that pauses often, so that its caller can keep the page alive or give up.
function* integrate(model, p, start, times) {
  // As in Python: infection can return from a very deep trough, so the error of a state in a
  // feedback loop is relative all the way down to the level at which it counts as extinct.
  const extinct = Math.min(model.extinct, 1e-20 * smallestPositive(start));
  const floors = feedsALoop(model, p, start).map((feeds, i) =>
    feeds ? extinct / 100 : 1e-3 * TOLERANCE * (start[i] || 1e-9 * smallestPositive(start)),
  );
  try {
    return yield* march(model, p, start, times, floors, extinct);
  } catch (error) {
    if (!(error instanceof Unsolvable)) throw error;
    // A state that is zero but for rounding error can never meet a purely relative tolerance.
    return yield* march(
      model,
      p,
      start,
      times,
      start.map(() => 1e-14 * (largest(start) || 1)),
      extinct,
    );
  }
}

const smallestPositive = (values) => Math.min(1, ...values.filter((value) => value > 0));

// Whether each state has an effect on one whose decay could turn into growth.
function feedsALoop(model, p, start) {
  const [n, random] = [start.length, seededRandom()];
  if (model.dependsOnTime || model.hasBranches) return start.map(() => true);
  const somewhere = () => Float64Array.from(start, () => (largest(start) || 1) * random());
  const [here, there] = range(2).map(() => model.jacobian(0, somewhere(), p, zeros(n * n)));
  const reach = reachable(here, n);
  const isInLoop = (i) =>
    here[i * n + i] !== there[i * n + i] ||
    reach[i].some((does, j) => does && j !== i && reach[j][i]);
  const loops = range(n).filter(isInLoop);
  return range(n).map((j) => loops.some((i) => reach[i][j]));
}

// `lowest` holds each state's absolute tolerance.
function* march(equations, p, start, times, lowest, extinct = 0) {
  const n = start.length;
  // A state that starts at zero has no size of its own until it has grown to this.
  const born = 1e-6 * smallestPositive(start);
  const floors = Float64Array.from(lowest, (low, i) =>
    start[i] ? low : Math.max(low, TOLERANCE * born),
  );
  const steppers = [explicitStepper, stiffStepper].map((build) => build(equations, p, floors));
  let stiff = 0;
  const [y, next] = [Float64Array.from(start), zeros(n)];
  const run = {
    times: [times[0]],
    columns: Array.from(y, (value) => [value]),
    reported: [0],
    end: y,
  };
  let t = times[0];
  let h = (times[1] - t) / 100;
  const now = () => ({ t: Number(t.toPrecision(4)) });
  const unbounded = () =>
    new Unsolvable(tr("the solution grows without bound near t = {t}", now()));
  if (!equations.rates(t, y, p, next).every(Number.isFinite))
    throw new Unsolvable(tr("a rate is undefined near t = {t}", now()));
  for (let steps = 1; run.reported.length < times.length; steps++) {
    if (steps % STEPS_PER_PAUSE === 0) yield;
    if (steps > MAX_STEPS)
      throw new Unsolvable(tr("the solver ran out of steps near t = {t}", now()));
    const goal = times[run.reported.length];
    // Now and then the other method gets a try, at the step that would make it the cheaper one.
    const isTrial = steps % (stiff ? 10 : 25) === 0 && (stiff || t + STIFF_COST * h < goal);
    const method = isTrial ? 1 - stiff : stiff;
    const wanted = !isTrial ? h : stiff ? Math.min(h, goal - t) / 2 : STIFF_COST * h;
    let to = t + 1.01 * wanted >= goal ? goal : t + wanted;
    let resume = to;
    if (equations.dependsOnTime) [to, resume] = nextJump(equations, p, t, to) ?? [to, to];
    const isSliver = resume > to && to - t <= 1e-15 * goal;
    if (!isSliver) {
      const error = steppers[method](t, to, y, next);
      if (isTrial && error > 1) continue;
      stiff = method;
      const change = Math.min(6, Math.max(0.2, 0.9 / Math.sqrt(Math.sqrt(error))));
      // A step that was cut short to land on a time says little about the next one.
      h = error <= 1 && to < t + wanted ? Math.max(h, change * (to - t)) : change * (to - t);
      if (h < 2e-15 * t || h < 1e-100) {
        if (largest(y) > 1e6 * largest(start)) throw unbounded();
        throw new Unsolvable(tr("the solver cannot go on near t = {t}", now()));
      }
      if (error > 1) continue;
      y.set(next);
    }
    t = resume;
    for (let i = 0; i < n; i++) {
      if (Math.abs(y[i]) > born) floors[i] = lowest[i];
      if (Math.abs(y[i]) < extinct) y[i] = 0;
      if (Math.abs(y[i]) > 1e150) throw unbounded();
      run.columns[i].push(y[i]);
    }
    if (t === goal) run.reported.push(run.times.length);
    run.times.push(t);
  }
  return run;
}
