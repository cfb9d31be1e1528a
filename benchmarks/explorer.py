"""Time one update of the explorer in Chromium: python benchmarks/explorer.py [MODEL ...]

An update runs from a slider's input event to the finished layout: solving, R0, equilibria and
drawing. Each of 150 seeded updates moves one slider to a random notch and leaves the others where
they were, so the settings wander over the whole range. The time is the CPU time of the page's
thread, less that of an empty call from Playwright. The aim is one frame at 60 Hz.
"""

import os
import shutil
import sys

import numpy as np
from playwright.sync_api import Page, sync_playwright

import hivlib

PAPERS = ("seropositive", "sita", "two_cities", "needles", "sia")
UPDATES = 150
FRAME_MS = 16

MOVE = """async ([number, share]) => {
  const panel = document.querySelector(".hx-panel");
  const slider = panel.querySelectorAll(":scope > .hx-rows [type=range]")[number];
  slider.value = Math.round(share * slider.max);
  slider.dispatchEvent(new Event("input"));
  while (panel.getAttribute("aria-busy") === "true") await new Promise((go) => setTimeout(go));
  return panel.offsetHeight;
}"""


def update_times(page: Page, key: str) -> np.ndarray:
    """Milliseconds for each update."""
    page.set_content(hivlib.explore(hivlib.load(key)).html())
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_seconds() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(item["value"] for item in metrics if item["name"] == "TaskDuration")

    sliders = page.locator(".hx-panel > .hx-rows [type=range]").count()
    random = np.random.default_rng(0)
    readings = [busy_seconds()]
    for _ in range(UPDATES):
        page.evaluate(MOVE, [int(random.integers(sliders)), random.random()])
        readings.append(busy_seconds())
    idle = []
    for _ in range(20):
        page.evaluate("async ([number, share]) => number + share", [0, 0.5])
        idle.append(busy_seconds())
    return 1000 * (np.diff(readings) - np.median(np.diff(idle)))


def main() -> None:
    executable = shutil.which(os.environ.get("HIVLIB_CHROMIUM", "chromium"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        print(f"Chromium {browser.version}\n")
        print(f"| Model | Median (ms) | 90th percentile (ms) | Median / {FRAME_MS} ms |")
        print("|---|---:|---:|---:|")
        for key in sys.argv[1:] or PAPERS:
            page = browser.new_page(viewport={"width": 800, "height": 900})
            median, slow = np.percentile(update_times(page, key), [50, 90])
            print(f"| `{key}` | {median:.1f} | {slow:.1f} | {median / FRAME_MS:.2f} |", flush=True)
            page.close()


if __name__ == "__main__":
    main()
