import { type Command, Option } from 'commander';
import { configurationOf, describeOmission, distinctServers } from '../../conformance/convert/import/configuration.js';
import { FORMATS, formatOf, readSite, type SiteFormat } from '../../conformance/convert/import/read.js';
import type { SiteServer } from '../../conformance/convert/import/site.js';
import { formatPosition, Source, TextError } from '../../text/source.js';
import { messageOf, printable } from '../../text/wording.js';
import { printJson } from '../shared/changes.js';
import { count } from '../shared/findings.js';
import { inputName, readInput } from '../shared/input.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { askHidden } from '../shared/prompt.js';
import { textOf } from '../shared/secret-input.js';

export function register(program: Command): void {
  program
    .command('import')
    .summary("turn another system's TACACS+ settings into RFC 9950")
    .description(
      'Prints the RFC 9950 configuration for Cisco IOS, IOS-XE or NX-OS, Arista EOS, Junos, pam_tacplus, SONiC or OpenConfig.',
    )
    .argument('<FILE>', 'a whole configuration, a part of one, or a terminal capture; "-" is standard input')
    .addOption(new Option('--from <FORMAT>', 'by default it is told from the content').choices(FORMATS))
    .addHelpText(
      'after',
      `
The output holds the secrets in clear. What was not carried over is listed on standard error.
Exit status 1 means that there is no server, or that a secret is left for you to fill in.

Examples:
  tacacs-agent import running-config.txt > site.json
  tacacs-agent import /etc/tacplus_servers | tacacs-agent patch / - --verify`,
    )
    .action(runImport);
}

async function runImport(file: string, { from }: { readonly from?: SiteFormat }): Promise<void> {
  const [name, text] = [inputName(file), textOf(await readInput(file), file)];
  const format = from ?? formatOf(text);
  if (!format && /tacacs-plus["\s>]/.test(text))
    throw new Failure(Exit.refused, `${name} is in the IETF model already; see "migrate" and "validate"`);
  if (!format)
    throw new Failure(Exit.refused, `${name} has no TACACS+ server, in any of the formats ${FORMATS.join(', ')}`);
  try {
    const site = readSite(text, format);
    const { servers, omissions } = distinctServers(site.servers);
    for (const omission of [
      ...site.omissions.toSorted((one, other) => (one.line ?? 0) - (other.line ?? 0)),
      ...omissions,
    ])
      remark(`${name}${omission.line ? `:${omission.line}` : ''}: not carried over: ${describeOmission(omission)}`);
    if (servers.length === 0) throw new Error(`read as ${format}, it has no TACACS+ server in use`);
    for (const server of servers) await settleSecret(server, name);
    printJson(configurationOf(servers));
    if (servers.some(({ sourceInterface, vrf }) => sourceInterface ?? vrf))
      remark('note: interfaces and VRFs keep their names; change them to those of the new host');
    remark(`${name}: ${count(servers.length, 'server')}, read as ${format}`);
  } catch (error) {
    throw new Failure(
      Exit.refused,
      `${error instanceof TextError ? formatPosition(new Source(name, text).locate(error.at)) : name}: ${messageOf(error)}`,
    );
  }
}

async function settleSecret(server: SiteServer, file: string): Promise<void> {
  const { address, secret = { undecodable: 'the file has none' } } = server;
  if ('text' in secret) return;
  const typed = process.stdin.isTTY
    ? await askHidden(printable(`Shared secret of ${address} (${secret.undecodable}): `))
    : '';
  if (typed) server.secret = { text: typed };
  else {
    process.exitCode = Exit.refused;
    remark(
      `error: ${file}: the secret of ${address} is not known: ${secret.undecodable}. Add its "shared-secret" to the output`,
    );
  }
}
