// Accounting: RFC 8907, 7.
import type { Exchange } from '../net/pool.js';
import { Session } from '../net/session.js';
import { AcctStatus, accounting, encodeRecord, RecordFlags } from '../packet/accounting.js';
import { VERSION_DEFAULT } from '../packet/frame.js';
import type { AccountingRequest, AccountingResult } from '../requests.js';
import { displayText } from '../text.js';
import { codeFor, taskOf, withinLimit } from './fields.js';

/** The arguments that are for accounting only, which must come before the others (RFC 8907, 8.3). */
const LEADING = /^(task_id|(start|stop|elapsed)_time|timezone|event|reason|(bytes|paks)(_in|_out)?|err_msg)[=*]/;
const rank = (argument: Buffer): number => (LEADING.test(argument.toString()) ? 0 : 1);

export function accountingExchange(request: AccountingRequest): Exchange<AccountingResult> {
  const [flags, task] = [codeFor('record', RecordFlags, request.record), taskOf(request)];
  const body = withinLimit(encodeRecord({ flags, ...task, args: [...task.args].sort((a, b) => rank(a) - rank(b)) }));
  return async (pool, signal) => {
    const reply = await new Session(pool, accounting, VERSION_DEFAULT, signal).send(body);
    const status = reply.status === AcctStatus.success ? 'success' : 'fail';
    return { status, server: pool.target.settings.name, message: displayText(reply.message) };
  };
}
