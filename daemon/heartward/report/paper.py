"""A4 pages to draw on, in millimetres from the top left. What is drawn also fits on US Letter."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from heartward.report import fonts
from heartward.report.words import CAUTION, Heading, printable

LEFT, WIDTH, TOP, BOTTOM = 12.5, 185.0, 24.0, 276.0
RIGHT = LEFT + WIDTH
ROW, NAME_ROOM = 4.3, 130.0
LONGEST_LINE = 300  # characters
INK, GREY, RULE, SHADE = "#111111", "#5c6166", "#c4c8cc", "#eef0f2"
NAVY, BLUE, RED, AMBER = "#17375e", "#2166ac", "#c21807", "#c77700"

Align = Literal["left", "centre", "right"]
Column = tuple[str, float, Align]  # title, width, alignment


class Paper:
    def __init__(self, title: str, heading: Heading, span: str) -> None:
        self.y = TOP  # where the next thing goes
        self._title, self._who, self._span = title, heading.patient or heading.source, span
        self._file = io.BytesIO()
        self._canvas = Canvas(self._file, pagesize=A4, pageCompression=1, lang="en")
        self._canvas.setTitle(printable(f"{title}: {self._who}"))
        self._canvas.setAuthor("Heartward")
        self._canvas.setSubject(span)
        self._canvas.setViewerPreference("PrintScaling", "None")  # or 25 mm/s would not be
        self._frame()

    def finish(self) -> bytes:
        pages = self._canvas.getPageNumber()
        self._canvas.showPage()
        self._canvas.beginForm("pages")
        self.text(RIGHT - 4, BOTTOM + 6, str(pages), 6.5, GREY)
        self._canvas.endForm()
        self._canvas.save()
        return self._file.getvalue()

    def need(self, height: float) -> bool:
        """Turns the page if this much does not fit, and says whether it did."""
        if self.y + height <= BOTTOM:
            return False
        self._canvas.showPage()
        self.y = TOP
        self._frame()
        return True

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float = 8,
        colour: str = INK,
        bold: bool = False,
        align: Align = "left",
        room: float = WIDTH,
    ) -> float:
        """One line with its baseline at `y`, cut short if it has no room. Gives its width."""
        text = text[:LONGEST_LINE]
        while (width := width_of(text, size, bold)) > room and len(text) > 1:
            text = text[: min(int(len(text) * room / width), len(text) - 2)] + "…"
        x_pt = (x - width * {"left": 0, "centre": 0.5, "right": 1}[align]) * mm
        self._canvas.setFillColor(colour)
        for run in fonts.runs(text, size, bold):
            written = self._canvas.beginText(x_pt, A4[1] - y * mm)
            written.setFont(run.font.fontName, size)
            written.textOut(run.text)
            self._canvas.drawText(written)
            x_pt += run.width_pt
        return width

    def line(self, x: ArrayLike, y: ArrayLike, colour: str = INK, width: float = 0.2) -> None:
        """Through the points, broken wherever one is NaN."""
        x_pt, y_pt = np.asarray(x, float) * mm, A4[1] - np.asarray(y, float) * mm
        steps, before = [], False
        for point in zip(x_pt.tolist(), y_pt.tolist(), np.isfinite(x_pt + y_pt).tolist(), strict=True):
            if point[2]:
                at = f"{point[0]:.2f} {point[1]:.2f}"
                steps.append(f"{at} l" if before else f"{at} m {at} l")
            before = point[2]
        if steps:
            self._canvas.setStrokeColor(colour)
            self._canvas.addLiteral(f"{width * mm:.2f} w 1 j 1 J {' '.join(steps)} S")

    def box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        self._canvas.setFillColor(colour)
        self._canvas.rect(x * mm, A4[1] - (y + height) * mm, width * mm, height * mm, stroke=0, fill=1)

    @contextmanager
    def clipped(self, x: float, y: float, width: float, height: float) -> Iterator[None]:
        self._canvas.saveState()
        outline = self._canvas.beginPath()
        outline.rect(x * mm, A4[1] - (y + height) * mm, width * mm, height * mm)
        self._canvas.clipPath(outline, stroke=0)
        yield
        self._canvas.restoreState()

    def section(self, title: str, keep: float = 20) -> None:
        """A heading, on the same page as the `keep` millimetres that follow it."""
        self.need(10 + keep)
        self.text(LEFT, self.y + 6, title, 10, NAVY, bold=True)
        self.line([LEFT, RIGHT], [self.y + 7.5] * 2, NAVY)
        self.y += 9

    def paragraph(self, text: str, size: float = 8, colour: str = INK, bold: bool = False) -> None:
        lines = [""]
        for word in text.split():
            if lines[-1] and width_of(f"{lines[-1]} {word}", size, bold) > WIDTH:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".lstrip()
        for line in lines:
            self.need(size * 0.5)
            self.y += size * 0.5
            self.text(LEFT, self.y - 0.6, line, size, colour, bold)

    def table(
        self, columns: Sequence[Column], rows: Sequence[Sequence[str]], colours: Sequence[str] = ()
    ) -> None:
        titles = [title for title, _, _ in columns]
        self.need(2 * ROW)
        self._row(columns, titles, GREY, bold=True)
        for index, row in enumerate(rows):
            if self.need(ROW):
                self._row(columns, titles, GREY, bold=True)
            if index % 2 == 0:
                self.box(LEFT, self.y, WIDTH, ROW, SHADE)
            self._row(columns, row, colours[index] if colours else INK)
        self.y += 1.5

    def facts(self, groups: Sequence[tuple[str, Sequence[tuple[str, str]]]]) -> None:
        """Lists of names and values, side by side."""
        gap = 5
        width = (WIDTH + gap) / len(groups) - gap
        height = ROW * (1 + max(len(facts) for _, facts in groups)) + 1.5
        self.need(height)
        for index, (title, facts) in enumerate(groups):
            x = LEFT + index * (width + gap)
            self.box(x, self.y, width, ROW + 0.3, SHADE)
            self.text(x + 1, self.y + 3.3, title, 7.5, NAVY, bold=True)
            for row, (name, value) in enumerate(facts, 1):
                y = self.y + 3.8 + row * ROW
                taken = self.text(x + 1, y, name, 7.5, GREY)
                self.text(x + width - 1, y, value, 7.5, align="right", room=width - taken - 4)
        self.y += height + 1

    def _row(self, columns: Sequence[Column], cells: Sequence[str], colour: str, bold: bool = False) -> None:
        x = LEFT
        for (_, width, align), cell in zip(columns, cells, strict=True):
            at = x + width - 1.5 if align == "right" else x + 1.5
            self.text(at, self.y + 3.1, cell, 6.5 if bold else 7.3, colour, bold, align, room=width - 2)
            x += width
        self.y += ROW

    def _frame(self) -> None:
        size = max(min(13, 13 * (NAME_ROOM - 1) / max(width_of(self._who[:LONGEST_LINE], 13, True), 1)), 6)
        self.text(LEFT, 16, self._who, size, bold=True, room=NAME_ROOM)
        self.text(RIGHT, 16, self._title, 11, NAVY, bold=True, align="right")
        self.text(LEFT, 20.8, self._span, 8, GREY)
        self.line([LEFT, RIGHT], [22.7, 22.7], NAVY, 0.5)
        self.text(LEFT, BOTTOM + 6, f"Heartward. {CAUTION}", 6.5, GREY)
        self.text(
            RIGHT - 4.7, BOTTOM + 6, f"Page {self._canvas.getPageNumber()} of", 6.5, GREY, align="right"
        )
        self._canvas.doForm("pages")


def width_of(text: str, size: float, bold: bool = False) -> float:
    return float(sum(run.width_pt for run in fonts.runs(text, size, bold)) / mm)
