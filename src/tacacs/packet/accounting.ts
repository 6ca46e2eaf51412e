// Accounting bodies: RFC 8907, 7.1 and 7.2.
import { decodeTask, encodeTask, type Task } from './authorization.js';
import { BodyReader, type Family, joinBody, type ReplyFields, wideLength } from './body.js';
import { PacketType } from './frame.js';

export const RecordFlags = { start: 0x02, stop: 0x04, watchdog: 0x08, update: 0x0a } as const;
export const AcctStatus = { success: 1, error: 2, follow: 0x21 } as const;
const STATUSES = Object.values(AcctStatus);

export interface AccountingRecord extends Task {
  readonly flags: number;
}

export function encodeRecord(record: AccountingRecord): Buffer {
  return joinBody([record.flags], [encodeTask(record)]);
}

export function decodeRecord(body: Buffer): AccountingRecord {
  return { flags: new BodyReader(body).octet(), ...decodeTask(body.subarray(1)) };
}

export function encodeAccountingReply({ status, message, data }: ReplyFields): Buffer {
  return joinBody([...wideLength(message), ...wideLength(data), status], [message, data]);
}

export const accounting: Family<ReplyFields> = {
  type: PacketType.accounting,
  decodeReply(body) {
    const reader = new BodyReader(body);
    const [message, data, status] = [reader.wide(), reader.wide(), reader.status(STATUSES)];
    return reader.end({ status, message: reader.field(message), data: reader.field(data) });
  },
  outcome: ({ status }) => (status === AcctStatus.error ? 'error' : 'verdict'),
};
