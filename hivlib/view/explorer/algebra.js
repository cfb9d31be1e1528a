// Small dense linear algebra. An n by n matrix is one flat array, row after row.

// A setting that has no answer; its message is meant for the reader.
class Unsolvable extends Error {}

// The generated functions are several times faster if they only ever meet this kind of array.
// Arrays are cut from a larger block, because giving each its own memory is slow too.
let [block, used] = [new ArrayBuffer(0), 0];
function zeros(count) {
  if (used + 8 * count > block.byteLength) [block, used] = [new ArrayBuffer(8 * count + 65536), 0];
  used += 8 * count;
  return new Float64Array(block, used - 8 * count, count);
}

function range(count) {
  const indices = [];
  for (let i = 0; i < count; i++) indices.push(i);
  return indices;
}

const square = (x) => x * x;
const sum = (items) => items.reduce((total, item) => total + item, 0);
const dot = (a, b) => a.reduce((total, item, index) => total + item * b[index], 0);
const submatrix = (a, n, keep) => keep.flatMap((i) => keep.map((j) => a[i * n + j]));

function largest(items) {
  let most = 0;
  for (let i = 0; i < items.length; i++) most = Math.max(most, Math.abs(items[i]));
  return most;
}

// The same numbers on every call, so that the same settings always give the same result.
function seededRandom() {
  let state = 20240229;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

// LU factors in place; false if singular. Rows compete for the pivot relative to `sizes`, which
// keeps the rounding error of a large state out of a tiny one.
function factor(a, n, order, sizes) {
  for (let i = 0; i < n; i++) order[i] = i;
  for (let k = 0; k < n; k++) {
    let best = k;
    let most = 0;
    for (let i = k; i < n; i++) {
      const size = Math.abs(a[i * n + k]) / (sizes ? sizes[order[i]] : 1);
      if (size > most) {
        most = size;
        best = i;
      }
    }
    if (!(most > 0)) return false;
    if (best !== k) {
      for (let j = 0; j < n; j++) {
        const kept = a[k * n + j];
        a[k * n + j] = a[best * n + j];
        a[best * n + j] = kept;
      }
      const row = order[k];
      order[k] = order[best];
      order[best] = row;
    }
    for (let i = k + 1; i < n; i++) {
      if (a[i * n + k] === 0) continue;
      const ratio = (a[i * n + k] /= a[k * n + k]);
      for (let j = k + 1; j < n; j++) a[i * n + j] -= ratio * a[k * n + j];
    }
  }
  return true;
}

function substitute(a, n, order, b, x) {
  for (let i = 0; i < n; i++) {
    let value = b[order[i]];
    for (let j = 0; j < i; j++) value -= a[i * n + j] * x[j];
    x[i] = value;
  }
  for (let i = n - 1; i >= 0; i--) {
    let value = x[i];
    for (let j = i + 1; j < n; j++) value -= a[i * n + j] * x[j];
    x[i] = value / a[i * n + i];
  }
  return x;
}

// The x with a x = b, or null. Overwrites a.
function solveLinear(a, b) {
  const order = new Int32Array(b.length);
  if (!factor(a, b.length, order)) return null;
  const x = substitute(a, b.length, order, b, zeros(b.length));
  return x.every(Number.isFinite) ? x : null;
}

// Gauss-Jordan elimination on `columns`, in place. Row k of the result leads with pivots[k], and
// the rows after those are zero in all of `columns`.
function reduceRows(rows, columns, tolerance) {
  const pivots = [];
  for (const column of columns) {
    const k = pivots.length;
    if (k === rows.length) break;
    let best = k;
    for (let i = k; i < rows.length; i++) {
      if (Math.abs(rows[i][column]) > Math.abs(rows[best][column])) best = i;
    }
    if (Math.abs(rows[best][column]) <= tolerance) continue;
    const lead = rows[best].map((value) => value / rows[best][column]);
    rows[best] = rows[k];
    rows[k] = lead;
    for (const row of rows) {
      const ratio = row[column];
      if (row !== lead) for (let j = 0; j < row.length; j++) row[j] -= ratio * lead[j];
    }
    pivots.push(column);
  }
  return pivots;
}

// Entry [i][j] says whether a chain of non-zero entries leads from row i to column j.
function reachable(a, n) {
  const reach = range(n).map((i) => range(n).map((j) => i === j || a[i * n + j] !== 0));
  for (let k = 0; k < n; k++) {
    for (const row of reach) if (row[k]) for (let j = 0; j < n; j++) row[j] ||= reach[k][j];
  }
  return reach;
}

// Groups of indices that all reach one another.
function strongGroups(a, n) {
  const reach = reachable(a, n);
  const groups = range(n).map((i) => range(n).filter((j) => reach[i][j] && reach[j][i]));
  return groups.filter((group, i) => group[0] === i);
}

// Eigenvalues as [real, imaginary]. Splitting into groups keeps repeated ones exact.
function eigenvalues(a, n) {
  return strongGroups(a, n).flatMap((group) =>
    eigenvaluesByQR(balanced(group.map((i) => group.map((j) => a[i * n + j])))),
  );
}

// A similar matrix whose rows and columns have like sizes.
function balanced(rows) {
  for (let sweep = 0; sweep < 6; sweep++) {
    rows.forEach((row, i) => {
      const across = largest(row.filter((_, j) => j !== i));
      const down = largest(rows.map((other, j) => (j === i ? 0 : other[i])));
      const scale = across && down ? 2 ** Math.round(Math.log2(across / down) / 2) : 1;
      rows.forEach((other, j) => {
        other[i] *= scale;
        row[j] /= scale;
      });
    });
  }
  return rows;
}

// Shifted QR iteration in complex arithmetic, which splits off one last row at a time.
function eigenvaluesByQR(re) {
  const im = re.map((row) => row.map(() => 0));
  const size = Math.max(...re.map(largest));
  const found = [];
  for (let last = re.length - 1, sweeps = 0; last >= 0; sweeps++) {
    const rest = largest([...re[last].slice(0, last), ...im[last].slice(0, last)]);
    if (rest <= 4e-16 * size) {
      found.push([re[last][last], im[last][last]]);
      last--;
      sweeps = 0;
    } else if (sweeps > 200) {
      throw new Unsolvable(tr("the eigenvalues could not be computed"));
    } else {
      // An odd shift now and then breaks the symmetry of a cycle.
      const shift = sweeps % 10 === 9 ? [re[last][last] + rest, rest] : cornerShift(re, im, last);
      sweepQR(re, im, last + 1, shift);
    }
  }
  return found;
}

// The eigenvalue of the last 2 by 2 block that is nearer its last entry (Wilkinson's shift).
function cornerShift(re, im, d) {
  const a = d - 1;
  const [halfRe, halfIm] = [(re[a][a] - re[d][d]) / 2, (im[a][a] - im[d][d]) / 2];
  const x = halfRe ** 2 - halfIm ** 2 + re[a][d] * re[d][a] - im[a][d] * im[d][a];
  const y = 2 * halfRe * halfIm + re[a][d] * im[d][a] + im[a][d] * re[d][a];
  const [length, angle] = [Math.sqrt(Math.hypot(x, y)), Math.atan2(y, x) / 2];
  const [rootRe, rootIm] = [length * Math.cos(angle), length * Math.sin(angle)];
  const sign = halfRe * rootRe + halfIm * rootIm > 0 ? -1 : 1;
  return [re[d][d] + halfRe + sign * rootRe, im[d][d] + halfIm + sign * rootIm];
}

// A - shift = Q R by plane rotations; then A becomes R Q + shift.
function sweepQR(re, im, n, [shiftRe, shiftIm]) {
  const addToDiagonal = (sign) => {
    for (let i = 0; i < n; i++) {
      re[i][i] += sign * shiftRe;
      im[i][i] += sign * shiftIm;
    }
  };
  // (u, v) becomes (c̄ u + s̄ v, c v - s u), where u is entry (a, b) and v is entry (e, f).
  const rotate = (a, b, e, f, cr, ci, sr, si) => {
    const ur = re[a][b],
      ui = im[a][b],
      vr = re[e][f],
      vi = im[e][f];
    re[a][b] = cr * ur + ci * ui + sr * vr + si * vi;
    im[a][b] = cr * ui - ci * ur + sr * vi - si * vr;
    re[e][f] = cr * vr - ci * vi - sr * ur + si * ui;
    im[e][f] = cr * vi + ci * vr - sr * ui - si * ur;
  };
  addToDiagonal(-1);
  const rotations = [];
  for (let k = 0; k < n; k++) {
    for (let i = k + 1; i < n; i++) {
      if (re[i][k] === 0 && im[i][k] === 0) continue;
      const r = Math.hypot(re[k][k], im[k][k], re[i][k], im[i][k]);
      const cr = re[k][k] / r,
        ci = im[k][k] / r,
        sr = re[i][k] / r,
        si = im[i][k] / r;
      for (let j = k; j < n; j++) rotate(k, j, i, j, cr, ci, sr, si);
      re[i][k] = im[i][k] = 0;
      rotations.push([k, i, cr, ci, sr, si]);
    }
  }
  for (const [k, i, cr, ci, sr, si] of rotations) {
    for (let j = 0; j < n; j++) rotate(j, k, j, i, cr, -ci, sr, -si);
  }
  addToDiagonal(1);
}
