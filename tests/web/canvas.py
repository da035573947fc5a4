"""Reads the trace off the page's pixels."""

import json

_INK = """(canvas) => {
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  const ink = [];
  for (let at = 0; at < data.length; at += 4) {
    const dark = data[at + 3] && data[at] < 40 && data[at + 2] < 60;
    if (dark) ink.push([(at / 4) % width, Math.floor(at / 4 / width)]);
  }
  return JSON.stringify(ink);
}"""


def ink(canvas):
    """The (x, y) of every pixel of the ECG's line."""
    return json.loads(canvas.evaluate(_INK))


def extent_px(canvas):
    """The width and the height that the line covers."""
    return [max(along) - min(along) for along in zip(*ink(canvas), strict=True)] or [0, 0]
