import type { InteriorSchema } from '../yang/schema.js';
import { Configurations } from './configurations.js';
import { type OperationHandler, Session } from './session.js';
import type { User } from './user.js';

/** The configurations, and their sessions. Only the agent's wiring holds it; front ends hold sessions. */
export class Datastore extends Configurations {
  readonly sessions = new Map<number, Session>();
  readonly operations = new Map<InteriorSchema, OperationHandler>();
  #lastSessionId = 0;

  /**
   * A session that lasts, and so has an id and may hold locks, says how to end it in `onKill`.
   * Without that it serves one request, and needs no closing.
   */
  open(user: User, onKill?: () => void): Session {
    const session = new Session(this, onKill ? ++this.#lastSessionId : 0, user, onKill);
    if (onKill) {
      this.sessions.set(session.id, session);
      this.stream.sessionStarted(session);
      this.emit('login', session);
    }
    return session;
  }

  /** Implements the rpc or action at a schema path. */
  handle(path: string, handler: OperationHandler): void {
    this.operations.set(this.find(path), handler);
  }
}
