/** The same seed gives the same choices on every machine. */
export class Random {
  #state: number;

  /** A text seeds it too, so that each of several things can have choices of its own. */
  constructor(seed: number | string) {
    const hash = (text: string): number =>
      [...text].reduce((sum, letter) => Math.imul(sum ^ letter.charCodeAt(0), 16_777_619), 2_166_136_261);
    this.#state = (typeof seed === 'string' ? hash(seed) : seed) >>> 0;
  }

  /** From `from` up to, but without, `to`. */
  between(from: number, to: number): number {
    this.#state = (Math.imul(this.#state, 1_664_525) + 1_013_904_223) >>> 0;
    return from + (this.#state / 2 ** 32) * (to - from);
  }

  /** A whole number from 0 up to, but without, `bound`. */
  below(bound: number): number {
    return Math.floor(this.between(0, bound));
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)]!;
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    const keyed = items.map((item) => ({ item, key: this.between(0, 1) }));
    return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item);
  }

  /** From the standard normal distribution. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.between(0, 1))) * Math.cos(this.between(0, 2 * Math.PI));
  }
}
