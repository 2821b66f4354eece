// Changes to the scenario's events, as cbdash/web/explore/event_edits.py takes them, and which event is open.
import { edit, nameOf, newGesture, playhead, run, state } from "../stage/index.js";

/** Each kind's mark on the timeline. */
export const SYMBOLS = { zealots: "Z", media: "M", shock: "S", traits: "T", ties: "↔\uFE0E" };

const USUAL = {
  zealots: { agents: { share: 0.1 }, opinion: 1 },
  media: { agents: { share: 0.5 }, opinion: 1, sign: 1 },
  shock: { agents: { share: 0.5 }, shift: 0.5 },
  traits: { agents: { share: 0.5 }, traits: [1, 0, 0] },
};

/** @type {{index: number | null}} The event whose editor is open. */
export const opened = { index: null };
const listeners = [];

/** Call a function whenever an editor is opened or closed. It is told whether to take the focus there. */
export const onOpen = (listener) => void listeners.push(listener);

export function open(index, focus = false) {
  opened.index = index;
  for (const listener of listeners) listener(focus);
}

/** @type {() => {event: any, text: string, chosen: number[]}[]} */
export const events = () => run.events ?? [];

/** The playhead's step. A run rests at its end, where an event could move nobody else, so that means its start. */
export const stepNow = () => (playhead.step < run.summary?.steps ? playhead.step : 0);

export const selectedNames = () => state.selection.map(nameOf);

export const lasts = ({ kind }) => kind === "zealots" || kind === "media";

/** Change some fields of an event. The index after the last event's, or null, adds one. */
export const put = (index, fields, gesture = newGesture()) =>
  edit("put-event", JSON.stringify({ index, fields }), gesture);

export function remove(index) {
  const { text } = events()[index];
  if (opened.index !== null && opened.index >= index) open(opened.index === index ? null : opened.index - 1);
  return edit("remove-event", JSON.stringify({ index, text }));
}

/** The fields that move an event to a step, and keep its length. */
export const movedTo = ({ step, until }, to) => ({
  step: to,
  ...(until !== undefined && { until: until + to - step }),
});

export const setTie = (edge) => edit("set-tie", JSON.stringify({ step: stepNow(), edge }));

/** Add an event at the playhead, for the selected agents if there are any, and open its editor. */
export async function add(kind, fields = {}) {
  const [step, { length }] = [stepNow(), state.selection];
  const added =
    kind === "ties"
      ? edit("any-tie", JSON.stringify({ step, listener: state.selection[0] }))
      : put(null, { kind, step, ...USUAL[kind], ...(length && { agents: selectedNames() }), ...fields });
  if (await added) open(events().length - 1, true);
}

const wasZealot = (agent, step) =>
  events().some(
    ({ event, chosen }) =>
      event.kind === "zealots" && event.step < step && step <= (event.until ?? step) && chosen.includes(agent),
  );

/** Why an event does less than its words promise, if it does. */
export function caveatOf({ event, chosen }) {
  const { signed, traits, shown, count } = run.agents;
  if (!chosen.length && shown.length === count) return "It reaches nobody.";
  if (event.kind === "shock" && chosen.length && chosen.every((agent) => wasZealot(agent, event.step)))
    return "A shock does not move those who are zealots already.";
  if (event.kind === "media" && !signed)
    return "This model ignores the medium's sign: listeners hear it alike, whether they trust it or not.";
  if (event.kind === "ties" && !signed && event.edges.some((edge) => edge[2] < 0))
    return "This model ignores signs, so it takes distrust for trust.";
  if (event.kind === "traits" && !traits) return "This model ignores traits, so this changes nothing.";
  return event.step === run.summary.steps ? "The run ends at this step, so nobody can react." : "";
}
