// Junos, as "set" commands or in braces.
import { decodeJunos } from './secrets.js';
import { given, type Omission, type Site, type SiteServer, wordsOf } from './site.js';

const DEFAULT_TIMEOUT = '3';
const MAX_DEPTH = 32;
const LEAVES = { port: 'port', timeout: 'timeout', 'source-address': 'sourceIp', 'routing-instance': 'vrf' } as const;

interface Statement {
  readonly words: readonly string[];
  readonly line: number;
  readonly isActive: boolean;
}

/** Each with its whole path. A prompt or an [edit] line says where a fragment stands. */
function statementsOf(lines: readonly string[]): Statement[] {
  const [statements, removed]: [Statement[], Statement[]] = [[], []];
  let [base, open]: [string[], string[][]] = [[], []];
  lines.forEach((raw, index) => {
    const [line, text] = [index + 1, raw.replace(/^\S+@\S+[>#] ?/, '').trim()];
    const [, shown] = /^(?:show configuration|\[edit)([^|\]]*)/.exec(text) ?? [];
    const [verb = '', ...rest] = wordsOf(text);
    if (shown !== undefined) [base, open] = [wordsOf(shown), []];
    else if (/^(set|deactivate|delete)$/.test(verb))
      (verb === 'set' ? statements : removed).push({
        words: /^(system|groups|apply-groups)$/.test(rest[0] ?? '') ? rest : [...base, ...rest],
        line,
        isActive: true,
      });
    else {
      let words: string[] = [];
      for (const [token] of text.matchAll(/"(?:[^"\\]|\\.)*"|#.*|\/\*.*?\*\/|[{};]|[^\s{};]+/g)) {
        if (!/^[{};]$/.test(token)) {
          if (!/^(#|\/\*)/.test(token)) words.push(...wordsOf(token));
          continue;
        }
        const path = [...base, ...open.slice(0, MAX_DEPTH).flat(), ...words];
        if (token === '}') open.pop();
        else
          statements.push({
            words: path.filter((word) => !/^(inactive|protect|replace):$/.test(word)),
            line,
            isActive: !path.includes('inactive:'),
          });
        if (token === '{') open.push(words);
        words = [];
      }
    }
  });
  const isRemoved = ({ words }: Statement): boolean =>
    removed.some((gone) => gone.words.every((word, at) => word === words[at]));
  return statements.map((statement) => ({
    ...statement,
    isActive: statement.isActive && !(statement.words.join().includes('tacplus') && isRemoved(statement)),
  }));
}

function setLeaves(server: SiteServer, words: readonly string[]): boolean {
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? '';
    if (word === 'single-connection') server.singleConnection = true;
    else if (word === 'secret')
      server.secret = decodeJunos(words.slice(++at).join(' ').includes('SECRET-DATA') ? '' : (words[at] ?? ''));
    else if (Object.hasOwn(LEAVES, word)) server[LEAVES[word as keyof typeof LEAVES]] = words[++at];
    else return false;
  }
  return true;
}

export function readJunos(lines: readonly string[]): Site {
  const statements = statementsOf(lines);
  const applied = new Set(
    statements.flatMap(({ words, isActive }) => (isActive && words.slice(0, 2).includes('apply-groups') ? words : [])),
  );
  const [logins, accounting, omissions] = [
    new Map<string, SiteServer>(),
    new Map<string, SiteServer>(),
    [] as Omission[],
  ];
  let accounts = false;
  // What a group gives comes first, so that the configuration's own overrides it.
  for (const { words, line, isActive } of statements.toSorted(
    (one, other) => Number(other.words[0] === 'groups') - Number(one.words[0] === 'groups'),
  )) {
    if (!words.some((word) => word.startsWith('tacplus'))) continue;
    const isInherited = words[0] === 'groups' && applied.has(words[1] ?? '');
    const path = words.slice(isInherited ? 2 : 0).filter((word, at) => at > 0 || word !== 'system');
    const [prefix] = /^(tacplus-server|accounting destination tacplus( server)?)( |$)/.exec(path.join(' ')) ?? [];
    const [address, ...leaves] = path.slice(wordsOf(prefix ?? '').length);
    let isCarried = isActive && prefix !== undefined;
    accounts ||= isCarried && path[0] === 'accounting';
    if (isCarried && address) {
      const servers = path[0] === 'accounting' ? accounting : logins;
      servers.set(address, servers.get(address) ?? { address });
      isCarried = setLeaves(servers.get(address) as SiteServer, leaves);
    }
    if (!isCarried) omissions.push({ line, text: words.join(' '), reason: isActive ? undefined : 'it is inactive' });
  }
  const alsoAccounts = accounts && accounting.size === 0 ? (['accounting'] as const) : [];
  const servers: SiteServer[] = [
    ...[...logins.values()].map(
      (server): SiteServer => ({ ...server, services: ['authentication', 'authorization', ...alsoAccounts] }),
    ),
    ...[...accounting.values()].map(
      (server): SiteServer => ({
        secret: logins.get(server.address)?.secret,
        ...given(server),
        services: ['accounting'],
      }),
    ),
  ];
  return { servers: servers.map((server) => ({ timeout: DEFAULT_TIMEOUT, ...given(server) })), omissions };
}
