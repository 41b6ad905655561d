"""Takes docs/report.png: the top of the demo's report, in headless Chromium.

Run `python tools/report_picture.py [RESULTS]`. Without a results folder it values the demo first.
"""

import sys
import tempfile
from pathlib import Path

from seriatim import tasks

ROOT = Path(__file__).parents[1]


def main() -> None:
    sys.path.append(str(ROOT / "tests"))
    from support.browser import Browser, find_chromium

    browser = Browser(find_chromium() or sys.exit("Install Chromium, or put it on PATH"))
    with tempfile.TemporaryDirectory() as folder:
        results = Path(sys.argv[1] if sys.argv[1:] else folder)
        if not sys.argv[1:]:
            tasks.demo(results)
        page = results / "report.html"
        height = browser.evaluate(page, "Math.ceil(document.querySelector('#result').getBoundingClientRect().bottom)")
        browser.screenshot(page, ROOT / "docs" / "report.png", height=height + 24, scale=1.5)


if __name__ == "__main__":
    main()
