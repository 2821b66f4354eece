// Asks the server a question of cbdash/interventions/questions.py, and follows the job if it needs one.
import { make } from "../page/dom.js";
import { request, serverReturns } from "../page/server.js";
import { on, run } from "../stage/index.js";
import { button, menu } from "./panel.js";

const POLL = 500;

const duration = (seconds) => (seconds < 90 ? `${Math.ceil(seconds)} s` : `${Math.round(seconds / 60)} min`);

/** A menu of the run's measures, which starts at the mean opinion. */
export function measureMenu(choose) {
  const select = menu([["mean", "Mean opinion"]], choose);
  on("view", () => {
    const choices = run.viewMenus?.measure.choices;
    if (choices) select.offer([...choices].sort(([a], [b]) => Number(b === "mean") - Number(a === "mean")));
  });
  return select;
}

export class Asker {
  /** Says what is under way, or why there is no answer. */
  status = make("div", { class: "status", role: "status" });
  /** The latest question, as JSON. Answers to earlier ones are dropped. */
  asked = "";
  #turn = 0;
  #underWay = Promise.resolve();
  #progress = make("progress", { "aria-label": "Progress" });
  #words = make("span");
  #act = button("", "", null);

  /** @param {(result: any, question: any) => void} take */
  constructor(take) {
    this.take = take;
    this.status.append(this.#progress, this.#words, this.#act);
    this.#say("");
  }

  #say(words, { label = "", act = null, fraction = undefined, bad = false } = {}) {
    this.status.hidden = !words;
    Object.assign(this.#words, { textContent: words, className: bad ? "bad" : "" });
    Object.assign(this.#act, { textContent: label, onclick: act, hidden: !act });
    Object.assign(this.#progress, { hidden: fraction === undefined, value: fraction ?? 0 });
  }

  /** Stop following the question. A job goes on, and is found again by asking the same. */
  forget() {
    this.asked = "";
    this.#turn++;
    this.#say("");
  }

  /** Ask, once the server has answered what was asked before. A job begins only with `start`. */
  ask(question, start = false) {
    const turn = ++this.#turn;
    this.asked = JSON.stringify(question);
    this.#say("Running…");
    this.#send(question, start, turn);
  }

  #send(question, start, turn) {
    const again = () => this.ask(question, true);
    const send = async () => {
      if (turn !== this.#turn) return;
      const answer = await request(`api/what-if${start ? "?start=1" : ""}`, "POST", question).then(
        (response) => response.json(),
        (error) => ({ error }),
      );
      if (turn !== this.#turn) return;
      const { result, job, seconds, error } = answer;
      if (error?.away) serverReturns().then(() => this.#send(question, start, turn));
      else if (error)
        this.#say(error.message, { bad: true, ...(error.status === 503 && { label: "Try again", act: again }) });
      else if (seconds) this.#say(`This takes about ${duration(seconds)}.`, { label: "Start", act: again });
      else if (job?.state === "failed") this.#say(job.message, { bad: true, label: "Try again", act: again });
      else if (job) this.#follow(job, () => this.#send(question, false, turn));
      else {
        this.#say("");
        this.take(result, question);
      }
    };
    this.#underWay = this.#underWay.then(send).catch(reportError);
  }

  #follow({ id, state, fraction, seconds_left: left }, poll) {
    const words = state === "queued" ? "Waiting for its turn…" : left ? `About ${duration(left)} left` : "Running…";
    const cancel = () => request(`api/jobs/${id}`, "DELETE").catch(() => {});
    this.#say(words, { fraction, label: "Cancel", act: cancel });
    setTimeout(poll, POLL);
  }
}
