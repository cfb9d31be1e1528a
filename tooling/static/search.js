// The search page. It lists the sections that hold every word, lessons before the manual.
(() => {
  const MOST = 40;
  const AROUND = 90; // characters on each side of a match
  const REFERENCE = /^docs\/|^book\/(record|bibliography)/;
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const plain = (text) => text.normalize("NFKC").toLowerCase();
  const words = plain(query).match(/[\p{L}\d_]+/gu) ?? [];
  // A word matches the start of a word, so "install" also finds "installs".
  const patterns = words.map((word) => new RegExp(`(^|[^\\p{L}\\d])(${word})`, "giu"));
  const count = (text, pattern) => (text.match(pattern) ?? []).length;

  function score([address, , title, text]) {
    const page = address.replace(/\.html.*/, "");
    const counts = patterns.map((x) => 6 * count(`${title} ${page}`, x) + Math.log2(1 + count(text, x)));
    return counts.includes(0) ? 0 : counts.reduce((a, b) => a + b, 0);
  }

  function make(tag, ...children) {
    const element = document.createElement(tag);
    element.append(...children);
    return element;
  }

  function excerpt(text) {
    const [match] = text.matchAll(patterns[0]);
    if (!match) return [text.slice(0, 2 * AROUND), text.length > 2 * AROUND ? "…" : ""];
    const start = match.index + match[1].length;
    const end = start + match[2].length;
    const before = text.slice(Math.max(0, start - AROUND), start);
    const after = text.slice(end, end + AROUND);
    return [
      start > AROUND ? before.replace(/^\S*/, "…") : before,
      make("mark", match[2]),
      end + AROUND < text.length ? after.replace(/\s\S*$/, " …") : after,
    ];
  }

  function item([address, page, title, text]) {
    const link = make("a", title === page ? page : `${page} › ${title}`);
    link.href = address;
    return make("li", link, make("p", ...excerpt(text)));
  }

  if (!words.length) return;
  document.querySelector(".bd-search-container input").value = query;
  const found = window.bookSections
    .map((section) => ({ section, points: score(section), isLast: REFERENCE.test(section[0]) }))
    .filter(({ points }) => points)
    .sort((a, b) => a.isLast - b.isLast || b.points - a.points);
  // The manual keeps some places, however many lessons there are.
  const shown = [false, true].flatMap((x) => found.filter(({ isLast }) => isLast === x).slice(0, MOST / 2));
  const status = found.length ? tr("Sections found: {count}.", { count: found.length }) : tr("No section holds all these words.");
  const list = make("ul", ...shown.map(({ section }) => item(section)));
  list.className = "search";
  document.querySelector("#search-results").replaceChildren(make("p", status), list);
})();
