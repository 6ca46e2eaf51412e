// The files that put the agent in a host's login path, made from the examples.
import { readFileSync, realpathSync } from 'node:fs';
import { SYSTEM_STATE_DIR } from '../../agent/state-dir.js';
import { packagePath } from '../../model/package.js';
import { Exit, Failure } from '../shared/outcome.js';

export const PATHS = {
  unit: '/etc/systemd/system/tacacs-agent.service',
  settings: '/etc/tacacs-agent/settings.json',
  pam: '/etc/pam.d/tacacs-agent',
  profile: '/usr/share/pam-configs/tacacs-agent',
  nsswitch: '/etc/nsswitch.conf',
} as const;
export const NSS_DATABASES = ['passwd', 'group', 'shadow'];

const example = (name: string): string => readFileSync(packagePath(`examples/${name}`), 'utf8');

/** PAM and systemd each quote in their own way, and neither can quote everything. */
function word(path: string, open: string, close: string): string {
  if (/[\p{Cc}[\]"'\\%$#]/u.test(path))
    throw new Failure(Exit.usage, `the path ${path} has a character that PAM or systemd would misread`);
  return path.includes(' ') ? open + path + close : path;
}

function withPaths(text: string, stateDir: string, [open, close]: readonly [string, string]): string {
  const command = [process.execPath, realpathSync(packagePath('dist/bin/tacacs-agent.cjs'))];
  return text
    .replaceAll(`--state-dir ${SYSTEM_STATE_DIR}`, `--state-dir ${word(stateDir, open, close)}`)
    .replace(
      /(\/usr\/bin\/node )?\/usr\/local\/bin\/tacacs-agent/g,
      command.map((path) => word(path, open, close)).join(' '),
    );
}

function unit(stateDir: string): string {
  const text = withPaths(example('tacacs-agent.service'), stateDir, ['"', '"']);
  const [, below] = /^\/var\/lib\/([\w./-]+)$/.exec(stateDir) ?? [];
  if (below) return text.replace('StateDirectory=tacacs-agent', `StateDirectory=${below}`);
  // systemd makes a directory for a dynamic user only under /var/lib, and ReadWritePaths needs one that exists.
  const directory = word(stateDir, '"', '"');
  return text.replace(
    /DynamicUser=yes\n.*\n.*\n/,
    `ExecStartPre=+/bin/mkdir -p -m 700 ${directory}\nReadWritePaths=${directory} /run/systemd/userdb\n`,
  );
}

/** pam-auth-update puts each block in its place in common-auth, common-account and common-session. */
function profile(pam: string): string {
  const block = (type: string): string =>
    Array.from(pam.matchAll(new RegExp(`^${type} (.*)`, 'gm')), ([, rule]) => `\t${rule}\n`).join('');
  return `Name: TACACS+, through tacacs-agent
Default: no
Priority: 900
Auth-Type: Primary
Auth:
${block('auth').replace('success=done', 'success=end')}Account-Type: Additional
Account:
${block('account')}Session-Type: Additional
Session-Interactive-Only: yes
Session:
${block('session')}`;
}

export function hostFiles(stateDir: string): Map<string, string> {
  const pam = withPaths(example('tacacs-agent.pam'), stateDir, ['[', ']']);
  return new Map([
    [PATHS.unit, unit(stateDir)],
    [PATHS.settings, '{\n  "hostUsers": { "groups": { "15": ["sudo"] } }\n}\n'],
    [PATHS.pam, pam],
    [PATHS.profile, profile(pam)],
  ]);
}

/** With `systemd` as the last source of each database, and nothing else changed. */
export function withSystemdSource(nsswitch: string): string {
  return NSS_DATABASES.reduce((text, database) => {
    const line = new RegExp(`^\\s*${database}:[^#\\r\\n]*?(?=\\s*(#|$))`, 'm');
    if (!line.test(text)) return `${text.replace(/[^\n]$/, '$&\n')}${database}: files systemd\n`;
    return text.replace(line, (sources) => (/\bsystemd\b/.test(sources) ? sources : `${sources} systemd`));
  }, nsswitch);
}
