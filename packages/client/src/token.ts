export type Token = () => string | null | undefined | Promise<string | null | undefined>;

/** Shares one call of a token function among all who need a new token at the same time. */
export class Tokens {
  readonly #ask: Token | undefined;
  #current: Promise<string> | undefined;

  constructor(ask: Token | undefined) {
    this.#ask = ask;
  }

  /** Gives a token that was asked for later than the one that the caller has `used`. */
  after(used?: Promise<string>): Promise<string> {
    if (!this.#current || this.#current === used) {
      const asked = (async () => (await this.#ask?.()) ?? '')();
      asked.catch(() => this.forget());
      this.#current = asked;
    }
    return this.#current;
  }

  forget(): void {
    this.#current = undefined;
  }
}
