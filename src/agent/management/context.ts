import type { Logger } from 'pino';
import type { Logins } from '../../authentication/login.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { TacacsClient } from '../../tacacs/client.js';
import type { Schema } from '../../yang/schema.js';
import type { Settings } from '../settings.js';

/** What the services of an agent are wired from. */
export interface AgentContext {
  readonly stateDir: string;
  readonly settings: Settings;
  readonly schema: Schema;
  readonly datastore: Datastore;
  readonly client: TacacsClient;
  readonly logins: Logins;
  /** The text of the SSH host key. */
  readonly hostKey: string;
  readonly log: Logger;
}

export interface Service {
  /** Where it listens, by name, for the `ready` line. */
  readonly listening?: Readonly<Record<string, string>>;
  /** On SIGHUP. */
  reload?(): void;
  /** Lets the requests under way finish first. */
  close(): void | Promise<void>;
}
