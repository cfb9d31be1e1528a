// Added to each page by `python tasks.py serve`: makes the cells editable and runs them, by Thebe.

const source = document.querySelector('a.btn-download-source-button[href$=".ipynb"]');

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function load(tag, properties) {
  return new Promise((onload, fail) => {
    const onerror = () => fail(new Error(`could not load ${properties.src ?? properties.href}`));
    // First in the head, so that the book's styles win over Thebe's.
    document.head.prepend(element(tag, { ...properties, onload, onerror }));
  });
}

// Give every code cell of the notebook, also those the page hides, an editor and an output area.
function prepareCells(notebook) {
  const blocks = [];
  let previous = document.querySelector(".live-bar");
  notebook.cells.forEach((cell, index) => {
    if (cell.cell_type !== "code") return;
    let block = document.querySelector(`.cell.cell-${index}`);
    if (!block) previous.after((block = element("div", { hidden: true })));
    const code = element("pre", { className: "live-code" }, [cell.source].flat().join(""));
    const folded = element("details", {}, element("summary", {}, tr("Code")));
    const isShown = block.querySelector(":scope > .cell_input");
    if (!isShown) folded.append(code);
    const stored = element("div", { className: "live-stored" }, ...block.querySelectorAll(".cell_output"));
    block.replaceChildren(isShown ? code : folded, element("div", { className: "live-output" }), stored);
    blocks.push((previous = block));
  });
  return blocks;
}

// Thebe renders no Markdown, and would fetch MathJax from another host.
function useOurRenderers(registry) {
  const delimiters = [
    { left: "$$", right: "$$", display: true },
    { left: "$", right: "$", display: false },
    { left: "\\(", right: "\\)", display: false },
  ];
  registry.markdownParser = { render: async (text) => marked.parse(text) };
  registry.latexTypesetter = {
    typeset(output) {
      // In HTML only what is marked is mathematics, since a user's text may hold a $.
      const isMarkup = output.matches(".jp-RenderedLatex, .jp-RenderedMarkdown");
      for (const part of isMarkup ? [output] : output.querySelectorAll(".math")) {
        renderMathInElement(part, { delimiters, throwOnError: false });
      }
    },
  };
}

// With no server, a cell would lose its output and wait for ever.
function guardConnection(kernel, say) {
  const LOST = tr("Python has stopped. Run `python tasks.py serve` again, and reload this page.");
  const isLost = () => kernel.connectionStatus !== "connected";
  kernel.connectionStatusChanged.connect(() => say(isLost() ? LOST : tr("Ready.")));
  function refuse(event) {
    const runs = event.type === "click" ? event.target.closest(".thebe-button") : event.key === "Enter" && (event.shiftKey || event.ctrlKey);
    const cell = event.target.closest(".cell");
    if (!runs || !cell || !isLost()) return;
    event.stopPropagation();
    event.preventDefault();
    if (!cell.querySelector(".live-lost"))
      cell.prepend(element("p", { className: "live-lost", role: "alert" }, LOST));
  }
  for (const kind of ["click", "keydown"]) addEventListener(kind, refuse, true);
}

async function goLive(say) {
  if (!(await fetch("/api/status")).ok) {
    throw new Error("open the address that `python tasks.py serve` printed, with its token");
  }
  say(tr("Starting Python…"));
  const [notebook] = await Promise.all([
    // The download has other cells than the page has.
    fetch(source.href.replace("/downloads/", "/_sources/book/")).then((response) => response.json()),
    load("script", { src: "/npm/thebe/lib/index.js" }),
    load("script", { src: "/npm/marked/marked.min.js" }),
    // These two must load before require.js does, or they would not define their global names.
    load("script", { src: "/npm/katex/dist/katex.min.js" }).then(() =>
      load("script", { src: "/npm/katex/dist/contrib/auto-render.min.js" }),
    ),
    load("link", { href: "/npm/thebe/lib/thebe.css", rel: "stylesheet" }),
  ]);
  const blocks = prepareCells(notebook);
  const live = await thebe.bootstrap({
    useBinder: false,
    requestKernel: true,
    selector: ".live-code",
    outputSelector: ".live-output",
    mountRunAllButton: false,
    mountRestartButton: false,
    mountRestartAllButton: false,
    codeMirrorConfig: { lineNumbers: false, screenReaderLabel: "Python code" },
    kernelOptions: { kernelName: "python3", path: `/${crypto.randomUUID()}.ipynb` },
    serverSettings: { baseUrl: `${location.origin}/`, token: "", appendToken: false },
  });
  useOurRenderers(live.notebook.rendermime);
  guardConnection(live.session.kernel, say);
  if (LANGUAGE !== "en")
    await live.session.kernel.requestExecute({ code: `import hivlib; hivlib.set_language("${LANGUAGE}")` }).done;
  // Later cells need what earlier ones define, so all of them run once.
  for (const [index, cell] of live.notebook.cells.entries()) {
    say(tr("Running cell {number} of {count}…", { number: index + 1, count: blocks.length }));
    blocks[index].querySelector(".live-stored").remove();
    const result = await cell.execute();
    if (!result || result.error) throw new Error(`cell ${index + 1} failed`);
  }
  say(tr("Ready. Edit a cell and press Shift+Enter; Esc leaves it. Reloading undoes your changes."));
}

if (source && document.querySelector(".cell")) {
  const status = element("span", { role: "status" });
  const button = element("button", { className: "btn btn-sm btn-primary" }, tr("Edit and run the cells"));
  const say = (text) => (status.textContent = text);
  button.onclick = () => {
    button.disabled = true;
    goLive(say).catch((error) => say(tr("Stopped: {reason}.", { reason: error.message ?? error })));
  };
  document.querySelector("article h1").after(element("p", { className: "live-bar" }, button, status));
}
