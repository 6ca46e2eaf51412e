// The client, and all that serves logins. It knows no YANG, and waits for nothing that the management plane does.

import { randomBytes } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Accounting, type ManagementEvent } from '../../aaa/accounting.js';
import { AccountingQueue } from '../../aaa/accounting-queue.js';
import { performAaa } from '../../aaa/operations.js';
import { authorizeShell, DEFAULT_POLICY, logIn } from '../../aaa/shell.js';
import { capabilities } from '../../tacacs/capabilities.js';
import { routerOf, TacacsClient } from '../../tacacs/client.js';
import type { ServerStatus } from '../../tacacs/status.js';
import { systemReason } from '../../text/wording.js';
import { formatAddress } from '../address.js';
import { lockDirectory } from '../directory-lock.js';
import { StartError } from '../errors.js';
import type { Logger } from '../log.js';
import type { AgentOptions, Listening, LoginCalls, LoginFacts, ToManagement } from '../messages.js';
import { Services } from '../service.js';
import { FILES } from '../state-dir.js';
import { HostLogins } from './host.js';
import { LAB_USERS } from './lab-users.js';
import { readAaaRequest, readPamRequest } from './requests.js';
import { SettingsReceiver } from './settings-receiver.js';
import { serveLoginSocket } from './socket.js';

/** How many servers in use are described in one answer. */
const MAX_STATUSES = 100;
const EMPTY_QUEUE = { depth: 0, oldest: undefined, dropped: 0, uncertain: 0 };
const NETCONF_TASK = 'netconf ';

interface ManagementLink {
  catchUp(): void;
  tell(message: ToManagement): void;
}

export class LoginPlane {
  readonly #client = new TacacsClient();
  readonly #router = routerOf(this.#client);
  readonly #receiver = new SettingsReceiver(() => this.#router.table);
  readonly #services = new Services();
  #policy = DEFAULT_POLICY;
  #accounting: Accounting | undefined;
  #host: HostLogins | undefined;
  /** The sessions of an earlier management plane are gone, and are owed their stop records. */
  #isNewManagement = true;
  #hasResolved = false;
  #management: ManagementLink | undefined;
  #opened: Promise<LoginFacts> | undefined;
  #onConfigured: (() => void) | undefined;
  readonly #configured = new Promise<void>((resolve) => {
    this.#onConfigured = resolve;
  });

  /** Found out at once, while the management plane is still loading. */
  readonly #capabilities = capabilities();

  readonly calls: LoginCalls = {
    capabilities: () => this.#capabilities,
    open: () => (this.#opened ??= this.#open()),
    lackingMaterial: (digests) => this.#receiver.lacking(digests),
    stageMaterial: (pieces) => this.#receiver.stageMaterial(pieces),
    stageServers: (servers) => this.#receiver.stage(servers),
    applySettings: ({ servers, options, policy }) => {
      this.#receiver.stage(servers);
      this.#router.apply(this.#receiver.finish(options));
      this.#policy = policy;
      this.#onConfigured?.();
      if (this.#isNewManagement) this.#accounting?.stopEach((key) => key.startsWith(NETCONF_TASK), 'dropped');
      this.#isNewManagement = false;
      this.#host?.settingsChanged();
      this.#accounting?.resume();
      this.#hasResolved = false;
    },
    setCrls: (lists) => this.#client.setRevocationLists(lists),
    state: (positions) => ({ servers: this.#statuses(positions), queue: this.#accounting?.queue.state ?? EMPTY_QUEUE }),
    resetCounters: (name) => this.#client.resetCounters(name),
    test: (name) => this.#client.test(name),
    perform: (request) => performAaa(this.#client, request),
    account: (event) => this.#account(event),
    logIn: (who, password) => logIn(this.#client, this.#policy, who, password),
    authorizeShell: (who) => authorizeShell(this.#client, this.#policy, who),
  };

  constructor(
    private readonly options: AgentOptions,
    private readonly log: Logger,
  ) {
    this.#router.catchUp = () => {
      this.#management?.catchUp();
      if (!this.#hasResolved) this.#router.resolveStandbys();
      this.#hasResolved = true;
    };
    this.#client.on('down', (event) => {
      log.warn(event, 'server-down');
      this.#management?.tell({ type: 'down', ...event });
    });
    this.#client.on('up', (event) => {
      log.info(event, 'server-up');
      this.#accounting?.resume();
      this.#management?.tell({ type: 'up', ...event });
    });
  }

  get listening(): Listening {
    return this.#services.listening;
  }

  /** For each life of the management plane. What the one before had half sent is forgotten. */
  attach(management: ManagementLink): void {
    this.#management = management;
    this.#receiver.discard();
    this.#isNewManagement = true;
  }

  async close(): Promise<void> {
    await this.#opened?.catch(() => undefined);
    await this.#services.close();
  }

  async #open(): Promise<LoginFacts> {
    const { stateDir, settings } = this.options;
    const services = this.#services;
    try {
      mkdirSync(stateDir, { recursive: true, mode: 0o700 });
    } catch (error) {
      throw new StartError(`cannot create the state directory ${stateDir}: ${systemReason(error)}`, true);
    }
    services.add({ close: await lockDirectory(stateDir) });
    // The lab server outlives the client, whose last records it takes.
    const lab = this.options.lab ? await this.#startLab() : undefined;
    services.add({ close: () => this.#client.close() });
    const accounting = new Accounting(this.#openQueue(), this.#router, () => this.#policy);
    this.#accounting = accounting;
    services.add(accounting);
    const relay = settings.relay && (await (await import('./relay.js')).serveRelay(this.#client, settings.relay));
    if (relay) services.add(relay);
    const host = new HostLogins(this.options, this.#client, () => this.#policy, accounting, this.log);
    this.#host = host;
    services.add(host);
    await host.serveUsers(this.#configured);
    services.add(
      await serveLoginSocket(stateDir, {
        Request: (given) => this.#configured.then(() => this.calls.perform(readAaaRequest(given))),
        Pam: (given) => this.#configured.then(() => host.pam(readPamRequest(given))),
        HostStatus: () => this.#configured.then(() => host.status()),
      }),
    );
    return { relaySecret: relay?.secret, lab };
  }

  #openQueue(): AccountingQueue {
    const { log, options } = this;
    const file = join(options.stateDir, FILES.accounting);
    try {
      return new AccountingQueue(file, options.settings.limits.accountingBytes, {
        onLoss: (loss, { server, record }, reason) =>
          log.error(
            { server, record, reason },
            loss === 'dropped' ? 'an accounting record is dropped' : 'an accounting record may be lost',
          ),
        onFileFault: (error) =>
          log.error({ file, reason: systemReason(error) }, 'the accounting queue is not safe on disk'),
      });
    } catch (error) {
      throw new StartError(`cannot use ${file}: ${systemReason(error)}. Nothing was changed`);
    }
  }

  #account(told: ManagementEvent): void {
    if (told.event === 'command') this.#accounting?.command(told.who, told.args);
    else if (told.event === 'login') this.#accounting?.start(NETCONF_TASK + told.session, told.who);
    else this.#accounting?.stop(NETCONF_TASK + told.session, told.reason);
  }

  /** Its secret is new each time. */
  async #startLab(): Promise<LoginFacts['lab']> {
    const secret = randomBytes(24).toString('base64url');
    const lab = await (await import('../../lab/server.js')).startLabServer({ users: LAB_USERS, secret });
    const { address, port } = lab;
    this.#services.add({ listening: { lab: formatAddress({ host: address, port }) }, close: () => lab.stop() });
    return { address, port, secret };
  }

  #statuses(positions: readonly number[]): (ServerStatus | number)[] {
    const router = this.#router;
    const statuses: (ServerStatus | number)[] = [];
    let inUse = 0;
    for (const position of positions) {
      const target = router.table.targets[position];
      if (!target) throw new Error(`there is no server at position ${position}`);
      const isUsed = router.hasUsed(target);
      statuses.push(isUsed ? router.status(target) : target.since);
      if (isUsed && ++inUse === MAX_STATUSES) break;
    }
    return statuses;
  }
}
