// Undo and redo. A snapshot is any text.

const MOST = 200;

export class History {
  /** @type {string[]} */
  past = [];
  /** @type {string[]} */
  future = [];
  #gesture = null;

  /** Note a change. The changes of one gesture, such as a drag, are one step, or none if it ends where it began. */
  record(before, after, gesture) {
    if (before === after) return;
    if (gesture !== this.#gesture) this.past = [...this.past.slice(1 - MOST), before];
    this.#gesture = gesture;
    this.future = [];
    if (this.past.at(-1) !== after) return;
    this.past.pop();
    this.#gesture = null;
  }

  #travel(from, to, present) {
    this.#gesture = null;
    if (!from.length) return present;
    to.push(present);
    return from.pop();
  }

  /** The snapshot before the present one. */
  undo(present) {
    return this.#travel(this.past, this.future, present);
  }

  redo(present) {
    return this.#travel(this.future, this.past, present);
  }
}
