import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { PasswordVerifier } from '../../authentication/crypt.js';
import { Logins } from '../../authentication/login.js';
import { accountFor } from '../../binding/accounting.js';
import { watchServers } from '../../binding/alerts.js';
import { ClientBinding } from '../../binding/configuration.js';
import { handleHistoryOperations } from '../../binding/history.js';
import { compileAgentModel } from '../../binding/model.js';
import { handleClientOperations } from '../../binding/operations.js';
import { stateProviders } from '../../binding/state.js';
import type { Document } from '../../data/document.js';
import { faultsOf } from '../../data/errors.js';
import { Datastore } from '../../datastore/datastore.js';
import type { Journal } from '../../datastore/journal.js';
import { generateSshKey, publicKeyFault } from '../../netconf/ssh/keys.js';
import { TacacsClient } from '../../tacacs/client.js';
import { messageOf } from '../../tacacs/errors.js';
import { systemReason } from '../../text/wording.js';
import type { Schema } from '../../yang/schema.js';
import { lockDirectory } from '../directory-lock.js';
import { StartError } from '../errors.js';
import type { Settings } from '../settings.js';
import { FILES } from '../state-dir.js';
import { keepAuditLog } from './audit.js';
import type { AgentContext, Service } from './context.js';
import { watchCrlFiles } from './crl-files.js';
import { firstConfig } from './first-config.js';
import { serveNetconf } from './netconf.js';
import { serveRestconf } from './restconf.js';
import { Storage } from './storage.js';

export interface AgentOptions {
  readonly stateDir: string;
  readonly settings: Settings;
  readonly yangDirs: readonly string[];
  /** Merged into the configuration at the first start. */
  readonly config?: Document | undefined;
  readonly lab: boolean;
  readonly log: Logger;
}

export type Agent = Required<Service> & { readonly context: AgentContext };

/** Starts every service, or none. They stop in the reverse order, so the front ends drain while the client still works. */
export async function startAgent(options: AgentOptions): Promise<Agent> {
  const { stateDir, settings } = options;
  const services: Service[] = [];
  const close = async (): Promise<void> => {
    for (let service = services.pop(); service; service = services.pop()) await service.close();
  };
  try {
    const schema = compileAgentModel({ directories: options.yangDirs, startup: settings.startup });
    createDirectory(stateDir);
    services.push({ close: await lockDirectory(stateDir) });
    const context = startCore(schema, options, services);
    services.push(watchCrlFiles(context));
    // The lab server outlives the client, whose last records it takes.
    if (options.lab) services.splice(1, 0, await (await import('./lab.js')).serveLab(context));
    if (settings.relay) services.push(await (await import('../login/relay.js')).serveRelay(context, settings.relay));
    services.push(await serveNetconf(context));
    services.push(await serveRestconf(context));
    if (settings.metrics)
      services.push(await (await import('./metrics.js')).serveMetrics(context, settings.metrics.listen));
    const listening = Object.fromEntries(services.flatMap((service) => Object.entries(service.listening ?? {})));
    const reload = (): void => {
      for (const service of services) service.reload?.();
    };
    return { context, listening, reload, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function createDirectory(stateDir: string): void {
  try {
    mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new StartError(`cannot create the state directory ${stateDir}: ${systemReason(error)}`, true);
  }
}

/** The datastore, the client, and what joins them. */
function startCore(schema: Schema, options: AgentOptions, services: Service[]): AgentContext {
  const { stateDir, settings, log } = options;
  const { limits } = settings;
  const client = new TacacsClient();
  const binding = new ClientBinding(client, { maxCryptRounds: limits.cryptRounds, sshKeyFault: publicKeyFault });
  const storage = new Storage(stateDir, schema, settings);
  const journal = openJournal(storage, schema, binding, options);
  const hostKey = storage.hostKey();
  const datastore = new Datastore({
    schema,
    backend: binding,
    journal,
    startup: storage.startup(journal),
    maxFilterWork: limits.filterSteps,
  });
  const verifier = new PasswordVerifier({ maxRounds: limits.cryptRounds });

  datastore.on('fault', (error) => log.error({ reason: messageOf(error) }, 'the datastore reports a fault'));
  datastore.providers.push(...stateProviders(schema, client));
  handleClientOperations(datastore, client);
  handleHistoryOperations(datastore);
  keepAuditLog(datastore, join(stateDir, FILES.audit), settings.auditBytes, log);
  const accounting = accountFor(datastore, client, binding, ({ user }, reason) =>
    log.warn({ user: user.name, reason }, 'an accounting record may be lost'),
  );
  const stopWatching = watchServers(datastore, client, binding, {
    expiryWarningDays: settings.expiryWarningDays,
    onAlert: (name, server, content) => log[name === 'server-up' ? 'info' : 'warn']({ server, ...content }, name),
  });
  services.push({
    async close() {
      stopWatching();
      datastore.stop();
      verifier.close();
      await accounting.drained();
      await client.close();
    },
  });
  try {
    datastore.start();
  } catch (error) {
    if (!faultsOf(error)) throw error;
    throw new StartError(
      `${faultsOf(error)?.join('\n')}\nthe stored configuration cannot be put into effect. Start with the settings, YANG directories and libraries that it was committed with`,
    );
  }
  const logins = new Logins({
    running: () => datastore.config('running'),
    client,
    binding,
    verifier,
    onTrouble: ({ name, sourceHost }, reason) =>
      log.warn({ user: name, source: sourceHost, reason }, 'TACACS+ gave no login'),
  });
  return { stateDir, settings, schema, datastore, client, logins, hostKey, log };
}

function openJournal(storage: Storage, schema: Schema, binding: ClientBinding, { config, log }: AgentOptions): Journal {
  if (storage.isNew) {
    const adminKey = generateSshKey('admin');
    return storage.create(firstConfig(schema, binding, adminKey, config), adminKey);
  }
  if (config)
    log.info({ file: config.source.file }, 'the state directory has a configuration, so --config is not applied');
  return storage.open();
}
