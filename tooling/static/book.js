// What every page needs. The page can be read without it.
(() => {
  const root = document.documentElement;
  const all = (selector, inside = document) => [...inside.querySelectorAll(selector)];

  // Whatever is too wide for the page scrolls inside itself. The reader must see that it does, and
  // the keyboard must reach it. Without this script, only the shadows in book.css show it.
  const SCROLLERS =
    ".katex-display, .scrolls, .pst-scrollable-table-container, .output, .hivlib-table, .hx-table, .formula, pre";
  const SMALLEST = 0.7; // of a formula's size; past that it scrolls
  const isTooWide = (box) => box.scrollWidth > box.clientWidth + 1;
  // To measure what is folded away or still skipped, the browser would have to lay it out.
  const FOLDED = "details:not([open]) > :not(summary)";
  const HIDDEN = `${FOLDED}, [data-skips] section > section:not(.laid-out)`;
  const inView = (selector) => all(`article :is(${selector})`).filter((box) => !box.closest(HIDDEN));

  // Each step first measures every box and only then changes them, so the page is laid out once.
  function shrinkFormulasThatNearlyFit() {
    const boxes = inView(".katex-display");
    for (const box of boxes) box.style.fontSize = "";
    const scales = boxes.map((box) => (isTooWide(box) ? (box.clientWidth - 4) / box.scrollWidth : 1));
    boxes.forEach((box, k) => {
      if (scales[k] < 1) box.style.fontSize = `${100 * Math.max(scales[k], SMALLEST)}%`;
    });
  }

  function markScrollers() {
    shrinkFormulasThatNearlyFit();
    const boxes = inView(SCROLLERS);
    const wide = boxes.map(isTooWide);
    boxes.forEach((box, k) => {
      if (wide[k]) box.tabIndex = 0;
      box.classList.toggle("cut-off", wide[k] && (box.matches("pre") || box.querySelector(".katex, table") !== null));
    });
  }

  // The frames of an animation are in a script of their own (see finish.py).
  function fetchWhenNear(animation) {
    const watcher = new IntersectionObserver(
      (changes) => {
        if (!changes.some((change) => change.isIntersecting)) return;
        watcher.disconnect();
        const script = document.createElement("script");
        script.src = animation.dataset.script;
        animation.append(script);
      },
      { rootMargin: "100% 0px" },
    );
    watcher.observe(animation);
  }

  // The sections are laid out from the top, one in each pause. So only what lies below the reader
  // changes its height, and the page does not jump (see finish.py).
  function layOutNextSection() {
    const next = document.querySelector("[data-skips] article section > section:not(.laid-out)");
    if (!next) {
      layOutAll();
      return markScrollers();
    }
    unpackFormulas(next);
    next.classList.add("laid-out");
    requestAnimationFrame(() => setTimeout(layOutNextSection, 30));
  }

  // A reader may scroll to a section before its turn, and must find its formulas there.
  function unpackSectionsWhenSeen() {
    const watcher = new IntersectionObserver((changes) => {
      for (const { target, isIntersecting } of changes) {
        if (!isIntersecting) continue;
        watcher.unobserve(target);
        unpackFormulas(target);
      }
    });
    for (const section of all("[data-skips] article section > section")) watcher.observe(section);
  }

  function layOutAll() {
    unpackFormulas(document);
    delete root.dataset.skips;
  }

  // The formulas of later sections and of folded boxes are still text (see folding.py).
  function unpackFormulas(inside, isForPrint = false) {
    for (const holder of all("noscript[data-formula]", inside))
      if (isForPrint || !holder.closest(FOLDED)) holder.outerHTML = holder.textContent;
  }

  // A link to a claim or a solution opens it.
  function openTarget() {
    let target;
    try {
      target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
    } catch {
      target = null; // the address is damaged
    }
    const box = target?.closest("article details");
    for (let folded = box; folded; folded = folded.parentElement.closest("details")) folded.open = true;
    layOutAll();
    return box ?? target;
  }

  // The theme's drawers need <dialog>. Where it is missing, a button shows its list in the page.
  function mendDrawers() {
    for (const name of ["primary", "secondary"]) {
      const drawer = document.querySelector(`#pst-${name}-sidebar-modal`);
      if (!drawer) continue;
      drawer.addEventListener("click", (event) => event.target.closest("a[href]") && drawer.close());
      if (drawer.showModal) continue;
      const show = (event) => {
        if (!event.target.closest(`.${name}-toggle`)) return;
        event.stopPropagation();
        root.classList.toggle(`shows-${name}`);
      };
      addEventListener("click", show, true);
      root.classList.add("has-no-dialog");
    }
  }

  // Both editions have the same anchors, so the switch can name the last one that the reader passed.
  function keepPlace(link) {
    const PLACES = "section[id], figure[id], hivlib-explorer[id], .exercise[id], .hivlib-ledger details[id]";
    const line = innerHeight / 4;
    const isPassed = (place) => !place.closest(HIDDEN) && place.getBoundingClientRect().top < line;
    const place = scrollY > line && all(`article :is(${PLACES})`).filter(isPassed).pop();
    const query = new URLSearchParams(location.search); // it may hold a search
    for (const explorer of all("hivlib-explorer.hx-started"))
      for (const pair of new URL(explorer.linkAddress(), link.href).searchParams) query.set(...pair);
    link.search = query;
    link.hash = place ? place.id : "";
  }

  mendDrawers();
  for (const link of all(".language-switch"))
    for (const kind of ["pointerdown", "click"]) link.addEventListener(kind, () => keepPlace(link));
  addEventListener("toggle", ({ target }) => target.open && unpackFormulas(target), true);
  addEventListener("click", ({ target }) => target.closest("a[href*='#']") && layOutAll(), true);
  addEventListener("hashchange", () => {
    openTarget()?.scrollIntoView();
  });
  addEventListener("beforeprint", () => {
    unpackFormulas(document, true);
    for (const solution of all("details.solution")) solution.open = true;
  });
  let hasMoved = false;
  for (const kind of ["wheel", "touchstart", "keydown", "pointerdown"])
    addEventListener(kind, () => (hasMoved = true), { once: true, passive: true });
  const isNewVisit = performance.getEntriesByType("navigation")[0]?.type === "navigate";
  const target = root.dataset.skips ? null : openTarget();
  root.dataset.started = "true";
  unpackSectionsWhenSeen();

  addEventListener("load", async () => {
    all("[data-script]").forEach(fetchWhenNear);
    await document.fonts.ready;
    markScrollers();
    // Fonts and smaller formulas have changed the height of what lies above the target.
    if (isNewVisit && !hasMoved) target?.scrollIntoView({ behavior: "instant" });
    root.dataset.ready = "true";
    let pending;
    const markSoon = () => {
      cancelAnimationFrame(pending);
      pending = requestAnimationFrame(markScrollers);
    };
    // The article changes size when the window does, and when something in it is unfolded.
    new ResizeObserver(markSoon).observe(document.querySelector("article") ?? document.body);
    document.fonts.addEventListener("loadingdone", markSoon);
    layOutNextSection();
  });
})();
