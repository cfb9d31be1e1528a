// Two ways to take one step of an ODE. Each gives a function that steps from (t, y) to time `to`,
// fills `next`, and returns the error as a multiple of what is allowed. `floors` holds each
// state's absolute tolerance.

const TOLERANCE = 1e-7;

function errorRatio(errors, y, next, floors) {
  let worst = 0;
  for (let i = 0; i < y.length; i++) {
    const allowed = floors[i] + TOLERANCE * Math.max(Math.abs(y[i]), Math.abs(next[i]));
    worst = Math.max(worst, Math.abs(errors[i]) / allowed);
  }
  return Number.isNaN(worst) ? Infinity : worst;
}

// Dormand and Prince's explicit pair of orders 5 and 4: cheap, until the equations turn stiff.
function explicitStepper(equations, p, floors) {
  const n = floors.length;
  const [a, b, c, d, e, f, g] = range(7).map(() => zeros(n));
  return (t, to, y, next) => {
    const h = to - t;
    equations.rates(t, y, p, a);
    for (let i = 0; i < n; i++) next[i] = y[i] + h * 0.2 * a[i];
    equations.rates(t + 0.2 * h, next, p, b);
    for (let i = 0; i < n; i++) next[i] = y[i] + h * (0.075 * a[i] + 0.225 * b[i]);
    equations.rates(t + 0.3 * h, next, p, c);
    for (let i = 0; i < n; i++) {
      next[i] = y[i] + h * ((44 / 45) * a[i] - (56 / 15) * b[i] + (32 / 9) * c[i]);
    }
    equations.rates(t + 0.8 * h, next, p, d);
    for (let i = 0; i < n; i++) {
      const early = (19372 / 6561) * a[i] - (25360 / 2187) * b[i];
      next[i] = y[i] + h * (early + (64448 / 6561) * c[i] - (212 / 729) * d[i]);
    }
    equations.rates(t + (8 / 9) * h, next, p, e);
    for (let i = 0; i < n; i++) {
      const early = (9017 / 3168) * a[i] - (355 / 33) * b[i] + (46732 / 5247) * c[i];
      next[i] = y[i] + h * (early + (49 / 176) * d[i] - (5103 / 18656) * e[i]);
    }
    equations.rates(to, next, p, f);
    for (let i = 0; i < n; i++) {
      const early = (35 / 384) * a[i] + (500 / 1113) * c[i] + (125 / 192) * d[i];
      next[i] = y[i] + h * (early - (2187 / 6784) * e[i] + (11 / 84) * f[i]);
    }
    equations.rates(to, next, p, g);
    for (let i = 0; i < n; i++) {
      const early = (71 / 57600) * a[i] - (71 / 16695) * c[i] + (71 / 1920) * d[i];
      g[i] = h * (early - (17253 / 339200) * e[i] + (22 / 525) * f[i] - g[i] / 40);
    }
    // Long oscillations pile up error, and these steps are cheap enough to hold tighter.
    return 4 * errorRatio(g, y, next, floors);
  };
}

// RODAS, a Rosenbrock method of order 4 for stiff equations (Hairer and Wanner, Solving Ordinary
// Differential Equations II).
function stiffStepper(equations, p, floors) {
  const n = floors.length;
  const [slopes, matrix, order] = [zeros(n * n), zeros(n * n), new Int32Array(n)];
  const [a, b, c, d, e, f, rates, drift, sizes] = range(9).map(() => zeros(n));
  return (t, to, y, next) => {
    const h = to - t;
    const per = 1 / h;
    equations.jacobian(t, y, p, slopes);
    equations.drift(t, y, p, drift);
    // sqrt(I) has no slope at I = 0; a step that ignores that is still checked for error.
    for (let i = 0; i < n * n; i++) matrix[i] = Number.isFinite(slopes[i]) ? -slopes[i] : 0;
    for (let i = 0; i < n; i++) {
      matrix[i * n + i] += 4 * per;
      sizes[i] = y[i] ? Math.abs(y[i]) + floors[i] : 1e-200;
      drift[i] = Number.isFinite(drift[i]) ? h * drift[i] : 0;
    }
    if (!factor(matrix, n, order, sizes)) return Infinity;

    equations.rates(t, y, p, rates);
    for (let i = 0; i < n; i++) rates[i] += 0.25 * drift[i];
    substitute(matrix, n, order, rates, a);

    for (let i = 0; i < n; i++) next[i] = y[i] + 1.544 * a[i];
    equations.rates(t + 0.386 * h, next, p, rates);
    for (let i = 0; i < n; i++) rates[i] -= per * 5.6688 * a[i] + 0.1043 * drift[i];
    substitute(matrix, n, order, rates, b);

    for (let i = 0; i < n; i++)
      next[i] = y[i] + 0.9466785280815826 * a[i] + 0.2557011698983284 * b[i];
    equations.rates(t + 0.21 * h, next, p, rates);
    for (let i = 0; i < n; i++) {
      rates[i] += 0.1035 * drift[i] - per * (2.430093356833875 * a[i] + 0.2063599157091915 * b[i]);
    }
    substitute(matrix, n, order, rates, c);

    for (let i = 0; i < n; i++) {
      next[i] =
        y[i] + 3.314825187068521 * a[i] + 2.896124015972201 * b[i] + 0.9986419139977817 * c[i];
    }
    equations.rates(t + 0.63 * h, next, p, rates);
    for (let i = 0; i < n; i++) {
      const early = 0.1073529058151375 * a[i] + 9.594562251023355 * b[i];
      rates[i] -= per * (early + 20.47028614809616 * c[i]) + 0.0362 * drift[i];
    }
    substitute(matrix, n, order, rates, d);

    for (let i = 0; i < n; i++) {
      const early = 1.221224509226641 * a[i] + 6.019134481288629 * b[i];
      next[i] = y[i] + early + 12.53708332932087 * c[i] - 0.687886036105895 * d[i];
    }
    equations.rates(to, next, p, rates);
    for (let i = 0; i < n; i++) {
      const early = 7.496443313967647 * a[i] - 10.24680431464352 * b[i];
      rates[i] += per * (early - 33.99990352819905 * c[i] + 11.7089089320616 * d[i]);
    }
    substitute(matrix, n, order, rates, e);

    for (let i = 0; i < n; i++) next[i] += e[i];
    equations.rates(to, next, p, rates);
    for (let i = 0; i < n; i++) {
      const early = 8.083246795921522 * a[i] - 7.981132988064893 * b[i] - 31.52159432874371 * c[i];
      rates[i] += per * (early + 16.31930543123136 * d[i] - 6.058818238834054 * e[i]);
    }
    substitute(matrix, n, order, rates, f);

    for (let i = 0; i < n; i++) next[i] += f[i];
    return errorRatio(f, y, next, floors);
  };
}
