// Asks the device what is new, and decides whether what we hold may still be called live.
//
// An answer's age counts from when we asked, so one that sat in a buffer or in a sleeping phone is born old.

import { get } from "./api.js";

const POLL_MS = 400;
const RETRY_MS = 1000;
const CHECK_MS = 200;
const STALE_S = 3; // the daemon reports five times a second
const SIGNAL_STALE_S = 2.5; // sensors send at least twice a second

// One clock stops while a phone sleeps and the other can be set back; the larger reading is the safe one.
function stopwatch() {
  const [steady, wall] = [performance.now(), Date.now()];
  return () => Math.max(performance.now() - steady, Date.now() - wall) / 1000;
}

export class Feed {
  // `query()` gives the next request's parameters; `received(answer, query)` takes each fresh answer;
  // `show(view)` is called several times a second with what `view()` returns.
  constructor({ query, received, show }) {
    Object.assign(this, { query, received, show, round: 0 });
    this.restart();
    setInterval(() => document.hidden || show(this.view()), CHECK_MS);
    document.addEventListener("visibilitychange", () => this.restart());
  }

  // Also on being hidden: a phone shows a page's last picture for a moment when it wakes.
  restart() {
    Object.assign(this, { answer: null, failure: null, age: stopwatch() });
    this.show(this.view());
    this.poll(++this.round);
  }

  // `link` is live, connecting, lost, stalled or locked. Only a live view has a `state`.
  view() {
    const { answer } = this;
    if (this.failure) return { link: this.failure };
    const [ours_s, theirs_s] = [this.age(), answer?.loop_age_s ?? 0];
    if (ours_s + theirs_s > STALE_S) return { link: theirs_s > ours_s ? "stalled" : "lost" };
    if (!answer?.state) return { link: "connecting" };
    return {
      link: "live",
      state: answer.state,
      age_s: ours_s + theirs_s,
      hasSignal: answer.signal_age_s !== null && answer.signal_age_s < SIGNAL_STALE_S,
    };
  }

  // It ends when the page is hidden or a newer round has begun, and then drops what it was waiting for.
  async poll(round) {
    while (round === this.round && !document.hidden) {
      const [age, query] = [stopwatch(), this.query()];
      const outcome = await get("live", query).then(
        (answer) => ({ answer, age, failure: null }),
        (error) => ({ failure: error.status === 401 ? "locked" : "lost" }),
      );
      if (round !== this.round) return;
      Object.assign(this, outcome);
      queueMicrotask(() => this.deliver(query)); // apart, so that an error in drawing cannot end the asking
      await new Promise((resume) => setTimeout(resume, this.failure ? RETRY_MS : POLL_MS));
    }
  }

  deliver(query) {
    if (this.view().link === "live") this.received(this.answer, query);
    this.show(this.view());
  }
}
