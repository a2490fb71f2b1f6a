"""Read every page of the built book in Chromium: ``python tests/check_pages.py``.

It looks for what a build cannot see, at a laptop's width and a phone's. Only loopback is used,
so links that leave the book are not followed.
"""

import argparse
import shutil
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

from playwright.sync_api import sync_playwright

WIDTHS = {"laptop": 1366, "phone": 390}
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

FIND_FAULTS = r"""async () => {
  document.querySelectorAll("details").forEach(box => { box.open = true; });
  document.querySelectorAll(".toggle-hidden").forEach(box => box.classList.remove("toggle-hidden"));
  await window.MathJax?.startup?.promise;
  await new Promise(done => setTimeout(done, 600));

  const article = document.querySelector("article.bd-article"), faults = [];
  const report = (fault, selector, test = () => true) => {
    for (const node of article.querySelectorAll(selector))
      if (test(node)) faults.push(`${fault}: ${(node.src ?? node.textContent).slice(0, 70)}`);
  };
  const clipped = node => {
    let box = node.parentElement;
    while (box !== article && getComputedStyle(box).overflowX === "visible")
      box = box.parentElement;
    const scrolls = box !== article && /auto|scroll/.test(getComputedStyle(box).overflowX);
    const edge = (scrolls ? article : box).getBoundingClientRect().right;
    return (scrolls ? box : node).getBoundingClientRect().right > edge + 2;
  };

  report("TeX error", "mjx-merror, mjx-container [style*='color: red']");
  report("TeX not typeset", ".math", node => !node.querySelector("mjx-container"));
  report("markup left in the text", "p, li, td", node => {
    const copy = node.cloneNode(true);
    copy.querySelectorAll("code, pre, .math").forEach(child => child.remove());
    return /\$|:::|``|\{\w+\}`|\*\*/.test(copy.textContent);
  });
  report("stray warning", ".stderr, .traceback, .system-message, .problematic");
  report("stray output", ".output.text_plain", node => /^\s*\[?<\w/.test(node.textContent));
  report("image not loaded", "img", node => !node.naturalWidth);
  report("image without a description", "img", node => !node.alt || /\.(png|svg)$/.test(node.alt));
  report("clipped", "table, img, mjx-container, pre", clipped);
  if (innerWidth > 1000)
    report("too wide for a laptop", "table", node => node.scrollWidth > article.clientWidth);
  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page scrolls sideways");
  return faults;
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


def broken_links(page, root, home):
    for link in set(page.eval_on_selector_all("a[href]", "links => links.map(a => a.href)")):
        if link.startswith(home):
            parts = urlsplit(link)
            target = root / unquote(parts.path).lstrip("/")
            anchor = f'id="{unquote(parts.fragment)}"'
            if not target.is_file() or (parts.fragment and anchor not in target.read_text("utf-8")):
                yield f"broken link: {link}"


def read(browser, root, home, name, device, screenshots):
    """Return the faults of one page on one device."""
    page, faults = browser.new_page(viewport={"width": WIDTHS[device], "height": 850}), []

    def keep_local(route):
        if route.request.url.startswith(home):
            route.continue_()
        else:
            faults.append(f"needs the network: {route.request.url}")
            route.abort()

    page.route("**/*", keep_local)
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("response", lambda reply: reply.ok or faults.append(f"missing: {reply.url}"))
    page.goto(home + name)
    faults += [*page.evaluate(FIND_FAULTS), *broken_links(page, root, home)]
    if screenshots:
        page.screenshot(
            path=screenshots / f"{device}-{Path(name).with_suffix('.png')}", full_page=True
        )
    page.close()
    return faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshots", type=Path, help="a folder for a picture of each page")
    screenshots = parser.parse_args().screenshots
    book = Path(__file__).parents[1] / "book"
    root = book / "_build" / "html"
    sources = [*book.glob("*.md"), *book.glob("reference/*.md")]
    names = sorted(path.relative_to(book).with_suffix(".html").as_posix() for path in sources)
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium or not root.is_dir():
        parser.error("this needs chromium on the PATH, and the book built")

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=root))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    home = f"http://127.0.0.1:{server.server_port}/"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        faults = [
            f"{name} on a {device}: {fault}"
            for name in names
            for device in WIDTHS
            for fault in read(browser, root, home, name, device, screenshots)
        ]
    print(*faults, f"{len(names)} pages, {len(faults)} faults", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
