// The moving trace. Signal arrives in bursts and is played out evenly, about a second late.

import { byId, onChoice, setText } from "./dom.js";
import { SQUARE_PX, SQUARE_S, bestMiddle, drawBeats, drawGrid, drawLabel, drawSignal, sheet } from "./paper.js";

const KEPT_S = 15;
const LAG_S = 1;
const FRAME_MS = 30; // smooth enough, and half of the phone's work
const LABEL_WAIT_S = 1.5; // at 2× a beat would leave the paper before its label came
const HOLD_FROM_ZOOM = 4; // from here scrolling is a blur, so the newest beat is held still
const HOLD_S = 3.5; // with no newer beat by then, show what the heart is doing instead
const AXES = ["X", "Y", "Z"];

export class Trace {
  constructor(view) {
    Object.assign(this, { view, zoom: 1, motion: false, drawn_ms: 0 });
    this.forget();
    onChoice("zoom", (zoom) => (this.zoom = Number(zoom)));
    byId("motion").addEventListener("change", ({ target }) => {
      this.motion = target.checked;
      this.forget();
    });
    requestAnimationFrame((now_ms) => this.animate(now_ms));
  }

  forget() {
    Object.assign(this, { signals: [], beats: new Map(), end_s: 0, playhead_s: 0, speed: 1, middles: [] });
  }

  query() {
    return { after_s: this.end_s, view: this.motion ? "motion" : "ecg" };
  }

  add({ trace, stream }, asked) {
    if (!trace || asked.view !== this.query().view || asked.after_s !== this.end_s) return;
    if (stream !== this.stream && this.end_s) return this.forget(); // the daemon began again, and so did its time
    const [first] = this.signals;
    if (first?.rate_hz !== trace.rate_hz || trace.start_s - this.end_s > 1.5 / trace.rate_hz) {
      this.signals = trace.channels.map(() => ({ rate_hz: trace.rate_hz, start_s: trace.start_s, values: [] }));
      this.playhead_s = trace.end_s - LAG_S;
    } else {
      // A replay can run faster than the clock.
      const speed = (trace.end_s - this.end_s) / Math.max((performance.now() - this.added_ms) / 1000, 0.1);
      this.speed += 0.15 * (speed - this.speed);
    }
    this.signals.forEach((signal, channel) => extend(signal, trace.channels[channel]));
    for (const [t_s, label] of trace.beats) this.beats.set(t_s, label);
    for (const t_s of this.beats.keys()) if (t_s < trace.end_s - KEPT_S) this.beats.delete(t_s);
    Object.assign(this, { stream, end_s: trace.end_s, added_ms: performance.now() });
  }

  // Says in the place of the trace why there is none, and keeps none of it.
  show({ link, hasSignal }) {
    const live = link === "live" && hasSignal;
    if (!live && this.signals.length) {
      this.forget();
      sheet(byId("trace"));
    }
    const noMotion = this.motion && this.signals[0]?.values.every((value) => value === null);
    let absent = "";
    if (!live) absent = link === "live" ? "No signal from the sensor" : "Not live";
    else if (noMotion) absent = "This sensor reports no motion";
    setText("trace-absent", absent);
    byId("trace-absent").hidden = !absent;
    byId("trace-tag").hidden = Boolean(absent);
    setText("trace-scale", `One large square: 200 ms by 0.5 ${this.motion ? "g" : "mV"}`);
  }

  animate(now_ms) {
    requestAnimationFrame((next_ms) => this.animate(next_ms));
    this.show(this.view());
    if (now_ms - this.drawn_ms < FRAME_MS) return;
    const step_s = (now_ms - this.drawn_ms) / 1000;
    this.drawn_ms = now_ms;
    if (!this.signals.length || byId("now").hidden) return;
    this.advance(step_s);
    const paper = sheet(byId("trace"));
    drawGrid(paper, SQUARE_PX * this.zoom);
    if (this.motion) this.drawMotion(paper);
    else this.drawEcg(paper);
  }

  advance(step_s) {
    const usual_s = LAG_S * Math.min(Math.max(this.speed, 1), 4);
    const hurry = 0.75 + (0.3 * (this.end_s - this.playhead_s)) / usual_s;
    const next_s = this.playhead_s + step_s * this.speed * hurry;
    this.playhead_s = Math.min(Math.max(next_s, this.end_s - 2 * usual_s), this.end_s);
  }

  // Which stretch of time to show, and what to call it.
  frame({ width }) {
    const square_px = SQUARE_PX * this.zoom;
    const span_s = (width / square_px) * SQUARE_S;
    const beat_s = Math.max(...this.beats.keys());
    let [to_s, tag] = [this.playhead_s, "Live"];
    if (!this.motion && this.zoom >= HOLD_FROM_ZOOM && this.end_s - beat_s < HOLD_S) {
      [to_s, tag] = [beat_s + 0.65 * span_s, "Live: latest beat"];
    } else if (!this.motion && this.zoom === 2) {
      [to_s, tag] = [to_s - LABEL_WAIT_S, "Live, 2 s behind"];
    }
    setText("trace-tag", tag);
    return { from_s: to_s - span_s, to_s, square_px, held: tag.endsWith("beat") };
  }

  // Glides, so that the trace follows a wandering baseline without jumping.
  middle(channel, frame, squares) {
    const best = bestMiddle(this.signals[channel], frame.from_s - (frame.held ? 0.3 : 1), frame.to_s, squares);
    const before = this.middles[channel] ?? best;
    if (best !== null) this.middles[channel] = frame.held ? best : before + 0.08 * (best - before);
    return this.middles[channel];
  }

  drawEcg(paper) {
    const frame = this.frame(paper);
    const middle = this.middle(0, frame, paper.height / frame.square_px);
    drawSignal(paper, { ...frame, middle, middle_px: paper.height / 2 }, this.signals[0]);
    drawBeats(paper, frame, this.beats, paper.height - 8);
  }

  drawMotion(paper) {
    const frame = this.frame(paper);
    AXES.forEach((axis, channel) => {
      const [ink, middle_px] = [`axis-${axis.toLowerCase()}`, (paper.height * (channel + 1.1)) / 3.8];
      drawSignal(paper, { ...frame, middle: this.middle(channel, frame, 0), middle_px }, this.signals[channel], ink);
      const newest = this.signals[channel].values.at(-1) ?? null;
      const reading = newest === null ? axis : `${axis} ${(newest / 1000).toFixed(1).replace("-0.0", "0.0").replace("-", "−")} g`;
      drawLabel(paper, reading, paper.width - 42, middle_px - 10, ink);
    });
  }
}

function extend(signal, values) {
  signal.values = signal.values.concat(values);
  const surplus = Math.max(signal.values.length - Math.round(KEPT_S * signal.rate_hz), 0);
  signal.values.splice(0, surplus);
  signal.start_s += surplus / signal.rate_hz;
}
