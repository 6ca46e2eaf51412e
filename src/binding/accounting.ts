import { randomInt } from 'node:crypto';
import type { Datastore } from '../datastore/datastore.js';
import type { Actor } from '../datastore/user.js';
import { messageOf } from '../tacacs/errors.js';
import type { AccountingRequest } from '../tacacs/requests.js';
import { formatPath } from '../yang/instance-path.js';
import type { ClientPort } from './client-port.js';

/** Records beyond this are dropped, so that a stalled server cannot fill the memory. */
const MAX_UNDER_WAY = 1000;
const MAX_LISTED_CHANGES = 20;
/** An argument is never cut: a path that does not fit in one is left out (RFC 8907, 3.7 and 7.1). */
const FITS = /^[ -~]{1,255}$/;

/** Sends logins, logouts and commits as accounting records. Nothing waits for them. */
export function accountFor(
  datastore: Datastore,
  client: ClientPort,
  onLost: (actor: Actor, reason: string) => void,
): { drained(): Promise<unknown> } {
  const underWay = new Set<Promise<void>>();
  // Task ids must not repeat after a restart (RFC 8907, 8.3).
  const epoch = randomInt(1, 2 ** 20) * 1000;
  const tasks = new WeakMap<Actor, { id: number; startedAt: number }>();
  let count = 0;
  const seconds = (): number => Math.floor(Date.now() / 1000);

  const send = (actor: Actor, record: AccountingRequest['record'], task: number, details: () => string[]): void => {
    if (!client.table.offers('accounting')) return;
    if (underWay.size >= MAX_UNDER_WAY) {
      onLost(actor, `${MAX_UNDER_WAY} records are waiting already`);
      return;
    }
    const { name, via, sourceHost, externalGroups } = actor.user;
    const args = [`task_id=${task}`, `${record}_time=${seconds()}`, 'timezone=UTC', 'service=shell', ...details()];
    const sending = new Promise(setImmediate)
      .then(() =>
        client.perform({
          operation: 'account',
          user: name,
          port: via,
          remoteAddress: sourceHost,
          method: externalGroups ? 'tacacs-plus' : 'local',
          record,
          args,
        }),
      )
      .then(
        ({ status, message }) =>
          status === 'pass' ? undefined : onLost(actor, message ?? 'the server did not accept it'),
        (error: unknown) => onLost(actor, messageOf(error)),
      )
      .finally(() => underWay.delete(sending));
    underWay.add(sending);
  };

  datastore.on('login', (actor) => {
    const task = { id: epoch + ++count, startedAt: seconds() };
    tasks.set(actor, task);
    send(actor, 'start', task.id, () => ['cmd=']);
  });
  datastore.on('logout', (actor, reason) => {
    const task = tasks.get(actor);
    if (task)
      send(actor, 'stop', task.id, () => [`elapsed_time=${seconds() - task.startedAt}`, `reason=${reason}`, 'cmd=']);
  });
  datastore.on('commit', ({ datastore: target, commit, changes, actor }) => {
    // A command is accounted by a start record (RFC 8907, 8.3).
    send(actor, 'start', epoch + ++count, () => {
      const listed = changes
        .slice(0, MAX_LISTED_CHANGES)
        .map(({ operation, path }) => `cmd-arg=${operation} ${formatPath(path)}`);
      return [
        'cmd=commit',
        `cmd-arg=${target}`,
        `cmd-arg=${commit.id}`,
        ...listed.filter((argument) => FITS.test(argument)),
      ];
    });
  });
  return { drained: () => Promise.all(underWay) };
}
