import type { TacacsClient } from '../../tacacs/client.js';
import { messageOf } from '../../tacacs/errors.js';
import { startRelay } from '../../tacacs/relay.js';
import { decodeText } from '../../text/decode.js';
import { formatAddress, parseAddress } from '../address.js';
import { readNamedFile, StartError } from '../errors.js';
import type { Service } from '../service.js';
import type { Settings } from '../settings.js';

export async function serveRelay(
  client: TacacsClient,
  { listen, secretFile }: NonNullable<Settings['relay']>,
): Promise<Service & { readonly secret: string }> {
  const { host, port } = parseAddress(listen);
  const secret = decodeText(readNamedFile(secretFile, "relay's secret file"), secretFile).replace(/[\r\n]+$/, '');
  try {
    const relay = await startRelay(client, { address: host, port, secret });
    return { secret, listening: { relay: formatAddress({ host, port: relay.port }) }, close: () => relay.close() };
  } catch (error) {
    throw new StartError(`the relay cannot start on ${listen}: ${messageOf(error)}`);
  }
}
