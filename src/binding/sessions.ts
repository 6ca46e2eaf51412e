import { removedUsers } from '../authentication/users.js';
import type { Datastore } from '../datastore/datastore.js';
import type { User } from '../datastore/user.js';

/** The operations of module tacacs-agent on sessions. No lock and no limit on sessions stands in their way. */
export function handleSessionOperations(datastore: Datastore): void {
  const { sessions, locks, running } = datastore;
  datastore.handle('/tacacs-agent:list-sessions', () => ({
    session: Array.from(sessions.values(), (session) => ({
      id: session.id,
      user: session.user.name,
      'source-host': session.user.sourceHost,
      'login-time': session.since.toISOString(),
      lock: locks.heldBy(session),
      'confirmed-commit': running.pending?.owner === session ? [null] : undefined,
    })),
  }));
  datastore.handle('/tacacs-agent:kill-sessions', ({ input, session }) => {
    const ofUser = [...sessions.values()].filter((other) => other.user.name === input.user && other !== session);
    const killed = input.id === undefined ? ofUser.map(({ id }) => id) : [Number(input.id)];
    for (const id of killed) session.kill(id);
    return { killed };
  });
}

/** `end` runs once the commit has been answered, and before any other request. */
export function onUsersRemoved(
  datastore: Datastore,
  end: (isRemoved: (user: Pick<User, 'name'>) => boolean) => void,
): void {
  datastore.on('commit', ({ datastore: target, changes }) => {
    const names = removedUsers(target === 'running' ? changes : []);
    if (names.size > 0) queueMicrotask(() => end(({ name }) => names.has(name)));
  });
}
