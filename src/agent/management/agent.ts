import { join } from 'node:path';
import { PasswordVerifier } from '../../authentication/crypt.js';
import { Logins } from '../../authentication/login.js';
import { accountFor } from '../../binding/accounting.js';
import { watchServers } from '../../binding/alerts.js';
import { ClientBinding } from '../../binding/configuration.js';
import { handleHistoryOperations } from '../../binding/history.js';
import { handleKeyOperations } from '../../binding/key-operations.js';
import { compileAgentModel } from '../../binding/model.js';
import { handleClientOperations } from '../../binding/operations.js';
import { handleSessionOperations } from '../../binding/sessions.js';
import { stateProviders } from '../../binding/state.js';
import type { Document } from '../../data/document.js';
import { readDocument } from '../../data/document.js';
import { faultsOf } from '../../data/errors.js';
import { Datastore } from '../../datastore/datastore.js';
import type { Journal } from '../../datastore/journal.js';
import { Resources } from '../../limits/resources.js';
import { generateSshKey, publicKeyFault } from '../../netconf/ssh/keys.js';
import { messageOf } from '../../tacacs/errors.js';
import { Publisher } from '../../telemetry/publisher.js';
import type { Schema } from '../../yang/schema.js';
import { StartError } from '../errors.js';
import { createLog, type Logger, writeAtOnce } from '../log.js';
import type { Listening, ManagementStart } from '../messages.js';
import type { Services } from '../service.js';
import type { Settings } from '../settings.js';
import { FILES } from '../state-dir.js';
import { keepAuditLog } from './audit.js';
import { handleBackup } from './backup.js';
import type { AgentContext } from './context.js';
import { watchCrlFiles } from './crl-files.js';
import { firstConfig } from './first-config.js';
import { collectGarbageIfMuch } from './garbage.js';
import type { LoginLink } from './link.js';
import { LoginPlaneClient } from './login-plane.js';
import { serveNetconf } from './netconf.js';
import { serveRestconf } from './restconf.js';
import { Storage, underFittingModel } from './storage.js';

/** How often a store that may hold a refused commit is tried again. */
const SETTLE_MS = 5000;

type Start = ManagementStart & { readonly document: Document | undefined; readonly log: Logger };

/** Adds each service of the management plane to `services`, which the caller closes whether or not this succeeds. */
export async function startManagement(options: ManagementStart, link: LoginLink, services: Services): Promise<void> {
  const { config, resumes } = options;
  const settings = onPorts(options.settings, resumes);
  const document = config && readConfig(config.bytes, config.file);
  const model = { directories: options.yangDirs, startup: settings.startup, capabilities: link.call('capabilities') };
  const schema = compileAgentModel(model);
  const log = createLog(settings.logLevel, writeAtOnce);
  const facts = await link.ask('open');
  const start = { ...options, settings, document, log };
  const client = new LoginPlaneClient(link);
  const { cryptRounds: maxCryptRounds } = settings.limits;
  const hiddenKeys = new Storage(options.stateDir, schema, settings).hiddenKeys();
  const binding = new ClientBinding(client, {
    hiddenKeys,
    maxCryptRounds,
    sshKeyFault: publicKeyFault,
    relaySecret: facts.relaySecret,
  });
  const stores = underFittingModel(model, schema, (fitting) => openStores(fitting, binding, start));
  const context = startCore(stores, start, client, binding, services);
  handleKeyOperations(context.datastore, hiddenKeys);
  handleBackup(context);
  // Messages on their way leave garbage too, without any request having run.
  setInterval(collectGarbageIfMuch, 1000).unref();
  await serveNetconf(context, services);
  services.add(await serveRestconf(context));
  if (settings.metrics)
    services.add(await (await import('./metrics.js')).serveMetrics(context, settings.metrics.listen));
  // Only now, so that a start which fails leaves it in place.
  if (!settings.startup) stores.storage.setStartupAside();
  if (facts.lab && !resumes) (await import('./lab.js')).configureLab(context, facts.lab);
}

function readConfig(bytes: Uint8Array, file: string): Document {
  try {
    return readDocument(bytes, file);
  } catch (error) {
    throw faultsOf(error) ? new StartError(String(error)) : error;
  }
}

/** Where the settings leave the choice of a port to the system, a restart keeps the one that was chosen. */
function onPorts(settings: Settings, listening: Listening = {}): Settings {
  const { listen, https, metrics, netconfTls } = settings;
  return {
    ...settings,
    listen: listening.netconf ?? listen,
    https: https && { ...https, listen: listening.https ?? https.listen },
    netconfTls: netconfTls && { ...netconfTls, listen: listening.tls ?? netconfTls.listen },
    metrics: metrics && { listen: listening.metrics ?? metrics.listen },
  };
}

/** The datastore, and what joins it to the client. */
function startCore(
  stores: Stores,
  options: Start,
  client: LoginPlaneClient,
  binding: ClientBinding,
  services: Services,
): AgentContext {
  const { stateDir, settings, log } = options;
  const { limits } = settings;
  const { schema, journal, startup, hostKey } = stores;
  const datastore = new Datastore({
    schema,
    backend: binding,
    journal,
    startup,
    workLimits: { steps: limits.filterSteps, milliseconds: limits.workMilliseconds },
    maxBytes: limits.configurationBytes,
  });
  const verifier = new PasswordVerifier({ maxRounds: limits.cryptRounds });

  datastore.on('fault', (error) => log.error({ reason: messageOf(error) }, 'the datastore reports a fault'));
  datastore.providers.push(...stateProviders(schema, client));
  handleClientOperations(datastore, client);
  handleHistoryOperations(datastore);
  handleSessionOperations(datastore);
  setInterval(() => datastore.settle(), SETTLE_MS).unref();
  keepAuditLog(datastore, join(stateDir, FILES.audit), settings.auditBytes, log);
  accountFor(datastore, client);
  const resources = new Resources(limits.bufferedBytes, collectGarbageIfMuch);
  const publisher = new Publisher(datastore, resources, limits.subscriptions);
  client.on('down', () => publisher.changed()).on('up', () => publisher.changed());
  const stopWatching = watchServers(datastore, client, {
    expiryWarningDays: settings.expiryWarningDays,
    onExpiring: (server, content) => log.warn({ server, ...content }, 'certificate-expiring'),
  });
  services.add({
    close() {
      stopWatching();
      publisher.close();
      datastore.stop();
      verifier.close();
    },
  });
  // Before any settings, so that no login is judged without them.
  services.add(watchCrlFiles({ stateDir, settings, client, datastore, log }));
  try {
    datastore.start({ resumes: options.resumes !== undefined });
  } catch (error) {
    if (!faultsOf(error)) throw error;
    throw new StartError(
      `${faultsOf(error)?.join('\n')}\nthe stored configuration cannot be put into effect. Start with the settings, YANG directories and libraries that it was committed with`,
    );
  }
  for (const { settings: server, unsupported: reason } of client.table.targets)
    if (reason !== undefined) log.error({ server: server.name, reason }, 'this server cannot be used on this host');
  const logins = new Logins({
    running: () => datastore.config('running'),
    askServers: (who, password) => client.logIn(who, password),
    authorizeShell: (who) => client.authorizeShell(who),
    verifier,
    onRefusal: ({ name, sourceHost }, reason) =>
      log.warn({ user: name, source: sourceHost, reason }, 'TACACS+ gave no login'),
  });
  const exposed = logins.exposedNames();
  if (exposed.length > 0)
    log.warn(
      { users: exposed.slice(0, 10) },
      'a TACACS+ user of the same name would get the rights of these; see "user set --local-only"',
    );
  return {
    stateDir,
    settings,
    schema,
    datastore,
    client,
    logins,
    hostKey,
    log,
    resources,
    publisher,
  };
}

interface Stores {
  readonly schema: Schema;
  readonly storage: Storage;
  readonly journal: Journal;
  readonly startup: Journal | undefined;
  readonly hostKey: string;
}

function openStores(schema: Schema, binding: ClientBinding, options: Start): Stores {
  const storage = new Storage(options.stateDir, schema, options.settings);
  const journal = openJournal(storage, schema, binding, options);
  return { schema, storage, journal, hostKey: storage.hostKey(), startup: storage.startup(journal) };
}

function openJournal(
  storage: Storage,
  schema: Schema,
  binding: ClientBinding,
  { document: config, log }: Start,
): Journal {
  if (storage.isNew) {
    const adminKey = generateSshKey('admin');
    return storage.create(firstConfig(schema, binding, adminKey, config), adminKey);
  }
  if (config)
    log.info({ file: config.source.file }, 'the state directory has a configuration, so --config is not applied');
  return storage.open();
}
