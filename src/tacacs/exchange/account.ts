// Accounting: RFC 8907, 7.
import type { Exchange } from '../net/pool.js';
import { Session } from '../net/session.js';
import { AcctStatus, accounting, encodeRecord, RecordFlags } from '../packet/accounting.js';
import { VERSION_DEFAULT } from '../packet/frame.js';
import type { AccountingRequest, AccountingResult } from '../requests.js';
import { displayText } from '../text.js';
import { codeFor, taskOf, withinLimit } from './fields.js';

export function accountingExchange(request: AccountingRequest): Exchange<AccountingResult> {
  const body = withinLimit(encodeRecord({ flags: codeFor('record', RecordFlags, request.record), ...taskOf(request) }));
  return async (pool, signal) => {
    const reply = await new Session(pool, accounting, VERSION_DEFAULT, signal).send(body);
    const status = reply.status === AcctStatus.success ? 'success' : 'fail';
    return { status, server: pool.target.settings.name, message: displayText(reply.message) };
  };
}
