"""Run, check and photograph some pages only: ``python book/tools/preview.py scree limit``.

The other pages are read but not run, so links to them resolve. Everything goes to
``book/_build/preview``. Each page is read in Chromium at a laptop's width and a phone's, and its
picture is cut into columns, a few to a sheet.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from PIL import Image

BOOK = Path(__file__).parents[1]
FOLDER = BOOK / "_build" / "preview"
_SHEET = (1800, 1900)
_GAP = 20


def _cut(picture: Path) -> None:
    """Replace a tall picture by sheets that fit a screen."""
    page, (width, height) = Image.open(picture), _SHEET
    tops, across = range(0, page.height, height), width // (page.width + _GAP)
    for number, first in enumerate(range(0, len(tops), across), 1):
        sheet = Image.new("RGB", _SHEET, "grey")
        for column, top in enumerate(tops[first : first + across]):
            sheet.paste(page, (column * (page.width + _GAP), -top))
        sheet.save(target := picture.with_stem(f"{picture.stem}-{number}"))
        print(target)
    picture.unlink()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", help="such as scree or reference/departures")
    pages = parser.parse_args().pages
    if missing := [page for page in pages if not (BOOK / f"{page}.md").is_file()]:
        parser.error(f"there is no {BOOK / missing[0]}.md")

    settings = {"BOOK_ONLY": " ".join(pages)}
    if "medflies" not in pages:
        settings["BOOK_STORED_OUTPUTS"] = "1"
    builder = str(Path(sys.executable).with_name("jupyter-book"))
    build = [builder, "build", "-q", "--path-output", str(FOLDER), str(BOOK)]
    if failed := subprocess.call(build, env=os.environ | settings, stdout=subprocess.DEVNULL):
        return failed

    names = [Path(page).name for page in pages]
    for name in names:
        for old in FOLDER.glob(f"{name}-*.png"):
            old.unlink()
    check = [sys.executable, str(BOOK.parent / "tests" / "check_pages.py"), *pages]
    html = FOLDER / "_build" / "html"
    faults = subprocess.call([*check, "--html", str(html), "--screenshots", str(FOLDER)])
    for name in names:
        for picture in sorted(FOLDER.glob(f"{name}-*.png")):
            _cut(picture)
    return faults


if __name__ == "__main__":
    sys.exit(main())
