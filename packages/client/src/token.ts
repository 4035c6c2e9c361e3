/** A function that returns the current token. */
export type Token = () => string | null | undefined | Promise<string | null | undefined>;

/** Shares one call of a token function among all who need a new token at the same time. */
export class Tokens {
  readonly #ask: Token | undefined;
  #current: Promise<string> | undefined;

  constructor(token: string | Token | undefined) {
    this.#ask = typeof token === 'string' ? () => token : token;
  }

  /** Returns the current token. If the caller has `used` that one already, calls the token function again. */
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
