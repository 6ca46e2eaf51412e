import type { Listening } from './messages.js';

export interface Service {
  readonly listening?: Listening;
  /** On SIGHUP. */
  reload?(): void;
  /** Lets the requests under way finish first. */
  close(): void | Promise<void>;
}

/** The services of one plane. They stop in the reverse order of their start. */
export class Services implements Service {
  readonly #started: Service[] = [];

  add(service: Service): void {
    this.#started.push(service);
  }

  get listening(): Listening {
    return Object.assign({}, ...this.#started.map(({ listening }) => listening));
  }

  reload(): void {
    for (const service of this.#started) service.reload?.();
  }

  async close(): Promise<void> {
    for (let service = this.#started.pop(); service; service = this.#started.pop()) await service.close();
  }
}
