"""The theme's Font Awesome icons, without the script and the fonts that hold all 2,000."""

import io
import re
from functools import cache
from pathlib import Path

from bs4 import BeautifulSoup
from fontTools import subset
from fontTools.pens.svgPathPen import SVGPathPen
from fontTools.pens.transformPen import TransformPen
from fontTools.ttLib import TTFont

# The font that each of Font Awesome's style classes asks for.
FONTS = {
    "fa-solid": "fa-solid-900.ttf",
    "fas": "fa-solid-900.ttf",
    "fa-regular": "fa-regular-400.ttf",
    "far": "fa-regular-400.ttf",
    "fa-brands": "fa-brands-400.ttf",
    "fab": "fa-brands-400.ttf",
}
FONT_FOLDER = Path("vendor", "fontawesome", "webfonts")
HEIGHT, ASCENT = 512, 448  # of every icon, in the font's units
# In a style sheet: a rule that only gives an icon a class name, and an icon's character.
NAMING_RULE = re.compile(r"\.fa-[^{}]*\{[^{}]*\}")
CHARACTER = re.compile(r"\\([ef][0-9a-f]{3})|([\ue000-\uf8ff])")


@cache
def _font(path: Path) -> TTFont:
    return TTFont(io.BytesIO(path.read_bytes()))  # an open file could not be moved on Windows


def draw(page: BeautifulSoup, static: Path) -> list[str]:
    """Turn each icon into SVG, as Font Awesome's script would. Say which ones are unknown."""
    faults = []
    for icon in page.find_all(["i", "span"], class_=list(FONTS)):
        classes = icon.get_attribute_list("class")
        file = next(FONTS[name] for name in classes if name in FONTS)
        glyphs = _font(static / FONT_FOLDER / file).getGlyphSet()
        names = [name[3:] for name in classes if name.startswith("fa-") and name[3:] in glyphs]
        if not names:
            faults.append(f"Font Awesome has no such icon: {' '.join(classes)}")
            continue
        glyph, pen = glyphs[names[0]], SVGPathPen(glyphs)
        glyph.draw(TransformPen(pen, (1, 0, 0, -1, 0, ASCENT)))  # a font's y axis points up
        icon.name = "svg"
        icon["class"] = " ".join(["svg-inline--fa", *classes])
        icon["viewBox"] = f"0 0 {glyph.width} {HEIGHT}"
        icon["aria-hidden"] = "true"
        icon.append(page.new_tag("path", fill="currentColor", d=pen.getCommands()))
    return faults


def write_small_font(static: Path) -> None:
    """Style sheets draw some icons as text. book.css gives them a font with only those icons."""
    styles = "".join(path.read_text(encoding="utf-8") for path in static.rglob("*.css"))
    found = CHARACTER.findall(NAMING_RULE.sub("", styles))
    subsetter = subset.Subsetter(subset.Options(layout_features=[]))
    subsetter.populate(unicodes=[int(code, 16) if code else ord(text) for code, text in found])
    with TTFont(static / FONT_FOLDER / FONTS["fa-solid"], recalcTimestamp=False) as font:
        subsetter.subset(font)
        font.flavor = "woff"
        font.save(static / "icons.woff")
