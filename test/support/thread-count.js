/** Counts the fits that run at once, and the threads that they were given. */
export class ThreadCount {
  peak = { fits: 0, threads: 0 };
  fits = 0;
  #threads = 0;

  async during(threads, work) {
    this.#threads += threads;
    this.peak = {
      fits: Math.max(this.peak.fits, ++this.fits),
      threads: Math.max(this.peak.threads, this.#threads),
    };
    try {
      return await work();
    } finally {
      this.fits--;
      this.#threads -= threads;
    }
  }
}
