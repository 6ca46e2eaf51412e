import { alternatives, didYouMean, quote } from '../text/wording.js';
import { badRequest } from './errors.js';
import { percentDecode } from './path.js';

/** The query parameters of one request. None is ever ignored (RFC 8040, 4.8). */
export class Query {
  readonly #values = new Map<string, string>();

  constructor(text: string, allowed: readonly string[]) {
    for (const pair of text.split('&').filter(Boolean)) {
      const [name = '', ...value] = pair.split('=').map(percentDecode);
      if (!allowed.includes(name)) {
        const hint = didYouMean(name, allowed) ?? `it takes ${alternatives(allowed, allowed.length) || 'none'}`;
        throw badRequest(`this request has no query parameter ${quote(name)}`, { hint });
      }
      if (this.#values.has(name)) throw badRequest(`the query parameter "${name}" is given twice`);
      this.#values.set(name, value.join('='));
    }
  }

  text(name: string): string | undefined {
    return this.#values.get(name);
  }

  oneOf<const Word extends string>(name: string, words: readonly Word[]): Word | undefined {
    const value = this.text(name);
    const word = words.find((candidate) => candidate === value);
    if (value !== undefined && word === undefined) throw badRequest(`"${name}" must be ${alternatives(words)}`);
    return word;
  }

  /** True when it stands alone, or as `name=true`. */
  flag(name: string): boolean {
    return this.text(name) === '' || this.oneOf(name, ['true', 'false']) === 'true';
  }

  positive(name: string, most: number): number | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    if (!/^[1-9]\d*$/.test(value) || Number(value) > most)
      throw badRequest(`"${name}" must be a number from 1 to ${most}`);
    return Number(value);
  }
}
