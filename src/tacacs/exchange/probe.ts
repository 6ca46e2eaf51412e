import { encodeTask } from '../packet/authorization.js';
import { taskOf } from './fields.js';

/** TACACS+ has no ping. This authorization asks for nothing that exists, and locks no account; any reply will do. */
export const PROBE_BODY = encodeTask(taskOf({ user: 'tacacs-agent-probe', method: 'none', args: ['service=probe'] }));
