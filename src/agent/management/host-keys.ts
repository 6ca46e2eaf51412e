// Host keys for clients that have no Ed25519. They are made when first needed, so that no start waits for RSA.
import { createPrivateKey, generateKeyPair, type KeyPairKeyObjectResult } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { writeFileDurably } from '../../datastore/files.js';
import { formatPublicKey, sshPublicKeyOf } from '../../netconf/ssh/keys.js';
import { systemReason } from '../../text/wording.js';
import { FILES } from '../state-dir.js';
import type { AgentContext } from './context.js';

const generate = promisify(generateKeyPair);

export async function moreHostKeys({ stateDir, log }: AgentContext): Promise<string[]> {
  const load = async (
    name: string,
    type: 'sec1' | 'pkcs1',
    make: () => Promise<KeyPairKeyObjectResult>,
  ): Promise<string[]> => {
    const file = join(stateDir, name);
    try {
      if (!existsSync(file)) writeFileDurably(file, (await make()).privateKey.export({ format: 'pem', type }));
      const key = createPrivateKey(readFileSync(file));
      if (!existsSync(`${file}.pub`)) writeFileDurably(`${file}.pub`, `${formatPublicKey(sshPublicKeyOf(key))}\n`);
      return [String(key.export({ format: 'pem', type }))];
    } catch (error) {
      log.error({ file, reason: systemReason(error) }, 'this host key is not offered');
      return [];
    }
  };
  const keys = await Promise.all([
    load(FILES.ecdsaHostKey, 'sec1', () => generate('ec', { namedCurve: 'P-256' })),
    load(FILES.rsaHostKey, 'pkcs1', () => generate('rsa', { modulusLength: 2048 })),
  ]);
  return keys.flat();
}
