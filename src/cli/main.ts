import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { packagePath } from '../model/package.js';
import { registerCommands } from './groups.js';
import { reportFailure } from './shared/outcome.js';
import { print } from './shared/output.js';

const EPILOGUE = `
Results go to standard output, everything else to standard error. "-" means standard input.
Exit status: 0 done, 1 invalid or refused, 2 wrong usage or unreadable input, 3 nobody answered.
Each command has examples: tacacs-agent COMMAND --help`;

async function main(argv: readonly string[]): Promise<void> {
  const { version } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as {
    version: string;
  };
  const program = new Command('tacacs-agent')
    .description('Manages a TACACS+ client by its standard YANG model (RFC 9950), over NETCONF and RESTCONF.')
    .version(version)
    .addHelpText('after', EPILOGUE)
    .configureOutput({ writeOut: print })
    .showHelpAfterError('(add --help for usage)')
    .exitOverride();
  await registerCommands(program, argv[0]);
  await program.parseAsync(argv, { from: 'user' });
}

/** `--state-dir` before the command, as in an alias, means the same as the environment variable. */
function withoutLeadingStateDir(argv: readonly string[]): readonly string[] {
  const [option, directory, ...rest] = argv[0]?.startsWith('--state-dir=')
    ? [...argv[0].split(/=(.*)/s, 2), ...argv.slice(1)]
    : argv;
  if (option !== '--state-dir' || directory === undefined) return argv;
  process.env.TACACS_AGENT_STATE_DIR = directory;
  return rest;
}

main(withoutLeadingStateDir(process.argv.slice(2))).catch((error: unknown) => {
  process.exitCode = reportFailure(error);
});
