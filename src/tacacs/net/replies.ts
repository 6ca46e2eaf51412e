// Checks a reply against its session, and puts into words the ways in which one fails to come.
import { messageOf } from '../errors.js';
import { Fault } from '../fault.js';
import type { ReplyFields } from '../packet/body.js';
import { obfuscate, type Packet, UNENCRYPTED } from '../packet/frame.js';
import type { Step } from '../status.js';
import { type Target, timeoutOf } from '../table.js';
import type { Session } from './session.js';

const CHECK_SECRET = 'Set the same shared secret here and on the server.';
const SILENCE: Readonly<Record<Step, readonly [string, string]>> = {
  lookup: ['the name lookup did not finish', 'Check the DNS settings, or give an IP address.'],
  connect: ['the connection was not accepted', 'Check the address, the routing table and any firewall.'],
  handshake: ['the TLS handshake did not finish', 'Check that this port speaks TLS; the usual one is 300.'],
  identity: ['the identity check did not finish', 'Raise the timeout.'],
  exchange: [
    'the server did not reply',
    "See the server's log, check whether this port expects TLS, or raise the timeout.",
  ],
};

export function unreadable(why: string): Fault {
  const advice = 'Check that this port is a TACACS+ server, and whether it expects TLS.';
  return new Fault('exchange', `the server's reply cannot be used: ${why}`, advice);
}

export function timedOut(step: Step, { settings }: Target): Fault {
  const [what, advice] = SILENCE[step];
  return new Fault(step, `timed out: ${what} within ${timeoutOf(settings) / 1000} s`, advice);
}

export function closedEarly({ credentials }: Target, neverSpoke: boolean): Fault {
  const suspects = credentials ? 'accepts its credentials' : 'has the same shared secret, and does not expect TLS';
  const advice = neverSpoke ? `Check that the server knows this client and ${suspects}.` : "See the server's log.";
  return new Fault('exchange', 'the server closed the connection without replying', advice);
}

/** RFC 8907, 10.5.2 and RFC 9887, 4: the wrong flag is a refusal, whatever else is wrong with the packet. */
export function requireExpectedFlag(packet: Packet, secret: Buffer | undefined): void {
  const inClear = (packet.flags & UNENCRYPTED) !== 0;
  if (secret && inClear)
    throw new Fault('exchange', 'the server replied in clear text, which counts as a refusal', CHECK_SECRET, {
      refusal: true,
    });
  if (!secret && !inClear) {
    const advice = 'Turn obfuscation off for TLS clients on the server (RFC 9887, section 4).';
    throw new Fault('exchange', 'the server sent an obfuscated reply over TLS, which counts as a refusal', advice, {
      refusal: true,
    });
  }
}

export function readReply(packet: Packet, session: Session, secret: Buffer | undefined): ReplyFields {
  requireExpectedFlag(packet, secret);
  const expected = session.body !== undefined && packet.sequence === session.sequence + 1;
  if (!expected) throw unreadable('it is out of sequence');
  if (packet.type !== session.family.type) throw unreadable('it is of the wrong type');
  if (packet.body.length === 0) throw unreadable('it is empty, which means that the request was not understood');
  if (secret) obfuscate(packet, packet.body, secret);
  try {
    return session.family.decodeReply(packet.body);
  } catch (error) {
    if (!secret) throw unreadable(messageOf(error));
    throw new Fault('exchange', 'the reply decodes to noise: the shared secret probably does not match', CHECK_SECRET);
  }
}
