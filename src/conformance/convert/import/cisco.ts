// Cisco IOS, IOS-XE and NX-OS, and Arista EOS: servers, their groups, and the method lists that use those.
import { SERVICES } from '../../../tacacs/services.js';
import type { Service } from '../../../tacacs/settings.js';
import { type Dialect, readOptions } from './cisco-options.js';
import { given, type Omission, type Site, type SiteServer } from './site.js';

interface Defined extends SiteServer {
  readonly origin: Omission;
  usesTls?: boolean;
}

interface Group {
  readonly members: Defined[];
  readonly settings: Partial<SiteServer>;
}

/** Takes a line of a sub-mode, and says whether it was carried over. */
type Mode = (text: string, origin: Omission) => boolean;

/** What belongs to the mode above even when a capture has lost the indentation. */
const SUBCOMMAND =
  /^(address|port|key(?! chain| config-key)|timeout|single-connection|server|server-private|use-vrf|source-interface|(ip )?vrf forwarding)( |$)/;
/** Other lines that merely mention TACACS+ may hold secrets of their own, and are not repeated. */
const OURS = /^(no )?(tacacs|(aaa|ip|ipv6|feature) .*tacacs)/;
const METHOD_LIST = /^aaa (authentication|authorization|accounting) (login|exec|commands \S+|commands|\S+) (\S+) ?(.*)/;

class Reader {
  readonly omissions: Omission[] = [];
  readonly #servers: Defined[] = [];
  readonly #groups = new Map<string, Group>();
  readonly #defaults: Partial<SiteServer> = {};
  readonly #sourceByVrf = new Map<string | undefined, string>();
  readonly #lists: { service: Service; rank: number; groups: string[]; origin: Omission }[] = [];
  #mode: Mode | undefined;

  constructor(private readonly dialect: Dialect) {}

  read(raw: string, line: number): void {
    const origin = { line, text: raw.trim() };
    const { text } = origin;
    if (/^(!.+)?$/.test(text)) return;
    const isInside = !/^(!|exit|end|tacacs.*|aaa .*)$/.test(text) && (/^\s/.test(raw) || SUBCOMMAND.test(text));
    if (!isInside) this.#mode = undefined;
    const isOurs = this.#mode !== undefined || OURS.test(text);
    if (!(this.#mode ? this.#mode(text, origin) : this.#command(text, origin)) && isOurs) this.omissions.push(origin);
  }

  #command(text: string, origin: Omission): boolean {
    const [, name] = /^tacacs server (\S+)$/.exec(text) ?? [];
    if (name) return this.#enterServer(this.#define({ name, address: '', origin }, (known) => known.name === name));
    const [, address, options = ''] = /^tacacs-server host (\S+)(.*)/.exec(text) ?? [];
    if (address) return this.#host(address, options, origin);
    if (/^tacacs-server (key|timeout) /.test(text))
      return readOptions(text.slice('tacacs-server'.length), this.dialect, this.#defaults);
    const [, group] = /^aaa group server tacacs\+ (\S+)$/.exec(text) ?? [];
    if (group) return this.#enterGroup(group);
    const [, vrf, source, laterVrf] =
      /^ip tacacs (?:vrf (\S+) )?source-interface (\S+(?: \d\S*)?)(?: vrf (\S+))?$/.exec(text) ?? [];
    if (source) return Boolean(this.#sourceByVrf.set(vrf ?? laterVrf, source.replace(' ', '')));
    const [, service, kind = '', list, methods = ''] = METHOD_LIST.exec(text) ?? [];
    if (!service) return text === 'feature tacacs+';
    const rank = (/^(login|exec|default)$/.test(kind) ? 0 : 2) + (list === 'default' || kind === 'default' ? 0 : 1);
    const groups = methods.split(' ');
    return this.#lists.push({ service: service as Service, rank, groups, origin }) > 0;
  }

  #define(server: Defined, isSame: (known: Defined) => boolean): Defined {
    const known = this.#servers.find(isSame);
    if (!known) this.#servers.push(server);
    return known ?? server;
  }

  /** NX-OS spreads one host over several lines. In EOS, the port and the VRF tell hosts apart. */
  #host(address: string, options: string, origin: Omission): boolean {
    const server: Defined = { address, origin };
    const isWhole = readOptions(options, this.dialect, server);
    const isSame = (known: Defined): boolean =>
      known.address === address &&
      !known.name &&
      (this.dialect === 'nxos' || (known.port === server.port && known.vrf === server.vrf));
    const defined = Object.assign(this.#define(server, isSame), given(server));
    // IOS XR has the options on the lines below.
    if (this.dialect === 'ios') this.#mode = (text) => readOptions(text, this.dialect, defined);
    return isWhole;
  }

  #enterServer(server: Defined): true {
    this.#mode = (text) => {
      const [, address] = /^address (?:ipv4|ipv6|fqdn) (\S+)$/.exec(text) ?? [];
      if (address) server.address = address;
      server.usesTls ||= /^tls\b/.test(text);
      return address !== undefined || readOptions(text, this.dialect, server);
    };
    return true;
  }

  #enterGroup(name: string): true {
    const group = this.#groups.get(name) ?? { members: [], settings: {} };
    this.#groups.set(name, group);
    this.#mode = (text, origin) => {
      const [, vrf] = /^(?:(?:ip )?vrf forwarding|use-vrf|vrf) (\S+)$/.exec(text) ?? [];
      const [, source] = /^(?:ip(?:v6)? tacacs )?source-interface (.+)/.exec(text) ?? [];
      const [, kind, target = '', options = ''] = /^(server name|server-private|server) (\S+)(.*)/.exec(text) ?? [];
      Object.assign(group.settings, given({ vrf, sourceInterface: source?.replace(' ', '') }));
      if (!kind) return Boolean(vrf ?? source);
      const member: Defined =
        kind === 'server name' ? { name: target, address: '', origin } : { address: target, origin };
      if (kind === 'server-private') member.name = '';
      group.members.push(member);
      return readOptions(options, this.dialect, member);
    };
    return true;
  }

  /** A member is a private server, or refers to one that may be defined further down. */
  #resolve(member: Defined): Defined | undefined {
    if (member.name === '') return member;
    const fits = ({ name, address, port = '49', vrf }: Defined): boolean =>
      member.name
        ? name === member.name
        : address === member.address && (member.port ?? port) === port && (member.vrf ?? vrf) === vrf;
    const server = this.#servers.find(fits);
    if (!server && !this.omissions.includes(member.origin))
      this.omissions.push(Object.assign(member.origin, { reason: 'no such server is defined' }));
    return server;
  }

  #membersOf(name: string): (readonly [Defined, Partial<SiteServer>])[] {
    if (name === 'tacacs+') return this.#servers.map((server) => [server, {}]);
    const { members = [], settings = {} } = this.#groups.get(name) ?? {};
    return members.flatMap((member) => this.#resolve(member) ?? []).map((server) => [server, settings]);
  }

  /** The default login list gives the order. Without any list that uses TACACS+, every server is taken for every service. */
  servers(): SiteServer[] {
    const lists = this.#lists
      .filter(({ groups }) => groups.some((name) => name === 'tacacs+' || this.#groups.has(name)))
      .sort((one, other) => SERVICES.indexOf(one.service) - SERVICES.indexOf(other.service) || one.rank - other.rank);
    const ruling = lists.filter((list) => list === lists.find(({ service }) => service === list.service));
    for (const list of lists)
      if (!ruling.includes(list))
        this.omissions.push({ ...list.origin, reason: `the model has one list for ${list.service}` });
    for (const { groups, origin } of ruling)
      if (/^(local|local-case|none|line|enable)$/.test(groups[0] ?? ''))
        this.omissions.push({ ...origin, reason: `that ${groups[0]} comes first` });
    const uses =
      ruling.length > 0
        ? ruling
        : SERVICES.map((service) => ({ service, groups: [...this.#groups.keys(), 'tacacs+'] }));
    const used = new Map<Defined, SiteServer>();
    for (const { service, groups } of uses)
      for (const [server, settings] of groups.flatMap((name) => this.#membersOf(name))) {
        const known = used.get(server) ?? { ...this.#defaults, ...settings, ...given(server) };
        if (settings.vrf !== undefined && settings.vrf !== known.vrf)
          this.omissions.push({ ...server.origin, reason: `its use in a second VRF, for ${service}` });
        known.sourceInterface ??=
          this.#sourceByVrf.get(known.vrf) ?? (this.dialect === 'eos' ? undefined : this.#sourceByVrf.get(undefined));
        used.set(server, { ...known, services: [...(known.services ?? []), service] });
      }
    const privates = [...this.#groups.values()].flatMap(({ members }) => members.filter(({ name }) => name === ''));
    for (const server of [...this.#servers, ...privates]) {
      const reason = server.usesTls
        ? 'it uses TLS, whose keys are not in the file; see "server add"'
        : !server.address
          ? 'it has no address'
          : used.has(server)
            ? ''
            : 'no method list that was carried over uses it';
      if (!reason) continue;
      used.delete(server);
      this.omissions.push({ ...server.origin, reason });
    }
    return [...used.values()];
  }
}

export function readCisco(lines: readonly string[], dialect: Dialect): Site {
  const reader = new Reader(dialect);
  let bannerEnd: string | undefined;
  lines.forEach((line, index) => {
    if (bannerEnd) {
      if (line.includes(bannerEnd)) bannerEnd = undefined;
      return;
    }
    const [isBanner, mark, rest = ''] = /^banner \S+(?: (\^C|\S)(.*))?/.exec(line) ?? [];
    if (isBanner && !(mark && rest.includes(mark))) bannerEnd = mark ?? 'EOF';
    else if (!isBanner)
      reader.read(
        line.replace(/^[\w.:/@-]+(\([\w+/.-]+\))?[#>] ?/, (_, mode = '') => (/config-/.test(mode) ? ' ' : '')),
        index + 1,
      );
  });
  return { servers: reader.servers(), omissions: reader.omissions };
}
