// A NETCONF server on loopback whose every reply a test writes.
import { FrameDecoder, frame } from '../../dist/netconf/framing.js';
import { fingerprint } from '../../dist/netconf/ssh/keys.js';
import { NETCONF } from './instances.js';
import { hostKey, startServer } from './ssh.js';

/** `answer` gives the content of the reply to an operation. Returns the options to log in, password on standard input. */
export async function scriptedServer(t, { offers = [], answer, trusted = hostKey }) {
  const onChannel = (stream) => {
    const decoder = new FrameDecoder(1 << 20);
    const send = (xml) => stream.write(frame(xml, 'end-of-message'));
    const capabilities = ['urn:ietf:params:netconf:base:1.0', ...offers]
      .map((uri) => `<capability>${uri}</capability>`)
      .join('');
    send(`<hello xmlns="${NETCONF}"><capabilities>${capabilities}</capabilities><session-id>1</session-id></hello>`);
    stream.on('data', (bytes) => {
      decoder.push(bytes);
      for (let xml = decoder.next(); xml !== undefined; xml = decoder.next()) {
        const operation = /^<rpc [^>]*><([\w-]+)/.exec(xml)?.[1];
        if (operation) send(`<rpc-reply xmlns="${NETCONF}">${answer(operation, xml)}</rpc-reply>`);
      }
    });
  };
  const { port } = await startServer(t, { onChannel });
  return ['--server', `alice@127.0.0.1:${port}`, '--host-key', fingerprint(trusted.blob), '--password-file', '-'];
}
