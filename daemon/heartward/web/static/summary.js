// The features, the statistics and the ST trend.

import { get } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { drawTrend } from "./trend.js";
import { duration } from "./words.js";

const REFRESH_MS = 4000;
const UNMEASURED = "Not measurable";
const FEATURES = {
  rr_ms: ["RR", "From beat to beat"],
  p_ms: ["P", "Upper chambers’ wave"],
  qrs_ms: ["QRS", "Main chambers’ wave"],
  pr_ms: ["PR", "From upper to main"],
  qt_ms: ["QT", "Beat and recovery"],
  qtc_ms: ["QTc", "QT adjusted for rate"],
};
const RATES = { average_bpm: "Average rate", high_bpm: "Highest rate", low_bpm: "Lowest rate" };
const CLASSES = {
  N: "Normal (N)",
  S: "From the upper chambers (S)",
  V: "From the main chambers (V)",
  F: "Mixed (F)",
  Q: "Paced or unclear (Q)",
};
const FINE_LABELS = {
  normal: "normal",
  rbbb: "right bundle branch block",
  pvc: "premature ventricular",
  paced: "paced",
  paced_fusion: "paced fusion",
};
const ST_KINDS = { st_elevation: "Episodes of raised ST", st_depression: "Episodes of lowered ST" };

let asked_ms = -Infinity;
let showing = null; // "live", "no signal" or "not live"

export async function showSummary({ link, hasSignal }, { again = false } = {}) {
  const before = showing;
  showing = link !== "live" ? "not live" : hasSignal ? "live" : "no signal";
  if (showing !== before) draw(null);
  const due = again || showing !== before || performance.now() - asked_ms > REFRESH_MS;
  if (link !== "live" || !due) return;
  asked_ms = performance.now();
  const summary = await get("summary").catch(() => null);
  draw(showing === "not live" ? null : summary);
}

function draw(summary) {
  const live = showing === "live" ? summary : null;
  const { statistics } = summary ?? {};
  const count = (number) => number?.toLocaleString() ?? "–";
  if (!byId("now").hidden) drawTrend(live?.st_trend ?? []);

  const measured = (ms) => (ms === null ? UNMEASURED : `${ms} ms`);
  setRows("features", Object.entries(FEATURES).map(([key, [name, hint]]) => [
    name, live ? measured(live.features[key]) : "–", hint,
  ]));

  const shapes = Object.entries(statistics?.fine_labels ?? {});
  setText("statistics-span", statistics ? `Over the last ${duration(statistics.duration_s)}` : "Not live");
  setRows("statistics", [
    ...Object.entries(RATES).map(([key, name]) => [name, count(statistics?.[key]), "Beats a minute"]),
    [
      "All beats",
      count(statistics && Object.values(statistics.beats).reduce((sum, beats) => sum + beats)),
      shapes.length ? `By shape: ${shapes.map(([label, n]) => `${count(n)} ${FINE_LABELS[label]}`).join(", ")}` : "",
    ],
    ...Object.entries(CLASSES).map(([label, name]) => [name, count(statistics?.beats[label])]),
    ...Object.entries(ST_KINDS).map(([kind, name]) => [name, count(statistics?.st_episodes[kind])]),
  ]);
}

// Rows are made once and then filled, so that a screen reader keeps its place.
function setRows(id, rows) {
  const list = byId(id);
  rows.forEach(([name, value, hint = ""], index) => {
    if (!list.children[index]) {
      list.append(element("div", {}, element("dt", {}, name, element("small", {})), element("dd", {})));
    }
    list.children[index].querySelector("small").textContent = hint;
    const className = value === UNMEASURED ? "unmeasured" : "";
    Object.assign(list.children[index].querySelector("dd"), { textContent: value, className });
  });
}
