/** A list of numbers that grows at its end. */
export class GrowableArray<Values extends Int32Array | Float64Array | Uint8Array> {
  length = 0;
  #values: Values;

  constructor(private readonly Kind: new (length: number) => Values) {
    this.#values = new Kind(1024);
  }

  push(value: number): void {
    if (this.length === this.#values.length) {
      const larger = new this.Kind(2 * this.length);
      larger.set(this.#values);
      this.#values = larger;
    }
    this.#values[this.length++] = value;
  }

  set(index: number, value: number): void {
    this.#values[index] = value;
  }

  get values(): Values {
    return this.#values.subarray(0, this.length) as Values;
  }
}
