import { Argument, type Command, Option } from 'commander';
import type { AaaRequest, Verdict } from '../../aaa/operations.js';
import type { AccountingRequest, AuthenticationType } from '../../tacacs/requests.js';
import { printable } from '../../text/wording.js';
import { AgentClient } from '../shared/agent-client.js';
import { type ChangeOptions, printJson, wholeNumber } from '../shared/changes.js';
import { collect } from '../shared/input.js';
import { reportingCommand } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { askSecrets } from '../shared/secret-input.js';

interface Options extends ChangeOptions {
  readonly server?: string;
  readonly port?: string;
  readonly remoteAddress?: string;
  readonly privilegeLevel?: number;
  readonly type?: AuthenticationType;
  readonly enable?: boolean;
  readonly changePassword?: boolean;
  readonly handles?: readonly string[];
}

const STATUS = { pass: Exit.done, fail: Exit.refused, 'no-answer': Exit.noAnswer, uncertain: Exit.noAnswer } as const;
const HIGHEST_LEVEL = 15;
const OUTCOMES = `
Exit status: 0 pass, 1 refused, 2 wrong usage, 3 nobody answered.`;

export function register(program: Command): void {
  const aaa = program.command('aaa').description('send a request to the TACACS+ servers, through the agent');
  const command = (name: string, description: string): Command =>
    reportingCommand(aaa, name, description)
      .option('--server <NAME>', 'ask only this server, even if it is a standby')
      .addOption(new Option('--port <LINE>', 'the line that the user is on, such as tty1').env('PAM_TTY'))
      .addOption(new Option('--remote-address <HOST>', 'where the user comes from').env('PAM_RHOST'))
      .option(
        '--privilege-level <LEVEL>',
        'from 0 to 15 (default: 1, or 15 with --enable)',
        wholeNumber(0, HIGHEST_LEVEL),
      );

  command('authenticate', 'check a password, typed at the prompt or given as a line of standard input')
    .argument('[USER]', 'under pam_exec, leave it out: PAM_USER is used')
    .addOption(
      new Option('--type <TYPE>', 'by default pap for a login, and otherwise ascii').choices([
        'pap',
        'ascii',
        'chap',
        'mschap',
        'mschapv2',
      ]),
    )
    .addOption(new Option('--enable', 'ask for a higher privilege level').conflicts('changePassword'))
    .option('--change-password', 'reads two lines: the old password, then the new')
    .addHelpText(
      'after',
      `${OUTCOMES}

Examples:
  tacacs-agent aaa authenticate alice
  tacacs-agent aaa authenticate alice --type chap --output json < password.txt
  tacacs-agent aaa authenticate alice --enable --privilege-level 7`,
    )
    .action(authenticate);

  command('authorize', 'ask whether a user may do something, and print the arguments granted')
    .argument('<USER>')
    .argument('<ARG...>', 'name=value if mandatory, name*value if optional')
    .option('--handles <NAME>', 'besides priv-lvl, a mandatory argument that you act on, or * for all', collect)
    .addHelpText(
      'after',
      `
If the server adds a mandatory argument that is not handled, the request is refused (RFC 8907, 6.1).${OUTCOMES}

Examples:
  tacacs-agent aaa authorize bob service=shell cmd=show cmd-arg=version
  tacacs-agent aaa authorize alice service=shell cmd= --handles idletime`,
    )
    .action((user: string, args: string[], options: Options) =>
      ask({ operation: 'authorize', user, args: checked(args), handles: handled(options) }, options),
    );

  command('account', 'send an accounting record')
    .argument('<USER>')
    .addArgument(
      new Argument('<RECORD>', 'update is a watchdog with news').choices(['start', 'stop', 'watchdog', 'update']),
    )
    .argument('[ARG...]', 'name=value')
    .addHelpText(
      'after',
      `
A record that was sent but not acknowledged is "uncertain", with status 3. It is not sent again.${OUTCOMES}

Example:
  tacacs-agent aaa account alice start task_id=7 service=shell`,
    )
    .action((user: string, record: AccountingRequest['record'], args: string[], options: Options) =>
      ask({ operation: 'account', user, record, args: checked(args) }, options),
    );

  // A wrapper may put PAM_USER among the arguments, where "--help" would end with status 0 and "--state-dir=…" name another agent.
  if (/(^|\s)-/.test(process.env.PAM_USER ?? ''))
    throw new Failure(Exit.refused, 'PAM_USER could be taken for an option, so it is refused');
}

const handled = ({ handles = [] }: Options): string[] => ['priv-lvl', ...handles.flatMap((names) => names.split(','))];

/** The text is not repeated, since a command line may hold a password. */
function checked(args: readonly string[]): readonly string[] {
  const bare = args.findIndex((text) => text.search(/[=*]/) < 1);
  if (bare < 0) return args;
  throw new Failure(
    Exit.usage,
    `argument ${bare + 1} must be name=value or name*value, as in: service=shell cmd=show cmd-arg=version`,
  );
}

async function authenticate(named: string | undefined, options: Options): Promise<void> {
  const user = named ?? process.env.PAM_USER;
  if (!user) throw new Failure(Exit.usage, 'name the user: tacacs-agent aaa authenticate USER');
  const { type, enable, changePassword = false } = options;
  if ((enable || changePassword) && (type ?? 'ascii') !== 'ascii')
    throw new Failure(Exit.usage, '--enable and --change-password work only with --type ascii');
  const names = changePassword ? ['old password', 'new password'] : ['password'];
  const [password, newPassword] = await askSecrets(names, changePassword);
  await ask({ operation: 'authenticate', user, password, newPassword, type, enable }, options);
}

async function ask(request: AaaRequest, options: Options): Promise<void> {
  // Until there is a verdict, no way of ending may look like a pass.
  process.exitCode = Exit.noAnswer;
  const { port, remoteAddress, privilegeLevel } = options;
  const {
    status,
    server,
    message,
    args: granted,
  } = await new AgentClient(options).askLoginPlane<Verdict>('Request', {
    ...request,
    server: options.server,
    port,
    remoteAddress,
    privilegeLevel,
  });
  if (status === 'invalid') throw new Failure(Exit.refused, message ?? 'the request is not valid');
  process.exitCode = STATUS[status] ?? Exit.refused;
  if (options.output === 'json') return printJson({ status, server, message, arguments: granted });
  const lines = [server === undefined ? status : `${status} (server ${server})`, ...(granted ?? [])];
  print(lines.map((line) => `${printable(line)}\n`).join(''));
  for (const line of message?.split('\n') ?? []) remark(line);
}
