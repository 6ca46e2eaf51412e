// Cisco IOS, IOS-XE and NX-OS, and Arista EOS: servers, their groups, and the method lists that use those.
import { isIPv6 } from 'node:net';
import { SERVICES } from '../../../tacacs/services.js';
import type { Service } from '../../../tacacs/settings.js';
import { type Dialect, readOptions } from './cisco-options.js';
import { given, type Omission, type Site, type SiteServer } from './site.js';

interface Defined extends SiteServer {
  readonly origin: Omission;
}

interface Group {
  readonly members: Defined[];
  readonly settings: Partial<SiteServer>;
  /** What `ipv6` lines set, for the members with such an address. */
  readonly ipv6Settings: Partial<SiteServer>;
}

/** Takes a line of a sub-mode, and says whether it was carried over. */
type Mode = (text: string, origin: Omission, indent: number) => boolean;

/** What belongs to the mode above even when a capture has lost the indentation. */
const SUBCOMMAND =
  /^(address|port|key(?! chain| config-key)|timeout|single-connection|server|server-private|use-vrf|source-interface|(ip |ipv6 )?vrf forwarding|action-type)( |$)/;
/** Other lines that merely mention TACACS+ may hold secrets of their own, and are not repeated. */
const OURS = /^(no )?(tacacs|(aaa|ip|ipv6|feature) .*tacacs)/;
const METHOD_LIST = /^aaa (authentication|authorization|accounting) (commands (?:all|[\d,-]+)|\S+) (\S+) ?(.*)/;

/** The default VRF may be named or left out. */
const vrfOf = (name: string | undefined): string | undefined => (name === 'default' ? undefined : name);

class Reader {
  readonly omissions: Omission[] = [];
  readonly #servers: Defined[] = [];
  readonly #groups = new Map<string, Group>();
  readonly #defaults: Partial<SiteServer> = {};
  readonly #sourceByVrf = new Map<string | undefined, string>();
  readonly #lists: { service: Service; rank: number; groups: string[]; origin: Omission }[] = [];
  #mode: Mode | undefined;
  #modeIndent = 0;

  constructor(private readonly dialect: Dialect) {}

  read(raw: string, line: number): void {
    const origin = { line, text: raw.trim() };
    const { text } = origin;
    const indent = raw.search(/\S/);
    // A "!" that is indented further than the mode's first line ends only a mode within it.
    if (/^(!.+)?$/.test(text) || (text === '!' && indent > this.#modeIndent)) return;
    const isInside = !/^(!|exit|end|tacacs.*|aaa .*)$/.test(text) && (/^\s/.test(raw) || SUBCOMMAND.test(text));
    if (!isInside) this.#mode = undefined;
    if (!this.#mode) this.#modeIndent = indent;
    const isOurs = this.#mode !== undefined || OURS.test(text);
    if (!(this.#mode ? this.#mode(text, origin, indent) : this.#command(text, origin)) && isOurs)
      this.omissions.push(origin);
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
    if (source) return Boolean(this.#sourceByVrf.set(vrfOf(vrf ?? laterVrf), source.replace(' ', '')));
    const [, service, kind = '', list, methods = ''] = METHOD_LIST.exec(text) ?? [];
    if (!service) return text === 'feature tacacs+';
    const rank = (/^(login|exec|default)$/.test(kind) ? 0 : 2) + (list === 'default' || kind === 'default' ? 0 : 1);
    const groups = methods.split(' ');
    this.#lists.push({ service: service as Service, rank, groups, origin });
    // IOS may print an accounting list's methods on the lines below.
    if (service === 'accounting' && !methods) this.#mode = (below) => groups.push(...below.split(' ')) > 0;
    return true;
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
      (this.dialect === 'nxos' || (known.port === server.port && vrfOf(known.vrf) === vrfOf(server.vrf)));
    const defined = Object.assign(this.#define(server, isSame), given(server));
    // IOS XR has the options on the lines below.
    if (this.dialect === 'ios') this.#mode = (text) => readOptions(text, this.dialect, defined);
    return isWhole;
  }

  #enterServer(server: Defined): true {
    this.#mode = (text) => {
      const [, address] = /^address (?:ipv4|ipv6|fqdn) (\S+)$/.exec(text) ?? [];
      if (address) server.address = address;
      return address !== undefined || readOptions(text, this.dialect, server);
    };
    return true;
  }

  #enterGroup(name: string): true {
    const group = this.#groups.get(name) ?? { members: [], settings: {}, ipv6Settings: {} };
    this.#groups.set(name, group);
    let memberIndent = Infinity;
    this.#mode = (text, origin, indent) => {
      const last = group.members.at(-1);
      // IOS XR has a private server's options on the lines below it.
      if (last?.name === '' && indent > memberIndent) return readOptions(text, this.dialect, last);
      const [, vrf] = /^(?:(?:ip |ipv6 )?vrf forwarding|use-vrf|vrf) (\S+)$/.exec(text) ?? [];
      const [, source] = /^(?:ip(?:v6)? tacacs )?source-interface (.+)/.exec(text) ?? [];
      const [, timeout] = /^timeout (\S+)$/.exec(text) ?? [];
      const [, kind, target = '', options = ''] = /^(server name|server-private|server) (\S+)(.*)/.exec(text) ?? [];
      const settings = text.startsWith('ipv6 ') ? group.ipv6Settings : group.settings;
      Object.assign(settings, given({ vrf, timeout, sourceInterface: source?.replace(' ', '') }));
      // Without indentation, nothing tells the group's lines from a member's.
      memberIndent = kind && indent > 0 ? indent : Infinity;
      if (!kind) return Boolean(vrf ?? source ?? timeout);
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
        : address === member.address && (member.port ?? port) === port && vrfOf(member.vrf ?? vrf) === vrfOf(vrf);
    const fitting = this.#servers.filter(fits);
    // In EOS, a member that names no VRF is the host in the default one.
    const server = fitting.find(({ vrf }) => vrfOf(vrf) === vrfOf(member.vrf)) ?? fitting[0];
    if (!server && !this.omissions.includes(member.origin))
      this.omissions.push(Object.assign(member.origin, { reason: 'no such server is defined' }));
    return server;
  }

  #membersOf(name: string): (readonly [Defined, Partial<SiteServer>])[] {
    if (name === 'tacacs+') return this.#servers.map((server) => [server, {}]);
    const { members = [], settings = {}, ipv6Settings = {} } = this.#groups.get(name) ?? {};
    return members
      .flatMap((member) => this.#resolve(member) ?? [])
      .map((server) => [server, isIPv6(server.address) ? { ...settings, ...ipv6Settings } : settings]);
  }

  /** The default login list gives the order. Without any list that uses TACACS+, every server is taken for every service. */
  servers(): SiteServer[] {
    const lists = this.#lists
      .filter(({ groups }) => groups.some((name) => name === 'tacacs+' || this.#groups.has(name)))
      .sort((one, other) => SERVICES.indexOf(one.service) - SERVICES.indexOf(other.service) || one.rank - other.rank);
    const chosen = lists.filter((list) => list === lists.find(({ service }) => service === list.service));
    for (const list of lists)
      if (!chosen.includes(list))
        this.omissions.push({ ...list.origin, reason: `the model has one list for ${list.service}` });
    for (const { groups, origin } of chosen)
      if (/^(local|local-case|none|line|enable)$/.test(groups[0] ?? ''))
        this.omissions.push({ ...origin, reason: `that ${groups[0]} comes first` });
    const uses =
      chosen.length > 0
        ? chosen
        : SERVICES.map((service) => ({ service, groups: [...this.#groups.keys(), 'tacacs+'] }));
    const used = new Map<Defined, SiteServer>();
    for (const { service, groups } of uses)
      for (const [server, settings] of groups.flatMap((name) => this.#membersOf(name))) {
        const known = used.get(server) ?? { ...this.#defaults, ...settings, ...given(server) };
        if (settings.vrf !== undefined && settings.vrf !== known.vrf)
          this.omissions.push({ ...server.origin, reason: `its use in a second VRF, for ${service}` });
        known.sourceInterface ??=
          this.#sourceByVrf.get(vrfOf(known.vrf)) ??
          (this.dialect === 'eos' ? undefined : this.#sourceByVrf.get(undefined));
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
