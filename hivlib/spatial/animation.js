// Replaces the still of each .hivlib-animation by a player. Each person takes four bytes a frame:
// x, y and health on a scale of 0 to 255, and the class.
document.querySelectorAll(`.hivlib-animation[data-language=${LANGUAGE}][data-frames]`).forEach((root) => {
  const FRAMES_PER_SECOND = 8;
  const WIDTH = 720, MARGIN = 14, LANDSCAPE = 170;
  const data = JSON.parse(root.dataset.frames);
  delete root.dataset.frames;
  const dots = Uint8Array.from(atob(data.dots), (letter) => letter.charCodeAt(0));
  const last = data.times.length - 1;
  const stride = dots.length / data.times.length;
  const inner = WIDTH - 2 * MARGIN;
  const mapWidth = inner / Math.max(data.aspect, 1), mapHeight = mapWidth * data.aspect;

  const make = (tag, style, properties = {}, ...children) => {
    const element = Object.assign(document.createElement(tag), properties);
    element.style.cssText = style;
    element.append(...children);
    return element;
  };
  const canvas = make("canvas", "width:100%;display:block", {
    width: WIDTH, height: mapHeight + LANDSCAPE + 3 * MARGIN,
  });
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", data.alt);
  const button = make("button", "min-width:5em;min-height:44px;padding:.3em;border:1px solid #555;" +
    "border-radius:4px;background:#f3f3f3;color:#111", { type: "button" });
  const slider = make("input", "flex:1 0 100%;order:1;min-width:0;height:44px",
    { type: "range", min: 0, max: last, value: 0 });
  slider.setAttribute("aria-label", tr("Time"));
  const clock = make("span", "min-width:7.5em;text-align:right");
  const counts = [0, 1, 2].map(() => make("span", ""));
  const key = counts.map((text, k) =>
    make("span", "", {}, make("span", `color:${data.colours[k]}`, { ariaHidden: "true" }, "●▲■"[k]), text));
  const row = "display:flex;flex-wrap:wrap;align-items:center;justify-content:space-around;gap:.6em;margin:.3em";
  root.replaceChildren(make("div", "max-width:27em;margin:.5em auto;padding:.3em;border-radius:4px;" +
    "background:#fff;color:#111;color-scheme:light;font-variant-numeric:tabular-nums", {},
    make("div", row, {}, button, slider, clock), make("div", row, {}, ...key), canvas));

  const pen = canvas.getContext("2d");
  const onLandscape = (health) => [
    MARGIN + inner * health / 255,
    canvas.height - 44 - (LANDSCAPE - 50) * data.potential[Math.round(health)],
  ];
  function mark(kind, x, y) {
    pen.fillStyle = data.colours[kind];
    pen.beginPath();
    if (kind === 0) pen.arc(x, y, 6, 0, 2 * Math.PI);
    else if (kind === 1) [[0, -9], [8, 6], [-8, 6]].forEach(([dx, dy]) => pen.lineTo(x + dx, y + dy));
    else pen.rect(x - 6, y - 6, 12, 12);
    pen.fill();
  }
  function drawScene() {
    pen.clearRect(0, 0, canvas.width, canvas.height);
    Object.assign(pen, { strokeStyle: "#888", lineWidth: 2, fillStyle: "#333", font: "24px sans-serif" });
    pen.strokeRect((WIDTH - mapWidth) / 2, MARGIN, mapWidth, mapHeight);
    pen.beginPath();
    data.potential.forEach((_, health) => pen.lineTo(...onLandscape(health)));
    pen.stroke();
    const axis = tr("health state u");
    for (const [text, align, x] of [["−1", "left", 4], [axis, "center", WIDTH / 2], ["1", "right", WIDTH - 8]]) {
      pen.textAlign = align;
      pen.fillText(text, x, canvas.height - 8);
    }
  }
  function draw(place) {
    const frame = Math.floor(place), part = place - frame;
    const between = (at, wraps) => {
      const change = frame < last ? dots[at + stride] - dots[at] : 0;
      return dots[at] + (wraps && Math.abs(change) > 127 ? 0 : part * change);
    };
    drawScene();
    const totals = [0, 0, 0];
    for (let at = frame * stride; at < (frame + 1) * stride; at += 4) {
      const kind = dots[at + 3];
      totals[kind] += 1;
      mark(kind, WIDTH / 2 + mapWidth * (between(at, data.wraps) / 255 - 0.5),
        MARGIN + mapHeight * (1 - between(at + 1, data.wraps) / 255));
      mark(kind, ...onLandscape(between(at + 2, false)));
    }
    totals.forEach((total, k) => { counts[k].textContent = ` ${"SIA"[k]} ${total}`; });
    clock.textContent = `t = ${localNumber(data.times[frame].toFixed(1))} ${data.unit}`;
    slider.value = frame;
    slider.setAttribute("aria-valuetext", clock.textContent);
  }

  let place = 0, playing = false, visible = false, request = 0;
  function update(wanted) {
    playing = wanted;
    button.textContent = playing ? tr("Pause") : tr("Play");
    cancelAnimationFrame(request);
    let before;
    const tick = (now) => {
      // A long gap means that the tab was hidden: carry on from where the reader left.
      place = Math.min(last, place + FRAMES_PER_SECOND * Math.min(now - (before ?? now), 100) / 1000);
      before = now;
      draw(place);
      if (place < last) request = requestAnimationFrame(tick);
      else update(false);
    };
    if (playing && visible) request = requestAnimationFrame(tick);
  }
  button.onclick = () => {
    if (place >= last) place = 0;
    update(!playing);
  };
  slider.oninput = () => {
    update(false);
    draw(place = Number(slider.value));
  };
  new IntersectionObserver((changes) => {
    visible = changes[changes.length - 1].isIntersecting;
    update(playing);
  }).observe(root);
  draw(0);
  update(!matchMedia("(prefers-reduced-motion: reduce)").matches);
});
