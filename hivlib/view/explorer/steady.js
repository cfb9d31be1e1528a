// R0 and equilibria in the browser, by the methods and conventions of hivlib.analysis.
// `model` holds the generated functions, `p` the parameters and `start` the initial state.

const ZERO_TOLERANCE = 1e-11;
const ROUNDING = 1e-13;
const MAX_FACES = 12;
const SCATTERED_STARTS = 4;

// Each state's total inflow and outflow, which tell a true zero from a small number.
function balance(model, p, y, gains = zeros(y.length), losses = zeros(y.length)) {
  for (let i = 0; i < y.length; i++) gains[i] = losses[i] = 0;
  const terms = model.terms(0, y, p, (model.termBuffer ??= zeros(model.termOwners.length)));
  for (let k = 0; k < terms.length; k++) {
    if (terms[k] > 0) gains[model.termOwners[k]] += terms[k];
    else losses[model.termOwners[k]] -= terms[k];
  }
  return [gains, losses];
}

// A whole state from the values of the states in `face`; the others are zero.
function spread(model, face, values) {
  const y = zeros(model.states.length);
  face.forEach((state, k) => (y[state] = values[k]));
  return y;
}

// Weighted sums of the states in `face` whose rates cancel at many scattered points.
function conservedTotals(model, p, face, scale) {
  const [n, random] = [face.length, seededRandom()];
  const samples = range(4 * n + 8)
    .map((sample) => {
      const size = 1e-3 * (1e4 * scale) ** random();
      const y = spread(
        model,
        face,
        // In most samples some states are almost empty, so that a fast flow hides no slow one.
        face.map(() => size * (0.05 + random()) * (sample > n && random() < 0.5 ? 1e-15 : 1)),
      );
      const [gains, losses] = balance(model, p, y);
      const gross = face.map((i) => gains[i] + losses[i]);
      const most = largest(gross) || 1;
      return {
        net: face.map((i) => (gains[i] - losses[i]) / most),
        gross: gross.map((g) => g / most),
      };
    })
    .filter(({ net }) => net.every(Number.isFinite));
  if (samples.length <= n) return { weights: [], pivots: [] };
  const sizes = range(n).map((k) => largest(samples.map(({ gross }) => gross[k])) || 1);
  const rows = samples.map(({ net }) => net.map((value, k) => value / sizes[k]));
  // Eliminating from the last state backwards leaves the first state of each total free.
  const bound = reduceRows(rows, range(n).reverse(), 1e-11);
  const pivots = range(n).filter((k) => !bound.includes(k));
  const weights = pivots.map((pivot) =>
    range(n).map((k) => {
      const weight = bound.includes(k) ? -rows[bound.indexOf(k)][pivot] : Number(k === pivot);
      return Math.abs(weight) < 1e-9 ? 0 : (weight * sizes[pivot]) / sizes[k];
    }),
  );
  return { weights, pivots };
}

// The sign of the fastest growth rate of a Jacobian, with the conserved totals held fixed.
// `gross` is the size of each diagonal entry before its terms cancel.
function growthSign(matrix, n, { weights, pivots } = { weights: [], pivots: [] }, gross = null) {
  const free = range(n).filter((i) => !pivots.includes(i));
  const through = (i, j) => sum(pivots.map((pivot, k) => matrix[i * n + pivot] * weights[k][j]));
  const held = free.flatMap((i) => free.map((j) => matrix[i * n + j] - through(i, j)));
  const found = eigenvalues(held, free.length);
  const sizes = gross ?? range(n).map((i) => Math.abs(matrix[i * n + i]));
  const noise = ZERO_TOLERANCE * largest([...found.flat(), ...sizes]);
  const growth = Math.max(...found.map(([real]) => real));
  if (Math.abs(growth) > noise) return Math.sign(growth);
  // Beside a very fast rate, a slow one looks like zero. It is zero only if errors the size of
  // rounding, each measured against its own entry, can give it either sign.
  const [below, above] = [-ROUNDING, ROUNDING].map((error) => {
    const moved = [...held];
    free.forEach((i, k) => {
      moved[k * (free.length + 1)] += error * (sizes[i] + Math.abs(through(i, i)));
    });
    return growthSignAtAllScales(moved, free.length);
  });
  return below === above ? below : 0;
}

// Small eigenvalues are the large ones of the inverse, whose real parts have the same signs.
function growthSignAtAllScales(matrix, n) {
  const unit = (j) => range(n).map((i) => Number(i === j));
  const columns = range(n).map((j) => solveLinear([...matrix], unit(j)));
  if (columns.includes(null)) return 0;
  const inverse = columns.flatMap((column) => [...column]);
  const [fast, slow] = [matrix, inverse].map((entries) => eigenvalues(entries, n));
  const size = (value) => Math.hypot(...value);
  const middle = Math.sqrt(largest(fast.map(size)) / largest(slow.map(size)));
  const accurate = [
    ...fast.filter((value) => size(value) > middle / 2),
    ...slow.filter((value) => size(value) > 1 / middle / 2),
  ];
  const growth = Math.max(...accurate.map((value) => value[0] / size(value)));
  return Math.abs(growth) <= ZERO_TOLERANCE ? 0 : Math.sign(growth);
}

// The start with infection undone: a closed population gets its infected back as susceptible.
function healthyStart(model, start, laws) {
  const isEmptied = (i) => model.emptied.includes(i);
  const y = start.map((value, i) => (isEmptied(i) ? 0 : value));
  const n = y.length;
  const joined = zeros(n * n);
  for (const [i, j] of model.links) joined[i * n + j] = joined[j * n + i] = 1;
  for (const group of strongGroups(joined, n)) {
    // A group is closed if its own laws add up to its plain sum.
    const own = laws.weights.filter((_, k) => group.includes(laws.pivots[k]));
    const misfit = range(n).map((i) => sum(own.map((weights) => weights[i])) - group.includes(i));
    if (largest(misfit) > 1e-7) continue;
    const removed = sum(group.filter(isEmptied).map((i) => start[i]));
    let takers = group.filter((i) => model.susceptible.includes(i));
    if (!takers.length) takers = group.filter((i) => !isEmptied(i));
    const share = (i) => (takers.some((j) => start[j]) ? start[i] : 1);
    for (const i of takers) y[i] += (removed * share(i)) / sum(takers.map(share));
  }
  return y;
}

// Whether twice as many people in every state make every rate twice as large.
function isScaleFree(model, p) {
  const random = seededRandom();
  const sizes = model.states.map(() => 0.1 + random());
  const [first, ...others] = [1, 2 ** -30, 2 ** 60].map((scale) => {
    const y = sizes.map((size) => size * scale);
    return model.rates(0, y, p, zeros(y.length)).map((rate) => rate / scale);
  });
  const agrees = (rate, i) => Math.abs(rate - first[i]) <= 1e-9 * Math.abs(first[i]);
  return others.every((rates) => rates.every(agrees));
}

// The equations of the states in `face` when the others are zero, or those of their shares.
function healthyEquations(model, p, face, inShares) {
  const [all, n] = [model.states.length, face.length];
  function rates(y) {
    const everyRate = model.rates(0, spread(model, face, y), p, zeros(all));
    return face.map((i) => everyRate[i]);
  }
  const growth = (y) => (inShares ? sum(rates(y)) / sum(y) : 0);
  return {
    rates(t, y, _, out) {
      const rate = growth(y);
      return Object.assign(
        out,
        rates(y).map((value, i) => value - rate * y[i]),
      );
    },
    jacobian(t, y, _, out) {
      const slopes = model.jacobian(0, spread(model, face, y), p, zeros(all * all));
      Object.assign(out, submatrix(slopes, all, face));
      for (const j of inShares ? range(n) : []) {
        const slope = (sum(range(n).map((i) => out[i * n + j])) - growth(y)) / sum(y);
        for (const i of range(n)) out[i * n + j] -= y[i] * slope + (i === j ? growth(y) : 0);
      }
      return out;
    },
    drift() {},
  };
}

// Where the population settles with nobody infected: follow the equations, then finish by Newton.
// One that grows or shrinks for ever is taken in the proportions that it settles to.
function* diseaseFreeState(model, p, start, laws) {
  try {
    return yield* settledState(model, p, start, laws, false);
  } catch (error) {
    if (!(error instanceof Unsolvable && model.hasStandardIncidence)) throw error;
  }
  // R0 still exists if neither the incidence nor the proportions depend on the population's size.
  const small = yield* settledState(model, p, start, laws, true);
  const large = yield* settledState(model, p, start.map((x) => 2 ** 30 * x), laws, true);
  if (small.every((x, i) => Math.abs(2 ** 30 * x - large[i]) <= 1e-9 * large[i])) return small;
  throw new Unsolvable(tr("without infection the population does not settle"));
}

function* settledState(model, p, start, laws, isForcedToShares) {
  const [face, n] = [model.healthy, model.healthy.length];
  const healthy = healthyStart(model, start, laws);
  const from = face.map((i) => healthy[i]);
  let totals = conservedTotals(model, p, face, Math.max(1, ...start));
  const inShares = n > 0 && (isForcedToShares || (!totals.pivots.length && isScaleFree(model, p)));
  if (inShares) totals = { weights: [face.map(() => 1)], pivots: [from.indexOf(largest(from))] };
  const isLinear = model.healthyIsLinear && !inShares;
  const equations = healthyEquations(model, p, face, inShares);
  function newton(y) {
    for (let round = 0; round < 30; round++) {
      const [residual, matrix] = [equations.rates(0, y, p, []), equations.jacobian(0, y, p, [])];
      if (!matrix.every(Number.isFinite) || growthSign(matrix, n, totals) > 0) return null;
      totals.pivots.forEach((pivot, k) => {
        residual[pivot] = dot(
          totals.weights[k],
          y.map((value, i) => value - from[i]),
        );
        matrix.splice(pivot * n, n, ...totals.weights[k]);
      });
      if (residual.every((value) => value === 0)) return y;
      const step = solveLinear(matrix, residual);
      if (!step) return null;
      y = y.map((v, i) => (Math.abs(v - step[i]) > 1e-13 * Math.abs(step[i]) ? v - step[i] : 0));
      const rounding = totals.pivots.length ? 1e-15 * largest(y) : 0;
      // A linear system needs more than one step only to mend the rounding of the first.
      if ((isLinear && round > 1) || y.every((v, i) => Math.abs(step[i]) <= 1e-11 * Math.abs(v) + rounding)) {
        return y.every((v) => v >= -1e-12 * largest(from)) ? y.map((v) => Math.max(v, 0)) : null;
      }
    }
    return null;
  }
  let reached = from;
  for (let span = 1e-3 * model.until; span < 1e15 * model.until; span *= 4) {
    const settled = newton(reached);
    const slack = 1e-9 * largest([...from, ...reached]);
    const isNear = (value, i) => Math.abs(value - reached[i]) <= 1e-3 * Math.abs(value) + slack;
    if (settled && (isLinear || settled.every(isNear)))
      return spread(model, face, settled);
    if (isLinear) break;
    try {
      const floors = reached.map(() => 1e-4 * slack || 1e-14);
      reached = (yield* march(equations, p, reached, [0, span], floors)).end;
    } catch (error) {
      if (!(error instanceof Unsolvable)) throw error;
      break;
    }
  }
  throw new Unsolvable(tr("without infection the population does not settle"));
}

// The spectral radius of F V⁻¹, over each group of states that can pass infection round.
function reproductionNumber(model, p, healthy) {
  const m = model.infected.length;
  const [F, V] = [model.F, model.V].map((matrix) => matrix(0, healthy, p, zeros(m * m)));
  const rates = model.rates(0, healthy, p, zeros(healthy.length));
  if (![...F, ...V].every(Number.isFinite) || model.infected.some((i) => rates[i] !== 0)) {
    throw new Unsolvable(tr("there is no disease-free state with defined rates"));
  }
  const noise = 1e-13 * largest([...F, ...V]);
  if (F.some((value) => value < -noise) || V.some((value, k) => k % (m + 1) && value > noise)) {
    throw new Unsolvable(tr("a flow is negative at the disease-free state"));
  }
  const groups = strongGroups(
    F.map((value, k) => Math.abs(value) + Math.abs(V[k])),
    m,
  );
  const radii = groups.map((group) => {
    const [births, transitions] = [F, V].map((matrix) => submatrix(matrix, m, group));
    const size = group.length;
    const growth = growthSign(
      transitions.map((value) => -value),
      size,
    );
    if (growth > 0) throw new Unsolvable(tr("the infected multiply even with no new infections"));
    if (!births.some(Boolean)) return 0;
    if (growth === 0) return Infinity;
    const column = (j) =>
      solveLinear(
        [...transitions],
        range(size).map((i) => births[i * size + j]),
      );
    const found = eigenvalues(
      range(size).flatMap((j) => [...column(j)]),
      size,
    );
    return largest(found.map((value) => Math.hypot(...value)));
  });
  return Math.max(...radii);
}

// Sets of states that can be positive together, because they feed no state outside the set.
function closedFaces(model, p, scale) {
  const [n, random] = [model.states.length, seededRandom()];
  const sizes = range(n).map(() => (scale * (0.1 + random())) / n);
  function close(seed) {
    // Not exactly zero, so that ratios such as I/N stay defined.
    const y = Float64Array.from(sizes, (size, i) => (seed.includes(i) ? size : 1e-100 * size));
    const [gains, losses] = balance(model, p, y);
    const isFed = (i) => gains[i] - losses[i] > 1e-12 * gains[i] && gains[i] > 1e-60 * scale;
    const face = range(n).filter((i) => seed.includes(i) || isFed(i));
    return face.length > seed.length ? close(face) : face;
  }
  const people = range(n).filter((i) => !model.counts.includes(i));
  const faces = new Map([people, close([])].map((face) => [String(face), face]));
  for (const face of faces.values()) {
    for (let i = 0; i < n && faces.size < MAX_FACES; i++) {
      if (face.includes(i) || !people.includes(i)) continue;
      const wider = close([...face, i]);
      faces.set(String(wider), wider);
    }
  }
  return [...faces.values()];
}

// Newton's method on log(gains/losses), which is nearly linear in the logarithms of the states.
// Gives up on a search that leads to a `known` point.
function searchFace(model, p, face, laws, start, guess, known) {
  const n = face.length;
  const totals = laws.weights.map((weights) => [
    ...face.map((i) => weights[i]),
    dot(weights, start),
  ]);
  const pivots = reduceRows(totals, range(n), 1e-9);
  if (totals.slice(pivots.length).some((row) => Math.abs(row[n]) > 1e-10 * largest(start)))
    return null;
  const y = spread(
    model,
    face,
    face.map((i) => guess[i]),
  );
  const [all, scale] = [y.length, largest(start)];
  const place = range(all).map((i) => face.indexOf(i));
  const [gains, losses, slopes] = [zeros(all), zeros(all), zeros(model.slopePlaces.length)];
  const [residual, matrix] = [zeros(n), zeros(n * n)];
  for (let round = 0; round < 25; round++) {
    balance(model, p, y, gains, losses);
    model.termSlopes(0, y, p, slopes);
    for (let k = 0; k < n; k++) residual[k] = Math.log(gains[face[k]] / losses[face[k]]);
    matrix.fill(0);
    for (let s = 0; s < slopes.length; s++) {
      const term = model.slopePlaces[s][0];
      const i = model.termOwners[term];
      const j = model.slopePlaces[s][1];
      if (place[i] < 0 || place[j] < 0) continue;
      const side = model.termBuffer[term] > 0 ? gains[i] : losses[i];
      matrix[place[i] * n + place[j]] += (y[j] * slopes[s]) / side;
    }
    // The equation of one state in each conserved total follows from the rest, so it gives way.
    pivots.forEach((pivot, k) => {
      const parts = face.map((i, j) => (totals[k][j] * y[i]) / scale);
      residual[pivot] = sum(parts) - totals[k][n] / scale;
      matrix.set(parts, pivot * n);
    });
    const step = solveLinear(matrix, residual);
    if (!step) return null;
    const length = largest(step);
    for (let j = 0; j < n; j++) {
      const value = (y[face[j]] *= Math.exp(-step[j] * Math.min(1, 3 / length)));
      if (!(value > 1e-18 * scale && value < 1e30)) return null;
    }
    if (length < 1e-7) return isSteady(model, p, y) ? withExactZeros(model, p, y) : null;
    const isClose = (point) => face.every((i) => Math.abs(y[i] - point[i]) < 1e-3 * point[i]);
    if (length < 0.3 && known.some(isClose)) return null;
  }
  return null;
}

// A flow such as (1 - p)*v*Y is two terms. If they cancel, the state that they feed is left with
// only their rounding error, and its true value is zero.
function withExactZeros(model, p, y) {
  for (let i = 0; i < y.length; i++) {
    if (!y[i] || y[i] > 1e-9 * largest(y)) continue;
    const emptied = y.map((value, j) => (j === i ? 0 : value));
    const [gains, losses] = balance(model, p, emptied);
    const cancels = gains[i] > 0 && Math.abs(gains[i] - losses[i]) <= 1e-15 * gains[i];
    if (cancels && isSteady(model, p, emptied)) y = emptied;
  }
  return y;
}

function isSteady(model, p, y) {
  const [gains, losses] = balance(model, p, y);
  return gains.every((gain, i) => Math.abs(gain - losses[i]) <= 1e-10 * (gain + losses[i]));
}

// A conserved total adds a zero eigenvalue, so stability is also given with the totals fixed.
function describeEquilibrium(model, p, state, laws, infectious) {
  const n = state.length;
  const matrix = model.jacobian(0, state, p, zeros(n * n));
  const [slopes, gross] = [model.termSlopes(0, state, p, zeros(model.slopePlaces.length)), zeros(n)];
  model.slopePlaces.forEach(([term, j], k) => {
    if (model.termOwners[term] === j) gross[j] += Math.abs(slopes[k]) || 0;
  });
  const sign = matrix.every(Number.isFinite) ? growthSign(matrix, n, laws, gross) : 0;
  const atFixedTotals = ["stable", "non-hyperbolic", "unstable"][sign + 1];
  const kind = infectious.some((i) => state[i]) ? "endemic" : "disease-free";
  return {
    kind: model.infected.length ? kind : "unclassified",
    state: [...state],
    stability: laws.pivots.length > model.counts.length && sign < 0 ? "non-hyperbolic" : atFixedTotals,
    atFixedTotals,
  };
}

// Whether a state keeps infection going. A last stage that infects nobody does not.
function isInfectious(model, p, state) {
  const y = model.states.map((_, i) => Number(i === state || !model.infected.includes(i)));
  const [gains, losses] = balance(model, p, y);
  return model.infected.some((i) => gains[i] || losses[i]);
}

// R0 or the reason there is none, and the equilibria found. `end` is where the run finished.
function* analyse(model, p, start, end) {
  const result = { r0: null, noR0: model.noR0, equilibria: [] };
  if (!model.timeTerms) return result;
  if (model.timeTerms(0, start, p, []).some(Boolean)) {
    return { ...result, noR0: tr("at these values the rates depend on time t") };
  }
  // A running count need not rest, so it is held at zero.
  start = start.map((value, i) => (model.counts.includes(i) ? 0 : value));
  const infectious = model.infected.filter((i) => isInfectious(model, p, i));
  const laws = conservedTotals(model, p, range(start.length), Math.max(1, ...start));
  const points = [];
  try {
    if (model.healthy) {
      const healthy = yield* diseaseFreeState(model, p, start, laws);
      if (isSteady(model, p, healthy)) points.push(healthy);
      if (model.F) result.r0 = reproductionNumber(model, p, healthy);
    }
  } catch (error) {
    if (!(error instanceof Unsolvable)) throw error;
    result.noR0 = error.message;
  }
  if (model.brief) return result; // which shows no equilibria
  const [expected, random] = [points[0] ?? start, seededRandom()];
  const scale = largest([...start, ...expected]) || 1;
  const guesses = range(SCATTERED_STARTS).map((attempt) => {
    const level = 10 ** -(attempt * 1.3);
    return expected.map((value) => (value || scale * level) * 10 ** (random() - 0.9));
  });
  guesses.unshift(end.map((value) => Math.max(value, 1e-6 * scale)));
  for (const face of closedFaces(model, p, scale)) {
    if (model.healthy && !infectious.some((i) => face.includes(i))) continue;
    for (const guess of guesses) {
      yield;
      const found = searchFace(model, p, face, laws, start, guess, points);
      // A point on a line of equilibria with a known one is that one again, or of its family.
      const isKnown = (point) =>
        isSteady(
          model,
          p,
          point.map((v, i) => 0.37 * v + 0.63 * found[i]),
        );
      if (found && !points.some(isKnown)) points.push(found);
    }
  }
  const infected = (state) => sum(model.infected.map((i) => state[i]));
  points.sort((a, b) => infected(a) - infected(b) || sum(a) - sum(b));
  result.equilibria = points.map((state) => describeEquilibrium(model, p, state, laws, infectious));
  return result;
}

const unsolved = (error) =>
  tr("These settings cannot be solved: {reason}.", { reason: error.message });
const evenTimes = (until, count) => range(count).map((k) => until * (k / (count - 1)));

// Everything shown for one setting. `changes` maps names to values, as in Model.with_values.
function* evaluate(model, changes, until, isAnalysed = true) {
  const values = new Map([...model.values, ...changes]);
  const p = Float64Array.from(model.parameters, (name) => values.get(name));
  const start = model.states.map((name) => values.get(name));
  model.formulaStates.forEach((name, k) => {
    if (changes.has(name)) return;
    values.set(name, (start[model.states.indexOf(name)] = model.initial(0, start, p, [])[k]));
  });
  const wrong = model.states.find((name) => !(values.get(name) >= 0));
  if (wrong)
    throw new Unsolvable(tr("the initial value of {state} must be zero or more", { state: wrong }));
  // The steps themselves are drawn, and these times keep them short enough for a smooth curve.
  let [run, noRun] = [null, undefined];
  try {
    run = yield* integrate(model, p, start, evenTimes(until, 81));
  } catch (error) {
    if (!(error instanceof Unsolvable)) throw error;
    noRun = unsolved(error); // R0 and the equilibria do not need the run
  }
  const found = isAnalysed ? yield* analyse(model, p, start, run?.end ?? start) : {};
  return { values, p, start, run, noRun, ...found };
}
