// Logins to the host: what the PAM helper and the user database ask.
import { join } from 'node:path';
import type { Accounting } from '../../aaa/accounting.js';
import { authenticate, authorizeShell, foldName, type LoginPolicy, type ShellVerdict } from '../../aaa/shell.js';
import { localAccounts } from '../../host/local-accounts.js';
import type { PamRequest, PamVerdict } from '../../host/pam.js';
import { HostSessions } from '../../host/sessions.js';
import { ShellCache } from '../../host/shell-cache.js';
import { DEFAULT_UIDS, Uids } from '../../host/uids.js';
import { answerUserdb } from '../../host/userdb.js';
import { HostUsers } from '../../host/users.js';
import { routerOf, type TacacsClient } from '../../tacacs/client.js';
import { SERVICES } from '../../tacacs/services.js';
import { printable } from '../../text/wording.js';
import type { Logger } from '../log.js';
import type { AgentOptions, HostStatus } from '../messages.js';
import type { Service } from '../service.js';
import { FILES } from '../state-dir.js';
import { readHostUsers, writeHostUsers } from './host-users-file.js';

/** Before the helper's own deadline, after which it would leave a host user to the host's modules. */
const ACCOUNT_MS = 50_000;

export class HostLogins implements Service {
  readonly #sessions: HostSessions;
  #users: HostUsers | undefined;
  #userdb: Service | undefined;

  constructor(
    private readonly options: AgentOptions,
    private readonly client: TacacsClient,
    private readonly policy: () => LoginPolicy,
    accounting: Accounting,
    private readonly log: Logger,
  ) {
    this.#sessions = new HostSessions(accounting);
  }

  async serveUsers(configured: Promise<void>): Promise<void> {
    const { hostUsers } = this.options.settings;
    if (!hostUsers) return;
    const file = join(this.options.stateDir, FILES.hostUsers);
    const uids = new Uids(hostUsers.uids ?? DEFAULT_UIDS, readHostUsers(file), (users) => writeHostUsers(file, users));
    const shells = new ShellCache((user, signal) => authorizeShell(this.client, this.policy(), { user, signal }));
    const users = new HostUsers(hostUsers, uids, shells, (name) => this.#isLocalOnly(name));
    const { serveUserdb } = await import('./userdb.js');
    this.#userdb = await serveUserdb((query) => configured.then(() => answerUserdb(users, query)), this.log);
    this.#users = users;
  }

  settingsChanged(): void {
    this.#users?.shells.clear();
    this.#sessions.resume();
  }

  async pam({ type, user, port, remoteAddress, password = '', pid }: PamRequest): Promise<PamVerdict> {
    routerOf(this.client).catchUp?.();
    if (this.#isLocalOnly(user)) return { status: 'local' };
    const who = { user, port, remoteAddress };
    if (type === 'open_session') {
      this.#sessions.open(pid, who);
      return { status: 'pass' };
    }
    let verdict: ShellVerdict;
    if (type === 'account') {
      const shell = await authorizeShell(this.client, this.policy(), {
        ...who,
        signal: AbortSignal.timeout(ACCOUNT_MS),
      });
      verdict = this.#users?.admit(user, shell) ?? shell;
      this.#sessions.authorized(user, verdict.level);
    } else verdict = await authenticate(this.client, this.policy(), who, password);
    const { status, level, reason } = verdict;
    this.log[status === 'pass' ? 'info' : 'warn'](
      { ...who, step: type, status, privilegeLevel: level, reason },
      'host login',
    );
    if (status !== 'fail') return { status: status === 'pass' ? status : 'local' };
    return {
      status,
      message: type === 'account' ? 'TACACS+ has not authorized a shell for this user.' : reason && printable(reason),
    };
  }

  status(): HostStatus {
    const { table } = routerOf(this.client);
    const services = SERVICES.filter((name) => table.offers(name));
    return { services, localOnly: this.policy().localOnly, hostUsers: this.options.settings.hostUsers };
  }

  async close(): Promise<void> {
    this.#sessions.close();
    await this.#userdb?.close();
  }

  #isLocalOnly(user: string): boolean {
    const name = foldName(user);
    return localAccounts().systemUsers.has(name) || this.policy().localOnly.includes(name);
  }
}
