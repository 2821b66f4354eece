// What the stage shows, and the events by which its parts and other modules follow it.

export const state = {
  link: "",
  pin: null,
  sides: null,
  agent: null,
  manySeeds: false,
  ownsAddress: false,
  holdsUploads: false,
  veiled: false,
  scale: 1,
  kept: {},
};

const listeners = {};

/** Call a function at each "open", "view", "step", "rest" or "address". */
export function on(event, listener) {
  listeners[event] = [...(listeners[event] ?? []), listener];
}

export function emit(event, ...details) {
  for (const listener of listeners[event] ?? []) listener(...details);
}
