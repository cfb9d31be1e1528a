// Whatever is too wide for the page scrolls inside itself, and the keyboard must reach it there.
(() => {
  const SCROLLERS =
    ".math, div.math mjx-container, .pst-scrollable-table-container, .output, .hivlib-table, pre";
  const isTooWide = (element) => element.scrollWidth > element.clientWidth + 1;

  function markScrollers() {
    const article = document.querySelector("article");
    if (!article) return;
    // Inline maths becomes a box only when it must, since a box sits off the line's baseline.
    for (const formula of article.querySelectorAll("span.math")) formula.classList.remove("wide");
    const wide = [...article.querySelectorAll("span.math")].filter((formula) => {
      const block = formula.closest("p, li, dd, td, th, div");
      return formula.getBoundingClientRect().width > block.clientWidth;
    });
    for (const formula of wide) formula.classList.add("wide");
    for (const element of [...article.querySelectorAll(SCROLLERS)].filter(isTooWide)) {
      element.tabIndex = 0;
    }
  }

  // A browser may break the line after a formula, which would leave its full stop alone.
  function keepPunctuationWithFormulas() {
    for (const formula of document.querySelectorAll("article span.math:has(mjx-container)")) {
      const next = formula.nextSibling;
      const [marks] = next?.nodeType === Node.TEXT_NODE ? /^[.,;:?)]*/.exec(next.data) : [""];
      if (!marks) continue;
      next.data = next.data.slice(marks.length);
      formula.append(marks);
    }
  }

  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    keepPunctuationWithFormulas();
    await document.fonts.ready;
    let pending;
    // The article changes size when the window does, and when a solution is unfolded.
    new ResizeObserver(() => {
      cancelAnimationFrame(pending);
      pending = requestAnimationFrame(markScrollers);
    }).observe(document.querySelector("article") ?? document.body);
    markScrollers();
    document.documentElement.dataset.ready = "true";
  });
})();
