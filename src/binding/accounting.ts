import type { Task } from '../aaa/accounting-queue.js';
import { levelAmong } from '../authentication/level-groups.js';
import type { Datastore } from '../datastore/datastore.js';
import type { Actor } from '../datastore/user.js';
import { formatPath } from '../yang/instance-path.js';
import type { ClientPort } from './client-port.js';

const MAX_LISTED_CHANGES = 20;
/** An argument is never cut: a path that does not fit in one is left out (RFC 8907, 3.7 and 7.1). */
const FITS = /^[ -~]{1,255}$/;

function whoIs({ user: { name, via, sourceHost, externalGroups } }: Actor): Task['who'] {
  const method = externalGroups ? 'tacacs-plus' : 'local';
  return { user: name, port: via, remoteAddress: sourceHost, method, privilegeLevel: levelAmong(externalGroups) };
}

/** Reports logins, logouts and commits for accounting. */
export function accountFor(datastore: Datastore, client: ClientPort): void {
  const isWanted = (): boolean => client.table.offers('accounting');
  datastore.on(
    'login',
    (actor) => isWanted() && client.account({ event: 'login', session: actor.id, who: whoIs(actor) }),
  );
  datastore.on('logout', ({ id }, reason) => client.account({ event: 'logout', session: id, reason }));
  datastore.on('commit', ({ datastore: target, commit, changes, actor }) => {
    if (!isWanted()) return;
    const listed = changes
      .slice(0, MAX_LISTED_CHANGES)
      .map(({ operation, path }) => `cmd-arg=${operation} ${formatPath(path)}`)
      .filter((argument) => FITS.test(argument));
    const unlisted = changes.length - listed.length;
    const args = [
      'cmd=commit',
      `cmd-arg=${target}`,
      `cmd-arg=${commit.id}`,
      ...listed,
      ...(unlisted > 0 ? [`cmd-arg=and ${unlisted} more`] : []),
    ];
    client.account({ event: 'command', who: whoIs(actor), args });
  });
}
