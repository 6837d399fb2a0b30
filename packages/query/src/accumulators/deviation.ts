/** A standard deviation by Welford's method, which stays accurate when the values lie far from zero. */
export class Deviation {
  #count = 0;
  #mean = 0;
  #squares = 0;

  add(value: number): void {
    this.#count++;
    const distance = value - this.#mean;
    if (distance === 0) return;
    this.#mean += distance / this.#count;
    this.#squares += distance * (value - this.#mean);
  }

  state(): number[] {
    return [this.#count, this.#mean, this.#squares];
  }

  /** Takes in the values behind another's `state`. */
  merge([count, mean, squares]: readonly number[]): void {
    if (count === 0) return;
    const total = this.#count + count;
    const distance = mean - this.#mean;
    if (this.#count === 0) this.#mean = mean;
    else {
      this.#mean += distance * (count / total);
      this.#squares += distance * distance * ((this.#count * count) / total);
    }
    this.#squares += squares;
    this.#count = total;
  }

  /** Null when there are too few values. */
  result(sample: boolean): number | null {
    const divisor = sample ? this.#count - 1 : this.#count;
    return divisor <= 0 ? null : Math.sqrt(this.#squares / divisor);
  }
}
