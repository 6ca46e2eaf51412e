import type { EventEmitter } from 'node:events';
import { Cursor } from '../data/cursor.js';
import type { Datastore } from '../datastore/datastore.js';
import type { ClientEvents } from '../tacacs/status.js';
import type { JsonObject } from '../text/json.js';
import { formatPath } from '../yang/instance-path.js';
import { findSchema, type InteriorSchema, lineage } from '../yang/schema.js';
import type { ValueType } from '../yang/types.js';
import type { ClientPort } from './client-port.js';
import { expiringBefore } from './expiration.js';
import { SERVER_PATH } from './model.js';
import { expiries, yangText } from './state.js';

const DAY_MS = 86_400_000;
const CHECK_INTERVAL_MS = 60_000;
/** Lets a burst of commits cost one check. */
const CHECK_DELAY_MS = 500;

export interface AlertOptions {
  readonly expiryWarningDays: number;
  onExpiring(server: string, content: JsonObject): void;
}

/** Sends the notifications about servers. Returns the way to stop. */
export function watchServers(
  datastore: Datastore,
  client: ClientPort & Pick<EventEmitter<ClientEvents>, 'on'>,
  options: AlertOptions,
): () => void {
  const publish = (name: string, server: string, content: JsonObject): void => {
    const notification = datastore.schema.find(`${SERVER_PATH}/tacacs-agent:${name}`) as InteriorSchema;
    const keys = notification.dataParent?.keys.map(({ type }) => ({ value: server, type: type as ValueType }));
    if (name === 'certificate-expiring') options.onExpiring(server, content);
    datastore.stream.publish(
      lineage(notification).map((schema) => (schema.kind === 'list' ? { schema, keys } : { schema })),
      () => content,
    );
  };
  client.on('down', ({ server, reason }) => publish('server-down', server, { reason: yangText(reason) }));
  client.on('up', ({ server }) => publish('server-up', server, {}));

  let warnedAt = new Map<string, number>();
  let soon: NodeJS.Timeout | undefined;
  const check = (): void => {
    const [now, stillDue] = [Date.now(), new Map<string, number>()];
    soon = undefined;
    const limit = now + options.expiryWarningDays * DAY_MS;
    const isDue = (key: string): boolean => {
      const isRecent = now - (warnedAt.get(key) ?? 0) < DAY_MS;
      stillDue.set(key, (isRecent && warnedAt.get(key)) || now);
      return !isRecent;
    };
    const overTls = client.table.targets.flatMap(({ settings }) => (settings.tls ? settings.name : []));
    for (const { name, expiry } of client.statuses(overTls))
      for (const [certificate, time] of expiries(expiry))
        if (time.getTime() <= limit && isDue(`${certificate} ${time.getTime()} ${name}`))
          publish('certificate-expiring', name, { certificate, expires: time.toISOString() });
    for (const [place, time] of expiringBefore(limit, new Cursor(datastore.config('running')))) {
      const schema = findSchema(place.node.schema, 'certificate-expiration');
      if (schema && isDue(`${time.getTime()} ${formatPath(place.path())}`))
        datastore.stream.publish(place.path({ schema }), () => ({ 'expiration-date': time.toISOString() }));
    }
    warnedAt = stillDue;
  };
  const checkSoon = (): void => {
    soon ??= setTimeout(check, CHECK_DELAY_MS).unref();
  };
  const interval = setInterval(checkSoon, CHECK_INTERVAL_MS).unref();
  datastore.on('commit', checkSoon);
  checkSoon();
  return () => {
    clearInterval(interval);
    clearTimeout(soon);
  };
}
