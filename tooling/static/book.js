// Whatever is too wide for the page scrolls inside itself, and the keyboard must reach it there.
(() => {
  const SCROLLERS =
    ".math, div.math mjx-container, .pst-scrollable-table-container, .output, .hivlib-table, pre";
  const SMALLEST = 0.66; // of a formula's size; past that it scrolls
  const isTooWide = (element) => element.scrollWidth > element.clientWidth + 1;

  // A formula that is cut off looks complete but wrong, so one that nearly fits is set smaller.
  function shrinkFormulas(article) {
    const formulas = [...article.querySelectorAll("div.math mjx-container > mjx-math")];
    for (const formula of formulas) formula.style.fontSize = "";
    const scales = formulas.map((formula) => {
      const box = formula.parentElement;
      return isTooWide(box) ? (box.clientWidth - 2) / box.scrollWidth : 1;
    });
    formulas.forEach((formula, k) => {
      if (scales[k] < 1) formula.style.fontSize = `${100 * Math.max(scales[k], SMALLEST)}%`;
    });
  }

  function markScrollers() {
    const article = document.querySelector("article");
    if (!article) return;
    shrinkFormulas(article);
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

  // A browser may break the line beside a formula, which would strand a bracket or full stop.
  function keepPunctuationWithFormulas() {
    for (const formula of document.querySelectorAll("article span.math:has(mjx-container)")) {
      const [before, next] = [formula.previousSibling, formula.nextSibling];
      if (before?.nodeType === Node.TEXT_NODE && before.data.endsWith("(")) {
        before.data = before.data.slice(0, -1);
        formula.prepend("(");
      }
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
