// From a server's settings to a connected TCP socket.

import type { LookupAddress } from 'node:dns';
import { Socket } from 'node:net';
import { codeOf, messageOf } from '../errors.js';
import { Fault } from '../fault.js';
import type { ServerSettings } from '../settings.js';
import { deviceSocket } from './device.js';
import { bestSource, sourcesOf } from './source.js';

/** One way to reach a server. */
export interface Route extends LookupAddress {
  readonly source: string | undefined;
}

const CHECK_ROUTE = 'Check the address, the routing table and any firewall.';
const CHECK_SOURCE = 'Check the source address or interface.';
const CONNECT_ERRORS: Readonly<Record<string, readonly [string, string]>> = {
  ECONNREFUSED: ['the connection was refused', 'Check that the server is running, and the port (49, or 300 for TLS).'],
  ENETUNREACH: ['there is no route to the network', CHECK_ROUTE],
  EHOSTUNREACH: ['there is no route to the host', CHECK_ROUTE],
  ETIMEDOUT: ['there was no answer', CHECK_ROUTE],
  EADDRNOTAVAIL: ['the source address is not available on this host', CHECK_SOURCE],
  EINVAL: ['the source address cannot reach it', CHECK_SOURCE],
};

/** Pairs each address with the source that suits it. An address that the configured source cannot serve is dropped. */
export function routesTo(addresses: readonly LookupAddress[], settings: ServerSettings): Route[] {
  const sources = sourcesOf(settings);
  const routes = addresses.flatMap((target) => {
    const source = sources && bestSource(sources, target);
    return sources && !source ? [] : [{ ...target, source }];
  });
  if (routes.length > 0) return routes;
  const problem =
    settings.sourceAddress === undefined
      ? `the source interface ${settings.sourceInterface} is missing, is down or has no address that can reach`
      : `the source address ${settings.sourceAddress} is of the wrong family to reach`;
  throw new Fault('connect', `${problem} ${settings.address}`, CHECK_SOURCE);
}

/** Starts to connect. `patienceMs` is how long to try before leaving the turn to the next address. */
export function connect(route: Route, settings: ServerSettings, patienceMs?: number): [Socket, Promise<void>] {
  const socket = settings.vrf === undefined ? new Socket() : deviceSocket(settings.vrf, route.family);
  const connected = new Promise<void>((resolve, reject) => {
    const fail = (code: string, fallback: string): void => {
      clearTimeout(timer);
      socket.destroy();
      const [reason, advice] = CONNECT_ERRORS[code] ?? [fallback, CHECK_ROUTE];
      reject(new Fault('connect', `cannot connect to ${route.address} port ${settings.port}: ${reason}`, advice));
    };
    const timer = patienceMs === undefined ? undefined : setTimeout(fail, patienceMs, 'ETIMEDOUT', '').unref();
    const onError = (error: Error): void => fail(codeOf(error), messageOf(error));
    const onClose = (): void => fail('', 'the attempt was given up');
    socket.on('error', onError).on('close', onClose);
    socket.connect({ host: route.address, port: settings.port, localAddress: route.source }, () => {
      clearTimeout(timer);
      // Whoever waits for a reply holds a timer; an idle connection must not keep the process alive.
      socket.off('close', onClose).setNoDelay(true).unref();
      resolve();
    });
  });
  return [socket, connected];
}
