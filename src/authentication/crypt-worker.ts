// The thread that computes password digests, one message at a time and in order.
import { parentPort } from 'node:worker_threads';
import { type ShaCryptSetting, shaCrypt } from './sha-crypt.js';

parentPort?.on('message', ({ password, setting }: { password: string; setting: ShaCryptSetting }) => {
  parentPort?.postMessage(shaCrypt(password, setting));
});
