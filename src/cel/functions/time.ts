import { Definition, Definitions, either, fn, INT } from './definition';
import { fail } from '../runtime/failure';
import { localDate, parseDuration, parseTimestamp } from '../runtime/time';
import { Duration, NANOS_PER_SECOND, Timestamp } from '../runtime/values';

const MILLIS_PER_DAY = 86_400_000;

function toTimestamp(value: string | bigint | Timestamp): Timestamp {
  return typeof value === 'string' ? parseTimestamp(value) : typeof value === 'bigint' ? new Timestamp(value * NANOS_PER_SECOND) : value;
}

/** A part of a timestamp, or with `unit` also the whole length of a duration in that unit. */
function part(read: (date: Date) => number, unit?: bigint): Definition {
  return either([unit ? ['timestamp', 'duration'] : ['timestamp']], INT, (value: Timestamp | Duration) => {
    if (value instanceof Duration) {
      return BigInt.asIntN(32, value.nanos / unit!);
    }
    const number = read(localDate(value));
    return Number.isNaN(number) ? fail('timestamp out of range') : BigInt(number);
  });
}

export const TIME_FUNCTIONS: Definitions = {
  timestamp: fn([['string', 'int', 'timestamp']], ['timestamp'], toTimestamp),
  duration: fn([['string', 'duration']], ['duration'], (value: string | Duration) => typeof value === 'string' ? parseDuration(value) : value),
  getFullYear: part(date => date.getUTCFullYear()),
  getMonth: part(date => date.getUTCMonth()),
  getDayOfYear: part(date => (date.getTime() - new Date(date).setUTCMonth(0, 1)) / MILLIS_PER_DAY),
  getDayOfMonth: part(date => date.getUTCDate() - 1),
  getDate: part(date => date.getUTCDate()),
  getDayOfWeek: part(date => date.getUTCDay()),
  getHours: part(date => date.getUTCHours(), 3600n * NANOS_PER_SECOND),
  getMinutes: part(date => date.getUTCMinutes(), 60n * NANOS_PER_SECOND),
  getSeconds: part(date => date.getUTCSeconds(), NANOS_PER_SECOND),
  getMilliseconds: part(date => date.getUTCMilliseconds(), 1_000_000n),
};
