// The helper that pam_exec runs. It loads next to nothing, since each login starts it three times.
import { mkdirSync, readFileSync, unlinkSync, writeFileSync, writeSync } from 'node:fs';
import { callLoginPlane } from './login-socket.js';

/** pam_exec reports every failure alike. So a mark is left here when the stack may go on, and no mark is a refusal. */
const MARKS = '/run/tacacs-agent-pam';
const DEADLINE_MS = 60_000;
/** What sshd gives PAM in place of the password of a user whom it will refuse anyway. */
const FAKE_PASSWORD = '\b\n\r\x7fINCORRECT';
const TYPES = ['auth', 'account', 'open_session'] as const;

export interface PamRequest {
  readonly type: (typeof TYPES)[number];
  readonly user: string;
  readonly port?: string | undefined;
  readonly remoteAddress?: string | undefined;
  readonly password?: string | undefined;
  /** The process that uses PAM. */
  readonly pid: number;
}

export interface PamVerdict {
  /** `local` leaves it to the host's own modules. */
  readonly status: 'pass' | 'fail' | 'local';
  /** For the user. */
  readonly message?: string | undefined;
}

function removed(file: string): boolean {
  try {
    unlinkSync(file);
    return true;
  } catch {
    return false;
  }
}

async function verdictOf(socket: () => string, request: PamRequest): Promise<PamVerdict> {
  const { password } = request;
  if (password && FAKE_PASSWORD.repeat(password.length).startsWith(password)) return { status: 'fail' };
  const late = new Promise<never>((_, reject) => setTimeout(reject, DEADLINE_MS));
  try {
    return await Promise.race([callLoginPlane<PamVerdict>(socket(), 'Pam', request), late]);
  } catch {
    return { status: 'local' };
  }
}

/** Gives the exit status. `ask` succeeds for a pass; `unanswered`, run next, if there was no refusal either. */
export async function runPamHelper(step: string | undefined, socket: () => string): Promise<number> {
  const { PAM_TYPE, PAM_USER: user = '', PAM_TTY: port, PAM_RHOST: remoteAddress } = process.env;
  const type = TYPES.find((name) => name === PAM_TYPE);
  if (!type || (step !== 'ask' && step !== 'unanswered')) {
    writeSync(2, 'error: pam_exec runs this, as in the file that "tacacs-agent host setup" prints\n');
    return 2;
  }
  // A screen lock, say, cannot reach the agent, and has no rights to give away.
  if (process.geteuid?.() !== 0) return Number(step === 'ask');
  const mark = `${MARKS}/${process.ppid}-${type}-${Buffer.from(user).toString('hex', 0, 64)}`;
  const wasMarked = removed(mark);
  if (step === 'unanswered') return Number(!wasMarked);
  const password = type === 'auth' ? readFileSync(0, 'utf8').replace(/\0$/, '') : undefined;
  const { status, message } = await verdictOf(socket, { type, user, port, remoteAddress, password, pid: process.ppid });
  if (message) writeSync(1, `${message}\n`);
  if (type === 'open_session') return 0;
  if (status === 'local') {
    mkdirSync(MARKS, { recursive: true, mode: 0o700 });
    writeFileSync(mark, '');
  }
  return Number(status !== 'pass');
}
