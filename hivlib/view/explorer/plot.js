// Curves on a pair of axes, as SVG at the size it is shown, so that text never shrinks.

const SVG = "http://www.w3.org/2000/svg";
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

// An element. Strings among the children become text nodes, never markup.
function make(tag, attributes = {}, ...children) {
  const isDrawn = ["svg", "path", "text", "circle"].includes(tag);
  const node = isDrawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.map(realised));
  return node;
}

// A description of an element, which is far cheaper to build and compare than the element.
const sketch = (tag, attributes = {}, ...children) => ({ tag, attributes, children });
const realised = (item) => (item.tag ? make(item.tag, item.attributes, ...item.children) : item);

// Make the children of `parent` match sketches and strings, touching only what differs from `old`.
function patch(parent, old, wanted) {
  const nodes = [...parent.childNodes];
  wanted.forEach((item, k) => {
    const [node, was] = [nodes[k], old[k]];
    if (!node) parent.append(realised(item));
    else if (item.tag !== was.tag) node.replaceWith(realised(item));
    else if (!item.tag) change(node, "data", item);
    else {
      for (const name in was.attributes) if (!(name in item.attributes)) node.removeAttribute(name);
      for (const [name, value] of Object.entries(item.attributes)) {
        if (value !== was.attributes[name]) node.setAttribute(name, value);
      }
      patch(node, was.children, item.children);
    }
  });
  for (const spare of nodes.slice(wanted.length)) spare.remove();
}

// Like replaceChildren, for an element that is only ever filled in this way.
function refill(parent, ...children) {
  patch(parent, parent.sketched ?? [], children);
  parent.sketched = children;
}

function change(node, property, value) {
  if (node[property] !== value) node[property] = value;
}

function changeAttribute(node, name, value) {
  if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
}

// A number for reading: 0.0123, 4567, 1.2×10⁻⁷.
function readable(value, digits = 4) {
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-3 && size < 1e7)) {
    const rounded = size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits));
    return localNumber(rounded);
  }
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  const raised = String(Number(exponent)).replace(/./g, (sign) => SUPERSCRIPTS[sign] ?? "⁻");
  return `${Number(mantissa) === 1 ? "" : `${localNumber(Number(mantissa))}×`}10${raised}`;
}

// An axis over `lists` of numbers: its ticks, and `share`, which maps a value onto 0 to 1.
// `decades` makes it logarithmic, and is the most that it spans.
function axisOver(lists, count, { decades = 0, padding = 0.04 } = {}) {
  let [low, high] = decades ? [Infinity, 0] : [0, -Infinity];
  for (const list of lists) {
    for (let k = 0; k < list.length; k++) {
      const value = list[k];
      if (!Number.isFinite(value) || (decades && value <= 0)) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  if (decades) {
    const top = high ? Math.log10(high) + 0.1 : 1;
    const bottom = Math.max(Math.floor(Math.min(Math.log10(low), top - 1)), top - decades);
    const step = Math.ceil((top - bottom) / count);
    const ticks = multiples(step, bottom, top).map((power) => 10 ** power);
    return { ticks, share: (value) => (Math.log10(Math.max(value, 0)) - bottom) / (top - bottom) };
  }
  high = high - low > 1e-290 ? high + padding * (high - low) : low + 1;
  const unit = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = unit * [1, 2, 5, 10].find((size) => (high - low) / (size * unit) <= count + 1e-9);
  return { ticks: multiples(step, low, high), share: (value) => (value - low) / (high - low) };
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  return range(Math.floor(high / step + 1e-9) - first + 1).map((k) => (first + k) * step);
}

// An SVG path in whole tenths of a pixel, leaving out points that would not change its look.
function pathThrough(xs, ys, across, down) {
  let path = "";
  let [lastX, lastY] = [NaN, NaN];
  for (let k = 0; k < xs.length; k++) {
    const x = Math.round(10 * across(xs[k]));
    const y = Math.round(10 * down(ys[k]));
    const distance = Math.abs(x - lastX) + Math.abs(y - lastY);
    if (distance < 25 && k < xs.length - 1) continue;
    if (Number.isFinite(x + y)) path += `${Number.isFinite(distance) ? "L" : "M"}${x | 0} ${y | 0}`;
    lastX = x;
    lastY = y;
  }
  return path;
}

function curvePath(d, { colour, dashes, faint }) {
  const style = `--colour:${colour}${dashes && !faint ? `;stroke-dasharray:${dashes}` : ""}`;
  return sketch("path", { class: faint ? "hx-faint" : "hx-curve", d, style });
}

// `curves` are {x, y, colour, dashes, faint}, and `marks` are {x, y, kind}.
function drawPlot(svg, width, { curves, marks, xLabel, yLabel, xOptions, yOptions }) {
  const height = Math.round(Math.min(340, Math.max(230, 0.55 * width)));
  const all = (key) => [...curves.map((curve) => curve[key]), marks.map((mark) => mark[key])];
  const xAxis = axisOver(all("x"), Math.max(3, width / 90), xOptions);
  const yAxis = axisOver(all("y"), 6, yOptions);
  const longest = Math.max(...yAxis.ticks.map((tick) => readable(tick).length));
  const [left, right, top, bottom] = [12 + 7.5 * longest, width - 18, 26, height - 42];
  const across = (value) => left + xAxis.share(value) * (right - left);
  const down = (value) => bottom - Math.max(-1, yAxis.share(value)) * (bottom - top);
  const text = (x, y, anchor, words) => sketch("text", { x, y, "text-anchor": anchor }, words);
  const grid = [
    ...xAxis.ticks.map((tick) => `M${across(tick)} ${top}V${bottom}`),
    ...yAxis.ticks.map((tick) => `M${left} ${down(tick)}H${right}`),
  ];
  // An inner <svg> cuts off what runs below a logarithmic axis.
  const inside = { width, height: bottom + 2, viewBox: `0 0 ${10 * width} ${10 * (bottom + 2)}` };
  const lines = curves.map((curve) =>
    curvePath(pathThrough(curve.x, curve.y, across, down), curve),
  );
  changeAttribute(svg, "viewBox", `0 0 ${width} ${height}`);
  refill(
    svg,
    sketch("path", { class: "hx-grid", d: grid.join("") }),
    sketch("path", { class: "hx-frame", d: `M${left} ${top}V${bottom}H${right}` }),
    text((left + right) / 2, height - 6, "middle", xLabel),
    text(2, 14, "start", yLabel),
    sketch("svg", inside, ...lines),
    ...xAxis.ticks.map((tick) => text(across(tick), bottom + 17, "middle", readable(tick))),
    ...yAxis.ticks.map((tick) => text(left - 6, down(tick) + 4, "end", readable(tick))),
    ...marks.map(({ x, y, kind }) =>
      sketch("circle", {
        class: `hx-${kind}`,
        cx: across(x),
        cy: Math.min(down(y), bottom),
        r: kind === "start" ? 3.5 : 5,
      }),
    ),
  );
}
