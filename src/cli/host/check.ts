// What `host check` looks at. It changes nothing.
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { HostStatus } from '../../agent/messages.js';
import { USERDB_SOCKET } from '../../agent/state-dir.js';
import { readLocalAccounts, readTextOrEmpty } from '../../host/local-accounts.js';
import { SERVICES } from '../../tacacs/services.js';
import { NSS_DATABASES, PATHS, withSystemdSource } from './files.js';
import { effectiveRules, type PamRule, pamRules } from './pam-stack.js';

export interface Finding {
  readonly status: 'ok' | 'missing' | 'warning';
  readonly text: string;
}

const need = (isMet: boolean, met: string, text: string): Finding =>
  isMet ? { status: 'ok', text: met } : { status: 'missing', text };
const warnIf = (isSo: unknown, text: string): Finding[] => (isSo ? [{ status: 'warning', text }] : []);
const entriesOf = (directory: string): string[] => (existsSync(directory) ? readdirSync(directory).sort() : []);
const isHelper = ({ module, args }: PamRule): boolean =>
  module === 'pam_exec.so' && /(^| )(pam ask|aaa authenticate)( |$)/.test(args.join(' '));

/** `agent` is its status, or why there is none. */
export function checkHost(root: string, stateDir: string, agent: HostStatus | string): Finding[] {
  const services = ['sshd', 'login', 'sudo'].filter(
    (name) => name === 'sshd' || existsSync(`${root}/etc/pam.d/${name}`),
  );
  const rules = [...pamRules(root, 'tacacs-agent'), ...services.flatMap((service) => effectiveRules(root, service))];
  const findings = [
    ...[PATHS.unit, PATHS.settings].map((path) =>
      need(existsSync(root + path), `${path} is there`, `${path}: "host setup" makes it`),
    ),
    ...(typeof agent === 'string' ? [need(false, '', agent)] : checkAgent(root, agent)),
    ...services.flatMap((service) => checkStack(service, effectiveRules(root, service))),
    ...rules.filter(isHelper).flatMap((rule) => checkHelper(rule, stateDir)),
    ...checkRootLogin(root),
  ];
  return [...new Map(findings.map((finding) => [finding.text, finding])).values()];
}

function checkAgent(root: string, { services, hostUsers }: HostStatus): Finding[] {
  const servers = SERVICES.map((service) =>
    need(services.includes(service), `a server does ${service}`, `a server for ${service}: see "server add"`),
  );
  if (!hostUsers) return [...servers, { status: 'ok', text: 'hostUsers is off, so each user needs a local account' }];
  const nsswitch = readTextOrEmpty(root + PATHS.nsswitch);
  const libraries = ['/lib', '/lib64', '/usr/lib', '/usr/lib64'].flatMap((directory) => [
    root + directory,
    ...entriesOf(root + directory).flatMap((name) => (name.includes('-linux-') ? `${root}${directory}/${name}` : [])),
  ]);
  const { groups } = readLocalAccounts(root);
  const { shell = '/bin/bash' } = hostUsers;
  return [
    ...servers,
    need(
      withSystemdSource(nsswitch) === nsswitch,
      'NSS asks systemd',
      `"systemd" in ${PATHS.nsswitch}, for ${NSS_DATABASES.join(', ')}`,
    ),
    need(
      libraries.some((directory) => existsSync(`${directory}/libnss_systemd.so.2`)),
      'libnss-systemd is installed',
      'the package libnss-systemd',
    ),
    need(
      existsSync(USERDB_SOCKET),
      'the user database has its socket',
      `${USERDB_SOCKET}, or the link there that the unit makes`,
    ),
    need(existsSync(root + shell), `the shell ${shell} is there`, `the shell ${shell}, or another in hostUsers.shell`),
    ...Object.values(hostUsers.groups ?? {})
      .flat()
      .map((name) => need(groups.has(name), `the group ${name} exists`, `the group ${name}, which hostUsers names`)),
  ];
}

function checkStack(service: string, rules: readonly PamRule[]): Finding[] {
  const lacking = ['auth', 'account', 'session'].filter(
    (type) => !rules.some((rule) => rule.type === type && isHelper(rule)),
  );
  const needed = lacking.filter((type) => type !== 'session' || service !== 'sudo');
  const ofType = (type: string): PamRule[] => rules.filter((rule) => rule.type === type);
  const [auth, session] = [ofType('auth'), ofType('session')];
  const [at, sessionAt] = [auth.findIndex(isHelper), session.findIndex(isHelper)];
  const isPassword = ({ module }: PamRule): boolean => /^pam_(unix|sss|ldap)/.test(module);
  const skipsRoot = (rule: PamRule, index: number): boolean =>
    !isHelper(rule) || /^pam_(succeed_if|usertype)/.test(rules[index - 1]?.module ?? '');
  const readsUserEnvironment = ({ args }: PamRule): boolean => args.includes('user_readenv=1');
  const runsLate =
    sessionAt >= 0 &&
    (session.slice(0, sessionAt).some(readsUserEnvironment) || !session[sessionAt]?.args.includes('type=open_session'));
  return [
    need(
      needed.length === 0,
      `PAM asks the agent for ${service}`,
      `the agent's ${needed.join(', ')} rules for ${service}: pam-auth-update --enable tacacs-agent`,
    ),
    ...warnIf(
      !rules.every(skipsRoot),
      `root is sent to the agent by ${service}, and is locked out when that fails; use the rules of "host setup"`,
    ),
    ...warnIf(
      at >= 0 && !auth.slice(at).some(isPassword),
      `no local password follows the agent's rules for ${service}, which can lock root out`,
    ),
    ...warnIf(
      auth.slice(0, Math.max(at, 0)).some(isPassword),
      `${service} tries the local password first, so a server's refusal is not final`,
    ),
    ...warnIf(
      runsLate && rules.some(readsUserEnvironment),
      `${service} runs the helper as root after pam_env has read the user's own file`,
    ),
  ];
}

function onlyRootCanWrite(path: string): boolean {
  const { uid, mode } = statSync(path);
  return uid === 0 && (mode & 0o002) === 0 && (path === '/' || onlyRootCanWrite(dirname(path)));
}

function checkHelper({ args }: PamRule, stateDir: string): Finding[] {
  const at = args.indexOf('--state-dir');
  const programs = args.slice(0, at < 0 ? undefined : at).filter((word) => word.startsWith('/'));
  return [
    ...programs.flatMap((path) => [
      need(
        existsSync(path),
        `${path} is there`,
        `${path}, which PAM runs; without it only root and system accounts can log in`,
      ),
      ...warnIf(
        existsSync(path) && !onlyRootCanWrite(realpathSync(path)),
        `PAM runs ${path} as root, but others can change it`,
      ),
      ...warnIf(/^\/(home|root)\//.test(path), `the unit's ProtectHome hides ${path}; install it elsewhere`),
    ]),
    ...warnIf(
      at >= 0 && args[at + 1] !== stateDir,
      `PAM asks the agent on ${args[at + 1]}, not the one on ${stateDir}`,
    ),
  ];
}

/** With all servers down, somebody must still be able to get in. */
function checkRootLogin(root: string): Finding[] {
  const parts = entriesOf(`${root}/etc/ssh/sshd_config.d`).flatMap((name) =>
    name.endsWith('.conf') ? `sshd_config.d/${name}` : [],
  );
  const sshd = [...parts, 'sshd_config']
    .map((name) => readTextOrEmpty(`${root}/etc/ssh/${name}`).replace(/^\s*Match\b.*/ims, ''))
    .join('\n');
  const option = (name: string, usual: string): string =>
    new RegExp(`^\\s*${name}[\\s=]+(\\S+)`, 'im').exec(sshd)?.[1]?.toLowerCase() ?? usual;
  const hasPassword = /^root:[^!*:]/m.test(readTextOrEmpty(`${root}/etc/shadow`));
  const hasKey = /^\s*[^#\s]/m.test(readTextOrEmpty(`${root}/root/.ssh/authorized_keys`));
  const permitted = option('PermitRootLogin', 'prohibit-password');
  const bySsh = (hasKey && permitted !== 'no') || (hasPassword && permitted === 'yes');
  const takesPasswords = ['PasswordAuthentication', 'KbdInteractiveAuthentication'].some(
    (name) => option(name, 'yes') === 'yes',
  );
  return [
    need(option('UsePAM', 'no') === 'yes', 'sshd uses PAM', '"UsePAM yes" in /etc/ssh/sshd_config'),
    need(takesPasswords, 'sshd takes passwords', '"PasswordAuthentication yes" in /etc/ssh/sshd_config'),
    ...warnIf(
      !bySsh && !hasPassword,
      'root has neither a password nor a usable SSH key: an outage of the servers can lock you out',
    ),
    ...warnIf(!bySsh && hasPassword, 'in an outage of the servers root can log in at the console only, not by SSH'),
  ];
}
