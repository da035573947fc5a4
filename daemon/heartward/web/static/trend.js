// The ST trend, with the limit of the first grade marked.

import { byId } from "./dom.js";
import { sheet } from "./paper.js";
import { millivolts } from "./words.js";

const SPANS_S = [120, 600, 1800]; // the shortest that holds all there is
const LIMIT_UV = 100;
const MARGIN = { left: 46, right: 8, top: 10, bottom: 28 };

// `points` are [seconds from now, µV or null].
export function drawTrend(points) {
  const { pen, width, height, colour } = sheet(byId("trend"));
  const span_s = SPANS_S.find((span) => points[0]?.[0] >= -span) ?? SPANS_S.at(-1);
  const known = points.map(([, st_uv]) => st_uv).filter((st_uv) => st_uv !== null);
  const top_uv = Math.ceil(Math.max(2 * LIMIT_UV, ...known.map(Math.abs)) / LIMIT_UV) * LIMIT_UV;
  const x = (t_s) => MARGIN.left + (width - MARGIN.left - MARGIN.right) * (1 + t_s / span_s);
  const y = (st_uv) => MARGIN.top + ((height - MARGIN.top - MARGIN.bottom) * (1 - st_uv / top_uv)) / 2;

  pen.fillStyle = colour("pale-yellow");
  for (const from_uv of [top_uv, -LIMIT_UV]) {
    pen.fillRect(x(-span_s), y(from_uv), x(0) - x(-span_s), y(LIMIT_UV) - y(top_uv));
  }
  Object.assign(pen, { fillStyle: colour("soft"), font: pen.font.replace(/^(700|bold) /, ""), textAlign: "right" });
  pen.fillRect(x(-span_s), y(0), x(0) - x(-span_s), 1);
  for (const st_uv of [top_uv, 0, -top_uv]) pen.fillText(millivolts(st_uv, 1), MARGIN.left - 6, y(st_uv) + 5);
  pen.fillText("now", x(0), height - 4);
  pen.textAlign = "left";
  pen.fillText(`${span_s / 60} min ago`, x(-span_s), height - 4);

  Object.assign(pen, { strokeStyle: colour("ink"), lineWidth: 2.5, lineCap: "round" });
  pen.beginPath();
  points.forEach(([t_s, st_uv], index) => {
    if (st_uv === null || t_s < -span_s) return;
    if ((points[index - 1]?.[1] ?? null) === null) pen.moveTo(x(t_s), y(st_uv));
    pen.lineTo(x(t_s), y(st_uv));
  });
  pen.stroke();

  const range = `From ${millivolts(Math.min(...known))} to ${millivolts(Math.max(...known))} millivolts`;
  byId("trend").setAttribute("aria-label", known.length ? range : "No ST readings");
}
