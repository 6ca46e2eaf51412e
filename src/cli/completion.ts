import { Argument, Command, type Option } from 'commander';
import { print } from './shared/output.js';

/** A command, under the words that lead to it, such as `/aaa/authenticate`. The program itself has none. */
interface Place {
  readonly at: string;
  readonly subcommands: readonly Command[];
  readonly options: readonly Option[];
  /** The choices of its arguments. */
  readonly choices: readonly string[];
}

const SCRIPTS = { bash, zsh, fish } as const;

export function register(program: Command, registerAll: (program: Command) => Promise<void>): void {
  program
    .command('completion')
    .description('print a completion script for a shell')
    .addArgument(new Argument('<SHELL>', 'the shell').choices(Object.keys(SCRIPTS)))
    .addHelpText(
      'after',
      `
Examples:
  source <(tacacs-agent completion bash)     # in ~/.bashrc
  source <(tacacs-agent completion zsh)      # in ~/.zshrc, after compinit
  tacacs-agent completion fish > ~/.config/fish/completions/tacacs-agent.fish`,
    )
    .action(async (shell: keyof typeof SCRIPTS) => {
      // The running program has loaded this command only.
      const whole = new Command().version(program.version() ?? '');
      await registerAll(whole);
      print(SCRIPTS[shell](placesOf(whole, '')));
    });
}

function placesOf(command: Command, at: string): Place[] {
  const help = command.createHelp();
  const subcommands = help.visibleCommands(command);
  const options = help.visibleOptions(command).filter(({ long }) => long);
  const choices = command.registeredArguments.flatMap(({ argChoices = [] }) => argChoices);
  const below = subcommands.flatMap((child) => placesOf(child, `${at}/${child.name()}`));
  return [{ at, subcommands, options, choices }, ...below];
}

/** For bash and zsh alike: sets `offer` from `word`, `before` and the array `typed`. Empty means a file. */
function chooseWords(places: readonly Place[]): string {
  const arm = (pattern: string, words: readonly (string | undefined)[]): string =>
    `    ${pattern}) offer='${words.join(' ')}' ;;`;
  const values = places.flatMap(({ at, options }) =>
    options.filter(({ required }) => required).map(({ long, argChoices = [] }) => arm(`'${at} ${long} '*`, argChoices)),
  );
  const words = places.flatMap(({ at, options, subcommands, choices }) => [
    arm(
      `'${at} '*' -'*`,
      options.map(({ long }) => long),
    ),
    arm(`'${at} '*`, [...subcommands.map((command) => command.name()), ...choices]),
  ]);
  return `  local at= offer= each
  for each in "\${typed[@]}"; do
    case "$at/$each" in ${places.flatMap(({ at }) => at || []).join('|')}) at="$at/$each" ;; esac
  done
  case "$at $before $word" in
${[...values, ...words].join('\n')}
  esac`;
}

function bash(places: readonly Place[]): string {
  return `_tacacs_agent() {
  local word=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD-1]} typed=("\${COMP_WORDS[@]:1:COMP_CWORD-1}")
${chooseWords(places)}
  COMPREPLY=($(compgen -W "$offer" -- "$word"))
}
complete -o default -F _tacacs_agent tacacs-agent
`;
}

function zsh(places: readonly Place[]): string {
  return `#compdef tacacs-agent
_tacacs_agent() {
  local word=\${words[CURRENT]} before=\${words[CURRENT-1]} typed=("\${(@)words[2,CURRENT-1]}")
${chooseWords(places)}
  compadd -- \${=offer} || _files
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _tacacs_agent; else compdef _tacacs_agent tacacs-agent; fi
`;
}

function fish(places: readonly Place[]): string {
  const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;
  const lines = places.flatMap(({ at, subcommands, options, choices }) =>
    [
      ...subcommands.map((command) => `-f -a ${command.name()} -d ${quoted(command.description())}`),
      ...choices.map((choice) => `-a ${quoted(choice)}`),
      ...options.map(({ long = '', required, argChoices, description }) => {
        const value = argChoices ? ` -x -a ${quoted(argChoices.join(' '))}` : required ? ' -r' : '';
        return `-l ${long.slice(2)}${value} -d ${quoted(description)}`;
      }),
    ].map((rule) => `complete -c tacacs-agent -n '__tacacs_agent_at "${at}"' ${rule}\n`),
  );
  return `function __tacacs_agent_at
  set -l at ''
  for each in (commandline -opc)[2..]
    contains -- "$at/$each" ${places.flatMap(({ at }) => at || []).join(' ')}; and set at "$at/$each"
  end
  test "$at" = "$argv[1]"
end
${lines.join('')}`;
}
