/** Something that happens, and those who want to know. */
export class Signal {
  #listeners = [];

  on(listener) {
    this.#listeners.push(listener);
  }

  emit(...details) {
    for (const listener of this.#listeners) listener(...details);
  }
}
