// The lab server's users, and its answers to their requests.
import { CHAP_SIZES, type ChapType, chapResponse } from '../tacacs/exchange/chap.js';
import { AcctStatus, decodeRecord, encodeAccountingReply, RecordFlags } from '../tacacs/packet/accounting.js';
import {
  Action,
  AuthenService,
  AuthenStatus,
  AuthenType,
  decodeStart,
  encodeAuthenticationReply,
  type Start,
} from '../tacacs/packet/authentication.js';
import { AuthorStatus, decodeTask, encodeAuthorizationReply } from '../tacacs/packet/authorization.js';
import { EMPTY, type Origin } from '../tacacs/packet/body.js';
import { MalformedPacket, PacketType } from '../tacacs/packet/frame.js';
import { errorBody, type IncomingSession } from '../tacacs/responder.js';

const MAX_RECORDS = 10_000;
const CHAP_TYPES: readonly ChapType[] = ['chap', 'mschap', 'mschapv2'];

export interface LabUser {
  readonly password: string;
  /** Default 1. It is sent as `priv-lvl` when a shell is authorized, and is the most that `enable` grants. */
  readonly privilegeLevel?: number;
  /** Default: `password`. */
  readonly enablePassword?: string;
  /** The values of `cmd` that are authorized. Default: any. */
  readonly commands?: readonly string[];
  /** Further arguments for each authorization that passes. */
  readonly args?: readonly string[];
}

export interface LabRequest {
  readonly user: string;
  readonly port: string;
  readonly remoteAddress: string;
  readonly privilegeLevel: number;
}

export interface LabRecord extends LabRequest {
  readonly record: string;
  readonly args: readonly string[];
}

/** Gives the answer, or `undefined` if the client aborted. */
type Ask = (status: number, text: string) => Promise<string | undefined>;

function requestOf({ user, port, remoteAddress, privilegeLevel }: Origin): LabRequest {
  return { user: String(user), port: String(port), remoteAddress: String(remoteAddress), privilegeLevel };
}

function answersChallenge(type: ChapType, { data, user }: Start, password: string): boolean {
  const sizes = CHAP_SIZES[type];
  const [challenge, response] = [data.subarray(1, -sizes.response), data.subarray(-sizes.response)];
  if (type === 'chap' ? challenge.length < 8 : challenge.length !== sizes.challenge) return false;
  const peerChallenge = response.subarray(0, 16);
  const expected = chapResponse(type, { id: data.readUInt8(0), challenge, user, peerChallenge }, password);
  const from = type === 'mschap' ? 24 : 0;
  return expected.subarray(from).equals(response.subarray(from));
}

export class Directory {
  readonly users: Map<string, LabUser>;
  /** The latest accounting records, oldest first. */
  readonly records: LabRecord[] = [];

  constructor(
    users: Readonly<Record<string, LabUser>>,
    private readonly onRequest: (request: LabRequest | LabRecord) => void,
  ) {
    this.users = new Map(Object.entries(users));
  }

  async respond(session: IncomingSession): Promise<Buffer | undefined> {
    const { type, body } = session.request;
    if (type === PacketType.authorization) return this.#authorize(body);
    if (type === PacketType.accounting) return this.#account(body);
    if (type !== PacketType.authentication) throw new MalformedPacket('its type is unknown');
    const passed = await this.#authenticate(decodeStart(body), async (status, text) => {
      const noEcho = status !== AuthenStatus.getUser;
      return (await session.ask({ status, noEcho, message: Buffer.from(text), data: EMPTY }))?.answer.toString();
    });
    if (passed === undefined) return undefined;
    const status = passed ? AuthenStatus.pass : AuthenStatus.fail;
    return encodeAuthenticationReply({ status, noEcho: false, message: EMPTY, data: EMPTY });
  }

  async #authenticate(start: Start, ask: Ask): Promise<boolean | undefined> {
    this.onRequest(requestOf(start));
    if (start.authenticationType === AuthenType.ascii) return this.#converse(start, ask);
    const user = this.users.get(String(start.user));
    if (!user || start.action !== Action.login || start.service === AuthenService.enable) return false;
    if (start.authenticationType === AuthenType.pap) return String(start.data) === user.password;
    const type = CHAP_TYPES.find((name) => AuthenType[name] === start.authenticationType);
    return type !== undefined && answersChallenge(type, start, user.password);
  }

  async #converse(start: Start, ask: Ask): Promise<boolean | undefined> {
    const name = String(start.user) || (await ask(AuthenStatus.getUser, 'Username: '));
    if (name === undefined) return undefined;
    if (start.action === Action.changePassword) return this.#changePassword(name, ask);
    const password = await ask(AuthenStatus.getPassword, 'Password: ');
    if (password === undefined) return undefined;
    const user = this.users.get(name);
    if (!user || start.action !== Action.login) return false;
    if (start.service !== AuthenService.enable) return password === user.password;
    return password === (user.enablePassword ?? user.password) && start.privilegeLevel <= (user.privilegeLevel ?? 1);
  }

  async #changePassword(name: string, ask: Ask): Promise<boolean | undefined> {
    const old = await ask(AuthenStatus.getData, 'Old password: ');
    if (old === undefined) return undefined;
    const user = this.users.get(name);
    if (!user || old !== user.password) return false;
    const password = await ask(AuthenStatus.getPassword, 'New password: ');
    if (password === undefined) return undefined;
    const again = await ask(AuthenStatus.getPassword, 'New password again: ');
    if (again === undefined) return undefined;
    if (password === '' || again !== password) return false;
    this.users.set(name, { ...user, password });
    return true;
  }

  #authorize(body: Buffer): Buffer {
    const task = decodeTask(body);
    this.onRequest(requestOf(task));
    const user = this.users.get(String(task.user));
    const commandArgument = task.args.map(String).find((text) => /^cmd[=*]/.test(text));
    const command = commandArgument?.slice('cmd='.length);
    const allowed = user !== undefined && (!command || (user.commands?.includes(command) ?? true));
    const granted = allowed ? [...(command ? [] : [`priv-lvl=${user.privilegeLevel ?? 1}`]), ...(user.args ?? [])] : [];
    const status = allowed ? AuthorStatus.passAdd : AuthorStatus.fail;
    return encodeAuthorizationReply({ status, message: EMPTY, data: EMPTY, args: granted.map((a) => Buffer.from(a)) });
  }

  #account(body: Buffer): Buffer {
    const task = decodeRecord(body);
    const kind = Object.entries(RecordFlags).find(([, flags]) => flags === (task.flags & 0x0e))?.[0];
    if (kind === undefined) return errorBody(PacketType.accounting, 'these flags are not valid');
    const record = { ...requestOf(task), record: kind, args: task.args.map(String) };
    if (this.records.push(record) > MAX_RECORDS) this.records.shift();
    this.onRequest(record);
    return encodeAccountingReply({ status: AcctStatus.success, message: EMPTY, data: EMPTY });
  }
}
