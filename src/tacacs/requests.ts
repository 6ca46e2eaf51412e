export type AuthenticationType = 'ascii' | 'pap' | 'chap' | 'mschap' | 'mschapv2';
export type AuthenticationService = 'none' | 'login' | 'enable' | 'ppp' | 'pt' | 'rcmd' | 'x25' | 'nasi' | 'fwproxy';
export type AuthenticationMethod =
  'not-set' | 'none' | 'krb5' | 'line' | 'enable' | 'local' | 'tacacs-plus' | 'guest' | 'radius' | 'krb4' | 'rcmd';

export interface RequestBase {
  readonly user: string;
  /** The line that the user is on, such as `tty1` or `netconf`. */
  readonly port?: string;
  /** Where the user connects from. */
  readonly remoteAddress?: string;
  /** 0 to 15. Default 1, or 15 for `enable`. */
  readonly privilegeLevel?: number;
  /** Default `login`. */
  readonly service?: AuthenticationService;
  /** Asks only the server of this name, with no failover. */
  readonly server?: string;
  readonly signal?: AbortSignal;
}

export interface Prompt {
  readonly kind: 'user' | 'password' | 'data';
  /** The server's words, without control characters other than line feeds. */
  readonly message: string;
  /** False when the answer must not be shown as it is typed. */
  readonly echo: boolean;
  readonly server: string;
}

export interface AuthenticationRequest extends RequestBase {
  /** Default `login`. The other two are ASCII dialogues. */
  readonly action?: 'login' | 'enable' | 'change-password';
  /** Default `pap` for a login with a password and no `prompt`, otherwise `ascii`. */
  readonly type?: AuthenticationType;
  /** In a dialogue it answers the first request for the (old) password. */
  readonly password?: string;
  readonly newPassword?: string;
  /** Answers whatever the fields above do not. Returning `undefined` aborts the dialogue. */
  readonly prompt?: (prompt: Prompt) => string | undefined | Promise<string | undefined>;
  /** For the CHAP types, instead of `password`: a challenge and the response that a peer gave to it. */
  readonly challenge?: { readonly id: number; readonly challenge: Uint8Array; readonly response: Uint8Array };
}

export interface Result {
  /** The name of the server that answered. */
  readonly server: string;
  /** The server's message for the user; may be empty. */
  readonly message: string;
}

export interface AuthenticationResult extends Result {
  readonly status: 'pass' | 'fail';
}

export interface Argument {
  readonly name: string;
  readonly value: string;
  readonly mandatory: boolean;
}

export interface TaskRequest extends RequestBase {
  /** Each is `name=value` (mandatory) or `name*value` (optional), at most 255 bytes. */
  readonly args: readonly string[];
  /** How the user was authenticated. Default `tacacs-plus`. */
  readonly method?: AuthenticationMethod;
  readonly authenticationType?: AuthenticationType;
}

export interface AuthorizationRequest extends TaskRequest {
  /**
   * The mandatory arguments that the caller can act on, by name or as a test. Any other that the server
   * adds or changes fails the authorization (RFC 8907, 6.1).
   */
  readonly handles?: readonly string[] | ((argument: Argument) => boolean);
}

export interface AuthorizationResult extends Result {
  readonly status: 'pass' | 'fail';
  /** What is authorized: the request's arguments and the server's additions, or its replacements. */
  readonly args: readonly Argument[];
  /** True for PASS_REPL. */
  readonly replaced: boolean;
  /** The mandatory arguments that turned the server's pass into a failure. */
  readonly unhandled: readonly Argument[];
}

export interface AccountingRequest extends TaskRequest {
  /** `update` is a watchdog record whose arguments carry news; a server ignores those of a plain `watchdog`. */
  readonly record: 'start' | 'stop' | 'watchdog' | 'update';
}

export interface AccountingResult extends Result {
  /** `fail` is the deprecated FOLLOW reply. */
  readonly status: 'success' | 'fail';
}
