// The browser's ODE solver: RODAS, a fourth-order Rosenbrock method that takes stiff equations
// (Hairer and Wanner, Solving Ordinary Differential Equations II, section VI.4).

const TOLERANCE = 2e-8;
// Error is relative down to this size, because an epidemic can return from a very deep trough.
const DEEPEST = 1e-200;
const MAX_STEPS = 200000;
const STEPS_PER_PAUSE = 200;

const GAMMA = 0.25;
const NODES = [0, 0.386, 0.21, 0.63, 1, 1];
const DRIFTS = [0.25, -0.1043, 0.1035, -0.0362, 0, 0];
const FIFTH_STAGE = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895];
const STAGES = [
  [],
  [1.544],
  [0.9466785280815826, 0.2557011698983284],
  [3.314825187068521, 2.896124015972201, 0.9986419139977817],
  FIFTH_STAGE,
  [...FIFTH_STAGE, 1],
].map((row) => Float64Array.from(row));
const COUPLINGS = [
  [],
  [-5.6688],
  [-2.430093356833875, -0.2063599157091915],
  [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
  [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
  [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
].map((row) => Float64Array.from(row));

// A function that steps from (t, y) to time `to`, fills `next`, and returns error over tolerance.
function stepper(equations, p, floors) {
  const n = floors.length;
  const [slopes, matrix, k] = [zeros(n * n), zeros(n * n), range(6).map(() => zeros(n))];
  const [rates, drift, sizes, order] = [zeros(n), zeros(n), zeros(n), new Int32Array(n)];
  return (t, to, y, next) => {
    const h = to - t;
    equations.jacobian(t, y, p, slopes);
    equations.drift(t, y, p, drift);
    // sqrt(I) has no slope at I = 0; a step that ignores that is still checked for error.
    for (let i = 0; i < n * n; i++) matrix[i] = Number.isFinite(slopes[i]) ? -slopes[i] : 0;
    for (let i = 0; i < n; i++) {
      matrix[i * n + i] += 1 / (GAMMA * h);
      sizes[i] = Math.abs(y[i]) + (y[i] ? floors[i] : DEEPEST);
      if (!Number.isFinite(drift[i])) drift[i] = 0;
    }
    if (!factor(matrix, n, order, sizes)) return Infinity;
    for (let stage = 0; stage < 6; stage++) {
      const weights = STAGES[stage];
      const couplings = COUPLINGS[stage];
      for (let i = 0; i < n; i++) {
        let value = y[i];
        for (let j = 0; j < stage; j++) value += weights[j] * k[j][i];
        next[i] = value;
      }
      equations.rates(stage > 3 ? to : t + NODES[stage] * h, next, p, rates);
      for (let i = 0; i < n; i++) {
        let value = 0;
        for (let j = 0; j < stage; j++) value += couplings[j] * k[j][i];
        rates[i] += value / h + h * DRIFTS[stage] * drift[i];
      }
      substitute(matrix, n, order, rates, k[stage]);
    }
    let error = 0;
    for (let i = 0; i < n; i++) {
      next[i] += k[5][i];
      const allowed = floors[i] + TOLERANCE * Math.max(Math.abs(y[i]), Math.abs(next[i]));
      error = Math.max(error, Math.abs(k[5][i]) / allowed);
    }
    return Number.isNaN(error) ? Infinity : error;
  };
}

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
function* integrate(equations, p, start, times) {
  try {
    return yield* march(equations, p, start, times, DEEPEST);
  } catch (error) {
    if (!(error instanceof Unsolvable)) throw error;
    // A state that is zero but for rounding error can never meet a purely relative tolerance.
    return yield* march(equations, p, start, times, 1e-14 * (largest(start) || 1));
  }
}

function* march(equations, p, start, times, floor) {
  const n = start.length;
  // A state that starts at zero has no size of its own until it has grown to this.
  const born = 1e-6 * Math.min(1, ...start.filter((value) => value > 0));
  const floors = Float64Array.from(start, (v) => (v ? floor : Math.max(floor, TOLERANCE * born)));
  const step = stepper(equations, p, floors);
  const [y, next] = [Float64Array.from(start), zeros(n)];
  const run = { times: [times[0]], states: [Array.from(y)], reported: [0] };
  let t = times[0];
  let h = (times[1] - t) / 100;
  const fail = (what) => new Unsolvable(`${what} near t = ${Number(t.toPrecision(4))}`);
  if (!equations.rates(t, y, p, next).every(Number.isFinite)) throw fail("a rate is undefined");
  for (let steps = 1; run.reported.length < times.length; steps++) {
    if (steps % STEPS_PER_PAUSE === 0) yield;
    if (steps > MAX_STEPS) throw fail("the solver ran out of steps");
    const goal = times[run.reported.length];
    let to = t + 1.01 * h >= goal ? goal : t + h;
    let resume = to;
    if (equations.dependsOnTime) [to, resume] = nextJump(equations, p, t, to) ?? [to, to];
    const isSliver = resume > to && to - t <= 1e-15 * goal;
    if (!isSliver) {
      const error = step(t, to, y, next);
      const change = Math.min(6, Math.max(0.2, 0.9 / Math.sqrt(Math.sqrt(error))));
      // A step that was cut short to land on a time says little about the next one.
      h = error <= 1 && to < t + h ? Math.max(h, change * (to - t)) : change * (to - t);
      if (error > 1) {
        if (h > 4e-16 * t && h > 1e-100) continue;
        const hasGrown = largest(y) > 1e6 * largest(start);
        throw fail(hasGrown ? "the solution grows without bound" : "the solver cannot go on");
      }
      y.set(next);
    }
    t = resume;
    const state = [];
    for (let i = 0; i < n; i++) {
      if (Math.abs(y[i]) > born) floors[i] = floor;
      if (Math.abs(y[i]) > 1e150) throw fail("the solution grows without bound");
      state.push(y[i]);
    }
    if (t === goal) run.reported.push(run.times.length);
    run.times.push(t);
    run.states.push(state);
  }
  return run;
}
