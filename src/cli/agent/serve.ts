import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { StartError } from '../../agent/errors.js';
import type { Agent } from '../../agent/planes.js';
import type { Settings } from '../../agent/settings.js';
import { FILES } from '../../agent/state-dir.js';
import { collect, inputName, readInput } from '../shared/input.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { standardOutput } from '../shared/output.js';
import { stateDirOf, stateDirOption } from '../shared/state-dir.js';

interface Options {
  readonly stateDir?: string;
  readonly listen?: string;
  readonly config?: string;
  readonly settings?: string;
  readonly yangDir?: string[];
  readonly lab?: boolean;
}

export function register(program: Command): void {
  const command = (name: string, description: string, action: (options: Options) => Promise<void>): Command =>
    program
      .command(name)
      .description(description)
      .addOption(stateDirOption())
      .option('--settings <FILE>', 'the settings file: limits, the key file, more listeners')
      .option('--yang-dir <DIR>', 'modules here take precedence over the bundled ones', collect)
      .action((options: Options) =>
        action(options).catch((error: unknown) => {
          throw error instanceof StartError
            ? new Failure(error.isInput ? Exit.usage : Exit.refused, error.message)
            : error;
        }),
      );
  command('serve', 'run the agent', serve)
    .option('--listen <HOST:PORT>', 'where to serve NETCONF over SSH (default: 127.0.0.1:8830)')
    .option('--config <FILE>', 'a configuration, in JSON or XML, to merge at the first start')
    .option('--lab', 'also run a TACACS+ server on loopback, and configure it as the server "lab"')
    .addHelpText(
      'after',
      `
The first start creates the host key, and a user admin whose SSH key is DIR/${FILES.adminKey}.

Examples:
  tacacs-agent serve --state-dir ./state --lab
  tacacs-agent serve --state-dir /var/lib/tacacs-agent --listen [::]:830 --config first.json`,
    );
  command('recover', 'return a damaged store to its last intact commit', recover).addHelpText(
    'after',
    `
The agent must be stopped. The damaged file is kept beside the store.

Example:
  tacacs-agent recover --state-dir /var/lib/tacacs-agent`,
  );
}

async function settingsOf({ settings: file, listen }: Options): Promise<Settings> {
  const { DEFAULT_SETTINGS, readSettings } = await import('../../agent/settings.js');
  const { parseAddress } = await import('../../agent/address.js');
  const given = file === undefined ? DEFAULT_SETTINGS : await readSettings(file);
  const settings = { ...given, listen: listen ?? given.listen };
  for (const listener of [settings, settings.https, settings.metrics, settings.relay, settings.netconfTls])
    if (listener?.listen) parseAddress(listener.listen);
  return settings;
}

async function serve(options: Options): Promise<void> {
  const stateDir = stateDirOf(options, true);
  const settings = await settingsOf(options);
  const { Agent } = await import('../../agent/planes.js');
  const config =
    options.config === undefined
      ? undefined
      : { bytes: await readInput(options.config), file: inputName(options.config) };
  const stopping = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, resolve);
  });
  process.umask(0o077);
  const starting = Agent.start({
    stateDir,
    settings,
    yangDirs: options.yangDir ?? [],
    config,
    lab: options.lab ?? false,
  });
  process.on('SIGHUP', () =>
    starting.then(
      (agent) => agent.reload(),
      () => undefined,
    ),
  );
  const agent = await starting;
  const { log } = agent;
  log.info(agent.listening, 'serving');
  standardOutput().write(
    `ready ${Object.entries(agent.listening)
      .sort(([name]) => (name === 'netconf' ? -1 : 0))
      .map(([name, place]) => `${name}=${place}`)
      .join(' ')}\n`,
  );
  if (process.env.NOTIFY_SOCKET) (await import('../../agent/readiness.js')).tellSystemdReady(log);
  if (options.lab) await showLab(agent, options.stateDir ?? stateDir);

  log.info({ signal: await stopping }, 'stopping');
  await agent.stop();
}

async function showLab({ listening }: Agent, stateDir: string): Promise<void> {
  const [{ LAB_USERS }, { parseAddress }] = await Promise.all([
    import('../../agent/login/lab-users.js'),
    import('../../agent/address.js'),
  ]);
  const quoted = (word: string): string => (/^[\w./:@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  const script = process.argv[1] ?? '';
  const command = /\.c?js$/.test(script) ? `node ${quoted(script.replace(`${process.cwd()}/`, ''))}` : 'tacacs-agent';
  const { host, port } = parseAddress(listening.netconf ?? '');
  const lines = [
    '',
    `The lab server knows ${Object.entries(LAB_USERS)
      .map(([name, { password }]) => `${name} (password ${password})`)
      .join(' and ')}. In another terminal, in this folder:`,
    '',
    `  export TACACS_AGENT_STATE_DIR=${quoted(stateDir)}`,
    `  echo ${LAB_USERS.alice.password} | ${command} aaa authenticate alice`,
    `  ${command} aaa authorize bob service=shell cmd=show cmd-arg=version`,
    `  ${command} status`,
    `  ${command} get /ietf-system:system/ietf-system-tacacs-plus:tacacs-plus/server=lab/statistics`,
    '',
    `NETCONF: ssh -i ${quoted(join(stateDir, FILES.adminKey))} -p ${port} -s admin@${host} netconf`,
  ];
  for (const line of lines) remark(line);
}

async function recover(options: Options): Promise<void> {
  const stateDir = stateDirOf(options);
  if (!existsSync(stateDir)) throw new Failure(Exit.usage, `the state directory ${stateDir} does not exist`);
  const settings = await settingsOf(options);
  const [{ lockDirectory }, { Storage }, { compileAgentModel }] = await Promise.all([
    import('../../agent/directory-lock.js'),
    import('../../agent/management/storage.js'),
    import('../../binding/model.js'),
  ]);
  const unlock = await lockDirectory(stateDir);
  try {
    const salvaged = new Storage(
      stateDir,
      compileAgentModel({ directories: options.yangDir, capabilities: { rawPublicKeys: true } }),
      settings,
    ).salvage();
    if (salvaged.length === 0) remark('Nothing is damaged.');
    for (const { file, backup, commit } of salvaged)
      remark(
        `${file} is back at commit ${commit.id} of ${commit.time}. Later commits are lost; the damaged file is ${backup}.`,
      );
  } finally {
    unlock();
  }
}
