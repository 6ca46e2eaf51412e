import type { Task } from '../aaa/accounting-queue.js';
import type { Datastore } from '../datastore/datastore.js';
import type { Actor } from '../datastore/user.js';
import { formatPath } from '../yang/instance-path.js';
import type { ClientPort } from './client-port.js';

const MAX_LISTED_CHANGES = 20;
/** An argument is never cut: a path that does not fit in one is left out (RFC 8907, 3.7 and 7.1). */
const FITS = /^[ -~]{1,255}$/;

function whoIs({ user: { name, via, sourceHost, externalGroups } }: Actor): Task['who'] {
  return { user: name, port: via, remoteAddress: sourceHost, method: externalGroups ? 'tacacs-plus' : 'local' };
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
      .map(({ operation, path }) => `cmd-arg=${operation} ${formatPath(path)}`);
    const args = [
      'cmd=commit',
      `cmd-arg=${target}`,
      `cmd-arg=${commit.id}`,
      ...listed.filter((argument) => FITS.test(argument)),
    ];
    client.account({ event: 'command', who: whoIs(actor), args });
  });
}
