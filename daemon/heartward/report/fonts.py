"""Text in any script: DejaVu where it has the letters, and the system's fonts for the rest."""

import importlib.util
import re
import subprocess
import unicodedata
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont, shapeStr

from heartward.report.words import printable

MOST_FONTS_TRIED = 8


class Run(NamedTuple):
    font: TTFont
    text: str  # shaped, and in the order in which it is drawn
    width_pt: float


def runs(text: str, size_pt: float, bold: bool = False) -> list[Run]:
    """From left to right. A letter that no font has is spelt as its code point, never dropped."""
    usual = _shipped(bold)
    text = printable(text)
    if text.isascii():
        return [Run(usual, text, usual.stringWidth(text, size_pt))]
    letters: list[tuple[TTFont, bool, str]] = []
    for at, letter in enumerate(text):
        if letters and unicodedata.category(letter) in ("Mn", "Mc", "Cf") and _has(letters[-1][0], letter):
            letters.append((*letters[-1][:2], letter))
        elif font := usual if _has(usual, letter) else _system_font(letter):
            letters.append((font, _reads_leftwards(text, at), letter))
        else:
            letters.append((usual, False, f"[U+{ord(letter):04X}]"))
    found: list[Run] = []
    for leftwards, stretch in groupby(letters, lambda letter: letter[1]):
        parts = [
            _shaped(font, "".join(letter[2] for letter in group), size_pt, leftwards)
            for font, group in groupby(stretch, lambda letter: letter[0])
        ]
        found += reversed(parts) if leftwards else parts
    return found


def _shaped(font: TTFont, text: str, size_pt: float, leftwards: bool) -> Run:
    if not font.shapable:  # HarfBuzz has no wheel for this machine
        text = text[::-1] if leftwards else text
    elif leftwards or any(unicodedata.category(letter).startswith("M") for letter in text):
        text = shapeStr(text, font.fontName, size_pt)
    if glyphs := getattr(text, "__shapeData__", None):
        return Run(font, text, sum(glyph.x_advance for glyph in glyphs) * size_pt / 1000)
    return Run(font, text, font.stringWidth(text, size_pt))


def _reads_leftwards(text: str, at: int) -> bool:
    """Spaces and punctuation do so between letters that do."""

    def nearest_does(letters: str) -> bool:
        classes = map(unicodedata.bidirectional, letters)
        return next((c for c in classes if c in ("L", "R", "AL", "EN", "AN")), "L") in ("R", "AL")

    return nearest_does(text[at:]) and nearest_does(text[at::-1])


def _has(font: TTFont, letter: str) -> bool:
    return bool(font.face.charToGlyph.get(ord(letter)))


@cache
def _shipped(bold: bool) -> TTFont:
    # Matplotlib carries DejaVu. Finding its folder does not import it.
    package = importlib.util.find_spec("matplotlib")
    assert package and package.origin
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return _load(str(Path(package.origin).parent / "mpl-data/fonts/ttf" / name))


@cache
def _system_font(letter: str) -> TTFont | None:
    command = ["fc-list", "--format=%{file}\n", f":charset={ord(letter):x}:fontformat=TrueType:color=false"]
    try:
        files = subprocess.run(command, capture_output=True, text=True, timeout=30).stdout.splitlines()
    except (OSError, subprocess.TimeoutExpired):
        return None
    plainest_first = sorted(files, key=lambda file: ("Sans" not in file, "Bold" in file, len(file), file))
    for file in plainest_first[:MOST_FONTS_TRIED]:
        try:
            if _has(font := _load(file), letter):
                return font
        except (TTFError, OSError):
            continue
    return None


@cache
def _load(file: str) -> TTFont:
    font = TTFont(Path(file).stem, file)
    # Droid's two files share one inner name, and ReportLab would draw the second with the first's letters.
    font.face.name = re.sub(r"[^A-Za-z0-9-]", "", font.fontName).encode()
    pdfmetrics.registerFont(font)
    return font
