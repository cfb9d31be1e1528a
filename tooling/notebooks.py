"""Execute notebooks side by side, and say which of their outputs are stored and compared."""

import hashlib
import importlib.metadata
import json
import os
import re
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from hivlib.language import FOLDER, chosen
from tooling import BUILD, ROOT

CACHE = BUILD / "executed"
CELL_TIMEOUT = 900  # seconds
COMPARED_TYPES = ("text/plain", "text/markdown", "text/latex")
WIDGET_TYPE = "application/vnd.jupyter.widget-view+json"

# The site, the stored outputs and nbval must all see the same kernel.
KERNEL_ENVIRONMENT = {
    "HIVLIB_STATIC": "1",
    "PYTHONHASHSEED": "0",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


class NotebookError(Exception):
    """A notebook could not be run to its end."""


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def shown(outputs: Iterable[NotebookNode]) -> list[NotebookNode]:
    """The outputs worth keeping: no progress bars, whether on stderr or drawn as widgets."""
    kept: list[NotebookNode] = []
    for output in outputs:
        if output.get("name") == "stderr" or WIDGET_TYPE in output.get("data", {}):
            continue
        if kept and output.output_type == kept[-1].output_type == "stream":
            # Where the kernel cuts printed text into pieces is a matter of timing.
            kept[-1] = NotebookNode(kept[-1], text=kept[-1].text + output.text)
        else:
            kept.append(output)
    return kept


def compared(outputs: Iterable[NotebookNode]) -> list[NotebookNode]:
    """The outputs as they are committed and checked: text and formulas, no images or HTML."""
    kept = []
    for output in shown(outputs):
        if "data" in output:
            data = {kind: text for kind, text in output.data.items() if kind in COMPARED_TYPES}
            if data:
                kept.append(NotebookNode(output, data=data, metadata={}))
        elif "traceback" in output:
            kept.append(NotebookNode(output, traceback=[]))  # it names this computer's folders
        else:
            kept.append(output)
    return kept


def digest(paths: Iterable[Path]) -> str:
    """One hash of the names and contents of these files, and of all files in these folders."""
    total = hashlib.sha256()
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            parts = file.relative_to(path.parent).parts
            if file.is_file() and not {"__pycache__", ".ipynb_checkpoints"} & set(parts):
                total.update("/".join(parts).encode() + b"\0" + file.read_bytes() + b"\0")
    return total.hexdigest()


def _surroundings(path: Path) -> str:
    """A hash of all that a notebook's results depend on besides its own cells."""
    pages = (".ipynb", ".md", ".bib")
    data = [file for file in sorted(path.parent.glob("[!.]*")) if file.suffix not in pages]
    packages = sorted(f"{item.name}=={item.version}" for item in importlib.metadata.distributions())
    package = [x for x in sorted(ROOT.glob("hivlib/*")) if x != FOLDER or chosen() != "en"]
    text = digest([*package, Path(__file__), *data]) + repr(sorted({*packages}))
    return hashlib.sha256(text.encode()).hexdigest()


def _cache_file(path: Path) -> Path:
    folder = hashlib.sha256(os.fsencode(path.parent)).hexdigest()[:8]
    return CACHE / chosen() / f"{path.stem}-{folder}.json"


def language_cell() -> NotebookNode:
    """The only code that a chapter in another language has and the English one lacks."""
    return new_code_cell(f'import hivlib\n\nhivlib.set_language("{chosen()}")')


def _last_run(path: Path) -> NotebookNode:
    try:
        return nbformat.from_dict(json.loads(_cache_file(path).read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return NotebookNode(code=None, surroundings=None, seconds=float("inf"))


def _run(path: Path, stop: threading.Event) -> list[list[NotebookNode]]:
    def check_still_wanted(**_: object) -> None:
        if stop.is_set():
            raise CancelledError

    notebook = read(path)
    cells = code_cells(notebook)
    if chosen() != "en":
        notebook.cells.insert(0, language_cell())
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=CELL_TIMEOUT,
        startup_timeout=180,
        store_widget_state=False,
        on_cell_start=check_still_wanted,
        extra_arguments=["--IPKernelApp.log_level=ERROR"],
    )
    try:
        client.execute(cwd=str(path.parent), env={**os.environ, **KERNEL_ENVIRONMENT})
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        plain = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        raise NotebookError(f"{path.name} failed: {plain}") from None
    for cell in cells:
        stderr = "".join(out.text for out in cell.outputs if out.get("name") == "stderr")
        for warning in re.findall(r"\w*Warning: .*", stderr):
            print(f"{path.name}, cell {cell.execution_count}: {warning}", flush=True)
    return [shown(cell.outputs) for cell in cells]


def _execute(path: Path, force: bool, reuse: bool, stop: threading.Event) -> NotebookNode:
    notebook, last, surroundings = read(path), _last_run(path), _surroundings(path)
    cells = code_cells(notebook)
    code = [[cell.source, "raises-exception" in cell.metadata.get("tags", [])] for cell in cells]
    if force or last.code != code or not (reuse or last.surroundings == surroundings):
        start = time.perf_counter()
        outputs = _run(path, stop)
        seconds = time.perf_counter() - start
        last = NotebookNode(code=code, surroundings=surroundings, outputs=outputs, seconds=seconds)
        write_whole(_cache_file(path), json.dumps(last))
        print(f"executed {path.name} in {seconds:.0f} s", flush=True)
    for count, (cell, outputs) in enumerate(zip(cells, last.outputs, strict=True), start=1):
        cell.execution_count, cell.outputs = count, outputs
        for output in outputs:
            if "execution_count" in output:
                output.execution_count = count
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "file_extension": ".py", "pygments_lexer": "ipython3"},
        **{key: notebook.metadata[key] for key in ("mystnb",) if key in notebook.metadata},
    }
    return notebook


def execute_all(
    paths: Sequence[Path], *, force: bool = False, reuse: bool = False
) -> dict[Path, NotebookNode]:
    """The notebooks with all their outputs, run one to a core. A failure raises `NotebookError`.

    A notebook's last run serves if nothing it depends on has changed. `force` runs it regardless;
    `reuse` accepts the last run of the same cells even if `hivlib` has changed since.
    """
    # Longest first, so that no core is left with a long one at the end.
    order = sorted(paths, key=lambda path: (-_last_run(path).seconds, -path.stat().st_size))
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    stop = threading.Event()
    try:
        runs = {pool.submit(_execute, path, force, reuse, stop): path for path in order}
        return {runs[run]: run.result() for run in as_completed(runs)}
    finally:
        stop.set()  # after a failure or Ctrl-C, the others end with their present cell
        pool.shutdown(cancel_futures=True)


def write_whole(path: Path, text: str) -> None:
    """Replace a file in one step, so that neither Ctrl-C nor another reader finds half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as folder:
        draft = Path(folder, "draft")
        draft.write_text(text, encoding="utf-8", newline="\n")
        draft.replace(path)
