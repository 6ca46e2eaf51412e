import { type Command, Option } from 'commander';

export interface LoginFlags {
  readonly identity?: string;
  readonly passwordFile?: string;
  readonly knownHosts?: string;
  readonly hostKey?: string;
  readonly timeout?: string;
}

/** The options for reaching a NETCONF server over SSH. */
export function addLoginOptions(command: Command): Command {
  return command
    .option('--identity <file>', 'the SSH private key to log in with')
    .option('--password-file <file>', 'holds the password, or the passphrase of the key; "-" is standard input')
    .option('--known-hosts <file>', 'the host keys to trust (default: ~/.ssh/known_hosts)')
    .addOption(
      new Option('--host-key <fingerprint>', 'trust only the host key with this SHA256 fingerprint').conflicts(
        'knownHosts',
      ),
    )
    .option('--timeout <seconds>', 'how long to wait for each reply (default: 30)');
}
