import { join } from 'node:path';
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
import { readDocument } from '../../data/document.js';
import { faultsOf } from '../../data/errors.js';
import { Datastore } from '../../datastore/datastore.js';
import type { Journal } from '../../datastore/journal.js';
import { Resources } from '../../limits/resources.js';
import { generateSshKey, publicKeyFault } from '../../netconf/ssh/keys.js';
import { messageOf } from '../../tacacs/errors.js';
import type { Schema } from '../../yang/schema.js';
import { StartError } from '../errors.js';
import { createLog, type Logger, writeAtOnce } from '../log.js';
import type { Listening, LoginFacts, ManagementStart } from '../messages.js';
import type { Services } from '../service.js';
import type { Settings } from '../settings.js';
import { FILES } from '../state-dir.js';
import { keepAuditLog } from './audit.js';
import type { AgentContext } from './context.js';
import { watchCrlFiles } from './crl-files.js';
import { firstConfig } from './first-config.js';
import { collectGarbageIfMuch } from './garbage.js';
import type { LoginLink } from './link.js';
import { LoginPlaneClient } from './login-plane.js';
import { serveNetconf } from './netconf.js';
import { serveRestconf } from './restconf.js';
import { Storage } from './storage.js';

type Start = ManagementStart &
  Pick<LoginFacts, 'relaySecret'> & { readonly document: Document | undefined; readonly log: Logger };

/** Adds each service of the management plane to `services`, which the caller closes whether or not this succeeds. */
export async function startManagement(options: ManagementStart, link: LoginLink, services: Services): Promise<void> {
  const { config, resumes } = options;
  const settings = onPorts(options.settings, resumes);
  const document = config && readConfig(config.bytes, config.file);
  const schema = compileAgentModel({
    directories: options.yangDirs,
    startup: settings.startup,
    capabilities: link.call('capabilities'),
  });
  const log = createLog(settings.logLevel, writeAtOnce);
  const facts = await link.ask('open');
  const context = startCore(
    schema,
    { ...options, relaySecret: facts.relaySecret, settings, document, log },
    new LoginPlaneClient(link),
    services,
  );
  if (facts.lab && !resumes) (await import('./lab.js')).configureLab(context, facts.lab);
  // Messages on their way leave garbage too, without any request having run.
  setInterval(collectGarbageIfMuch, 1000).unref();
  services.add(await serveNetconf(context));
  services.add(await serveRestconf(context));
  if (settings.metrics)
    services.add(await (await import('./metrics.js')).serveMetrics(context, settings.metrics.listen));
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
  const { listen, https, metrics } = settings;
  return {
    ...settings,
    listen: listening.netconf ?? listen,
    https: https && { ...https, listen: listening.https ?? https.listen },
    metrics: metrics && { listen: listening.metrics ?? metrics.listen },
  };
}

/** The datastore, and what joins it to the client. */
function startCore(schema: Schema, options: Start, client: LoginPlaneClient, services: Services): AgentContext {
  const { stateDir, settings, relaySecret, log } = options;
  const { limits } = settings;
  const binding = new ClientBinding(client, {
    maxCryptRounds: limits.cryptRounds,
    sshKeyFault: publicKeyFault,
    relaySecret,
  });
  const storage = new Storage(stateDir, schema, settings);
  const journal = openJournal(storage, schema, binding, options);
  const hostKey = storage.hostKey();
  const datastore = new Datastore({
    schema,
    backend: binding,
    journal,
    startup: storage.startup(journal),
    workLimits: { steps: limits.filterSteps, milliseconds: limits.workMilliseconds },
    maxBytes: limits.configurationBytes,
  });
  const verifier = new PasswordVerifier({ maxRounds: limits.cryptRounds });

  datastore.on('fault', (error) => log.error({ reason: messageOf(error) }, 'the datastore reports a fault'));
  datastore.providers.push(...stateProviders(schema, client));
  handleClientOperations(datastore, client);
  handleHistoryOperations(datastore);
  keepAuditLog(datastore, join(stateDir, FILES.audit), settings.auditBytes, log);
  const accounting = accountFor(datastore, client, ({ user }, reason) =>
    log.warn({ user: user.name, reason }, 'an accounting record may be lost'),
  );
  const stopWatching = watchServers(datastore, client, {
    expiryWarningDays: settings.expiryWarningDays,
    onExpiring: (server, content) => log.warn({ server, ...content }, 'certificate-expiring'),
  });
  services.add({
    async close() {
      stopWatching();
      datastore.stop();
      verifier.close();
      await accounting.drained();
    },
  });
  // Before any settings, so that no login is judged without them.
  services.add(watchCrlFiles({ settings, client, datastore, log }));
  try {
    datastore.start({ resumes: options.resumes !== undefined });
  } catch (error) {
    if (!faultsOf(error)) throw error;
    throw new StartError(
      `${faultsOf(error)?.join('\n')}\nthe stored configuration cannot be put into effect. Start with the settings, YANG directories and libraries that it was committed with`,
    );
  }
  const logins = new Logins({
    running: () => datastore.config('running'),
    askServers: (who, password) => client.logIn(who, password),
    verifier,
    onRefusal: ({ name, sourceHost }, reason) =>
      log.warn({ user: name, source: sourceHost, reason }, 'TACACS+ gave no login'),
  });
  return {
    stateDir,
    settings,
    schema,
    datastore,
    client,
    logins,
    hostKey,
    log,
    resources: new Resources(limits.bufferedBytes, collectGarbageIfMuch),
  };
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
