import { createServer } from 'node:http';
import { userInfo } from 'node:os';
import { restconfState } from '../../restconf/discovery.js';
import { type HandlerOptions, handleRequest } from '../../restconf/handler.js';
import { messageOf } from '../../tacacs/errors.js';
import type { Service } from '../service.js';
import { FILES } from '../state-dir.js';
import { listenInStateDir } from '../unix-listener.js';
import type { AgentContext } from './context.js';
import { serveRequests, timeLimits } from './http-listener.js';

/** RESTCONF on the socket in the state directory, and over HTTPS if the settings ask for it. */
export async function serveRestconf(context: AgentContext): Promise<Service> {
  const { schema, settings, datastore, log } = context;
  datastore.providers.push(...restconfState(schema, context.publisher));
  const common: Omit<HandlerOptions, 'open'> = {
    schema,
    limits: settings.limits,
    resources: context.resources,
    publisher: context.publisher,
    onFault: (error) => log.error({ reason: messageOf(error) }, 'a RESTCONF request failed'),
  };
  const closeSocket = await serveSocket(context, common);
  if (!settings.https) return { close: closeSocket };
  try {
    const https = await (await import('./https.js')).serveHttps(context, settings.https, common);
    return { ...https, close: async () => void (await Promise.all([https.close(), closeSocket()])) };
  } catch (error) {
    await closeSocket();
    throw error;
  }
}

async function serveSocket(
  { stateDir, settings: { limits }, datastore }: AgentContext,
  common: Omit<HandlerOptions, 'open'>,
): Promise<() => Promise<void>> {
  const user = { name: ownerName(), recovery: true, savesToStartup: true, via: 'restconf' };
  const options = { ...common, open: () => datastore.open(user) };
  const server = createServer(timeLimits(limits));
  server.maxConnections = limits.connections;
  const close = serveRequests(server, limits, (request, response) => handleRequest(options, request, response));
  await listenInStateDir(server, stateDir, FILES.socket);
  return close;
}

/** A container may run the agent under a user id that has no name. */
function ownerName(): string {
  try {
    return userInfo().username;
  } catch {
    return `uid-${process.getuid?.()}`;
  }
}
