import type { Logins } from '../../authentication/login.js';
import type { Datastore } from '../../datastore/datastore.js';
import type { Resources } from '../../limits/resources.js';
import type { Publisher } from '../../telemetry/publisher.js';
import type { Schema } from '../../yang/schema.js';
import type { Logger } from '../log.js';
import type { Settings } from '../settings.js';
import type { LoginPlaneClient } from './login-plane.js';

/** What the services of an agent are wired from. */
export interface AgentContext {
  readonly stateDir: string;
  readonly settings: Settings;
  readonly schema: Schema;
  readonly datastore: Datastore;
  readonly client: LoginPlaneClient;
  readonly resources: Resources;
  readonly logins: Logins;
  readonly publisher: Publisher;
  /** The text of the SSH host key. */
  readonly hostKey: string;
  readonly log: Logger;
}
