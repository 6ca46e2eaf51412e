// The calling side of the login plane's socket. It loads little, since every login of the host starts it anew.
import { connect } from 'node:net';
import { encodeMessage, MessageReader, type Parameters, type Reply } from './varlink.js';

export const LOGIN_INTERFACE = 'io.tacacs-agent.Login';
export const MAX_CALL_BYTES = 256 * 1024;
/** The agent gives a sign of life this often while it waits for its servers, however long their timeouts are. */
export const SIGN_OF_LIFE_MS = 1000;
const MAX_SILENCE_MS = 5 * SIGN_OF_LIFE_MS;

/** Rejects with the socket's error, or if the agent is silent, as it is when it has been stopped. */
export function callLoginPlane<Result>(path: string, method: string, parameters: object): Promise<Result> {
  return new Promise((resolve, reject) => {
    const reader = new MessageReader(4 * MAX_CALL_BYTES);
    const socket = connect(path).on('error', reject);
    socket.on('close', () => reject(new Error('it closed the connection')));
    socket.setTimeout(MAX_SILENCE_MS, () =>
      socket.destroy(new Error(`no sign of life in ${MAX_SILENCE_MS / 1000} seconds`)),
    );
    socket.on('data', (chunk: Buffer) => {
      try {
        reader.push(chunk);
        for (let reply: Reply | undefined = reader.next(); reply; reply = reader.next()) {
          if (reply.error !== undefined) throw new Error(reply.error);
          if (reply.continues) continue;
          resolve(reply.parameters as Result);
          socket.destroy();
        }
      } catch (error) {
        socket.destroy(error as Error);
      }
    });
    socket.write(
      encodeMessage({ method: `${LOGIN_INTERFACE}.${method}`, parameters: parameters as Parameters, more: true }),
    );
  });
}
