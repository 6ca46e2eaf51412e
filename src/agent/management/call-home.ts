import { type CallHome, callHome, type SocketServer } from '../../netconf/call-home.js';
import type { Logger } from '../log.js';
import type { Controller } from '../settings.js';

export function keepCalling(server: SocketServer, controller: Controller, log: Logger): CallHome {
  return callHome(server, {
    ...controller,
    onEvent: ({ type, ...details }) =>
      log[type === 'connected' ? 'info' : 'warn']({ ...controller, ...details }, `Call Home ${type}`),
  });
}
