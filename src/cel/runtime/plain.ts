import { toJson } from './json';
import { parseTimestamp } from './time';
import { CelMap, Headers, isBytes, isList, ordinary, Secret, Timestamp, Unknown, Url, Value, wholeNumberOf } from './values';

type Field = Value | Unknown;
type Conversion = (plain: never) => Field;

const bytes = (body: string | Uint8Array) => typeof body === 'string' ? Buffer.from(body) : body;
const time = (moment: string | Date) => typeof moment === 'string' ? parseTimestamp(moment) : fromPlain(moment);
const url = (text: string) => new Url(text);
const secret = (text: string) => new Secret(text);
const headers = (plain: Record<string, string | string[] | Unknown>) => new Headers(
  new Map(Object.entries(plain).map(([name, value]) => [name.toLowerCase(), typeof value === 'string' ? [value] : value])));

/** The fields that are more than JSON in the proxy. */
const SPECIAL_FIELDS: Record<string, Record<string, Conversion> | undefined> = {
  request: { body: bytes, bodyPrefix: bytes, headers, startTime: time, endTime: time, uri: url, pathAndQuery: url },
  response: { body: bytes, bodyPrefix: bytes, headers },
  source: { connectHeaders: headers },
  apiKey: { key: secret },
  jwt: { rawToken: secret },
};

/** A whole number becomes an int, as a claim's does. Values of the interpreter pass as they are. */
export function fromPlain(plain: unknown, variable?: string): Field {
  if (typeof plain === 'number') {
    return Number.isSafeInteger(plain) ? BigInt(plain) : plain;
  }
  if (typeof plain !== 'object' || plain === null) {
    return (plain ?? null) as Value;
  }
  if (Array.isArray(plain)) {
    return plain.map(item => fromPlain(item) as Value);
  }
  if (Object.prototype.toString.call(plain) === '[object Date]') {
    return new Timestamp(BigInt((plain as Date).getTime()) * 1_000_000n);
  }
  const prototype = Object.getPrototypeOf(plain);
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null) {
    return plain as Field;
  }
  const special = variable === undefined ? undefined : SPECIAL_FIELDS[variable];
  const convert = (key: string, value: unknown) =>
    special && Object.hasOwn(special, key) && !(value instanceof Unknown) ? special[key](value as never) : fromPlain(value);
  const present = Object.entries(plain).filter(([, value]) => value !== undefined);
  return new CelMap(present.map(([key, value]) => [key, convert(key, value)]));
}

/** Whole numbers become numbers where that is exact, maps become objects, and times and addresses their text. */
export function toPlain(input: Value): unknown {
  const value = ordinary(input);
  const whole = wholeNumberOf(value);
  if (whole !== undefined) {
    return Number.isSafeInteger(Number(whole)) ? Number(whole) : whole;
  }
  if (isList(value)) {
    return value.map(toPlain);
  }
  if (value instanceof CelMap) {
    return Object.fromEntries(value.entries().map(([key, item]) => [String(toPlain(key)), toPlain(item)]));
  }
  return typeof value !== 'object' || isBytes(value) ? value : JSON.parse(toJson(value));
}
