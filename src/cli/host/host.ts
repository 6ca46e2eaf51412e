import { chmodSync, existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import type { HostStatus } from '../../agent/messages.js';
import { SYSTEM_STATE_DIR } from '../../agent/state-dir.js';
import { readTextOrEmpty } from '../../host/local-accounts.js';
import { messageOf, printable, systemReason } from '../../text/wording.js';
import { AgentClient } from '../shared/agent-client.js';
import { printJson } from '../shared/changes.js';
import { agentCommand, reportingCommand } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { checkHost } from './check.js';
import { hostFiles, PATHS, withSystemdSource } from './files.js';

interface Options {
  readonly stateDir?: string;
  readonly root?: string;
  readonly output?: string;
}

export function register(program: Command): void {
  const host = program.command('host').description("put the agent in this Linux host's login path");
  agentCommand(host, 'setup', 'print the systemd unit, settings, PAM rules and NSS lines')
    .option(
      '--root <DIR>',
      'write them below this directory, such as /; no login changes until you enable the PAM rules',
    )
    .addHelpText('after', '\nExamples:\n  tacacs-agent host setup\n  tacacs-agent host setup --root /')
    .action(setUp);
  reportingCommand(host, 'check', 'say what logins still lack, and what could lock root out')
    .option('--root <DIR>', "look at the files below this directory, not the host's")
    .addHelpText('after', '\nExit status: 0 nothing is missing, 1 something is.\n\nExample:\n  tacacs-agent host check')
    .action(check);
}

const prefixOf = ({ root = '/' }: Options): string => resolve(root).replace(/\/$/, '');
const stateDirOf = ({ stateDir }: Options): string => resolve(stateDir || SYSTEM_STATE_DIR);

function setUp(options: Options): void {
  const [files, root] = [hostFiles(stateDirOf(options)), prefixOf(options)];
  if (options.root === undefined) {
    files.set(`${PATHS.nsswitch}: add "systemd" to these lines`, withSystemdSource(''));
    for (const [path, text] of files) print(`==> ${path} <==\n${text}\n`);
    return;
  }
  process.umask(0o022);
  for (const [path, text] of files.set(PATHS.nsswitch, withSystemdSource(readTextOrEmpty(root + PATHS.nsswitch)))) {
    const isKept = path === PATHS.settings ? existsSync(root + path) : readTextOrEmpty(root + path) === text;
    if (!isKept) replaceFile(root + path, text);
    print(`${isKept ? 'kept ' : 'wrote'} ${printable(root + path)}\n`);
  }
  remark('Next: systemctl enable --now tacacs-agent; add a server; host check; pam-auth-update --enable tacacs-agent');
}

/** A login that runs meanwhile sees the old file or the new. */
function replaceFile(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.new`, text, { flush: true });
    chmodSync(`${path}.new`, 0o644);
    renameSync(`${path}.new`, path);
  } catch (error) {
    throw new Failure(Exit.usage, `cannot write ${path}: ${systemReason(error)}`);
  }
}

async function check(options: Options): Promise<void> {
  const stateDir = stateDirOf(options);
  const agent = await new AgentClient({ stateDir }).askLoginPlane<HostStatus>('HostStatus', {}).catch(messageOf);
  const findings = checkHost(prefixOf(options), stateDir, agent);
  if (findings.some(({ status }) => status === 'missing')) process.exitCode = Exit.refused;
  if (options.output === 'json') return printJson({ findings });
  for (const { status, text } of findings) print(`${status.padEnd(8)} ${printable(text)}\n`);
}
