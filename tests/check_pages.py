"""Read every page of the built book in Chromium: ``python tests/check_pages.py``.

It looks for what a build cannot see, at a laptop's width and a phone's. Only loopback is used,
so links that leave the book are not followed. Every slider is moved: by keyboard through all its
frames, then by mouse or by touch, and by its button.
Name pages, such as ``scree``, to read only those.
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
  if (!article.querySelector("dl.py"))
    report("name not in the API", "code.xref", node => !node.closest("a"));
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

SHOWN = """slider => {
  const images = [...slider.closest("figure").querySelectorAll("img")];
  const shown = images.filter(image => image.checkVisibility({visibilityProperty: true}));
  const value = slider.parentElement.querySelector("output").textContent;
  const named = shown.length === 1 && shown[0].alt.startsWith(value) && slider.labels.length;
  return named && slider.ariaValueText === value ? shown[0].src : null;
}"""

FOLD_CODE = """() => {
  document.querySelectorAll("details.hide").forEach(box => { box.open = false; });
  document.activeElement.blur();
  scrollTo({top: 0, behavior: "instant"});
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


def stuck_sliders(page, device):
    """Move each slider, and yield a fault unless every position shows a picture of its own."""
    for slider in page.locator("article input[type=range]").all():
        name, start = slider.get_attribute("id"), slider.input_value()
        slider.press("Home")
        frames = [slider.evaluate(SHOWN)]
        for _ in range(int(slider.get_attribute("max"))):
            slider.press("ArrowRight")
            frames.append(slider.evaluate(SHOWN))
        if None in frames or len(set(frames)) < len(frames):
            yield f"{name} does not show a new frame at each press of an arrow key"
        box = slider.bounding_box()
        point = slider.tap if device == "phone" else slider.click
        point(position={"x": 3, "y": box["height"] / 2})
        if slider.evaluate(SHOWN) != frames[0]:
            yield f"{name} does not follow the pointer"
        if box["height"] < 40 or box["width"] < 200:
            yield f"{name} is too small for a finger"
        play = slider.locator("..").get_by_role("button")
        play.click()
        page.wait_for_timeout(1200)
        if slider.evaluate(SHOWN) not in frames[1:]:
            yield f"{name} does not play"
        slider.fill(start)


def read(browser, root, home, name, device, screenshots):
    """Return the faults of one page on one device."""
    viewport = {"width": WIDTHS[device], "height": 850}
    page, faults = browser.new_page(viewport=viewport, has_touch=device == "phone"), []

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
    faults += stuck_sliders(page, device)
    if screenshots:
        page.evaluate(FOLD_CODE)
        # A picture taller than the window would resize it, and move the column as it is taken.
        page.set_viewport_size(viewport | {"height": page.evaluate("document.body.scrollHeight")})
        page.wait_for_timeout(500)
        column = page.locator("article.bd-article").bounding_box()
        path = screenshots / f"{Path(name).stem}-{device}.png"
        page.screenshot(path=path, clip=column)
    page.close()
    return faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    book = Path(__file__).parents[1] / "book"
    parser.add_argument("pages", nargs="*", help="such as scree or reference/api; by default, all")
    parser.add_argument("--html", type=Path, default=book / "_build" / "html", help="the build")
    parser.add_argument("--screenshots", type=Path, help="a folder for a picture of each page")
    arguments = parser.parse_args()
    root, screenshots = arguments.html, arguments.screenshots
    sources = [*book.glob("*.md"), *book.glob("reference/*.md")]
    names = sorted(path.relative_to(book).with_suffix(".html").as_posix() for path in sources)
    names = [f"{page}.html" for page in arguments.pages] or names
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
