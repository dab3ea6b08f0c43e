import { BOOL, Definitions, INT, LIST, method, STRING, WHOLE } from './definition';
import { fail } from '../runtime/failure';
import { matches, replaceFirst } from '../runtime/regex';
import { int, Uint, Value, wholeNumberOf } from '../runtime/values';

type Whole = bigint | Uint;

/** Positions count code points, although `size()` counts bytes. */
function position(value: Whole): number {
  const whole = wholeNumberOf(value)!;
  return whole < 0n ? fail('a position cannot be negative') : Number(whole);
}

/** A negative limit is none. */
function limitOf(value: Whole): number {
  const whole = int(wholeNumberOf(value)!);
  return whole < 0n ? Infinity : Number(whole);
}

function positionIn(text: string, unitIndex: number): bigint {
  return BigInt(unitIndex < 0 ? -1 : [...text.slice(0, unitIndex)].length);
}

function unitIndexOf(text: string, start: Whole): number | undefined {
  const characters = [...text];
  return position(start) < characters.length ? characters.slice(0, position(start)).join('').length : undefined;
}

function indexOf(text: string, part: string, start: Whole = 0n): bigint {
  const from = unitIndexOf(text, start);
  return from === undefined ? -1n : positionIn(text, text.indexOf(part, from));
}

function lastIndexOf(text: string, part: string, start?: Whole): bigint {
  const from = start === undefined ? Infinity : unitIndexOf(text, start);
  return from === undefined ? -1n : positionIn(text, text.lastIndexOf(part, from));
}

function split(text: string, separator: string, count: number): string[] {
  const parts = separator === '' ? ['', ...text, ''] : text.split(separator);
  if (count >= parts.length) {
    return parts;
  }
  return count === 0 ? [] : [...parts.slice(0, count - 1), parts.slice(count - 1).join(separator)];
}

function substring(text: string, start: Whole, end?: Whole): string {
  const characters = [...text];
  const last = end === undefined ? characters.length : position(end);
  return last < position(start) ? fail('the end lies before the start') : characters.slice(position(start), last).join('');
}

function join(items: readonly Value[], separator = ''): string {
  return items.every(item => typeof item === 'string') ? items.join(separator) : fail('join() needs a list of strings');
}

const LAST_OPTIONAL = { optional: 1 };

export const STRING_FUNCTIONS: Definitions = {
  startsWith: method([STRING, STRING], BOOL, (text: string, prefix: string) => text.startsWith(prefix), { argumentStandsIn: true }),
  endsWith: method([STRING, STRING], BOOL, (text: string, suffix: string) => text.endsWith(suffix), { argumentStandsIn: true }),
  matches: method([STRING, STRING], BOOL, matches, { argumentStandsIn: true }),
  regexReplace: method([STRING, STRING, STRING], STRING, replaceFirst),
  charAt: method([STRING, WHOLE], STRING, (text: string, at: Whole) => [...text][position(at)] ?? fail('no character there')),
  indexOf: method([STRING, STRING, WHOLE], INT, indexOf, LAST_OPTIONAL),
  lastIndexOf: method([STRING, STRING, WHOLE], INT, lastIndexOf, LAST_OPTIONAL),
  join: method([LIST, STRING], STRING, join, LAST_OPTIONAL),
  lowerAscii: method([STRING], STRING, (text: string) => text.replace(/[A-Z]+/g, run => run.toLowerCase())),
  upperAscii: method([STRING], STRING, (text: string) => text.replace(/[a-z]+/g, run => run.toUpperCase())),
  trim: method([STRING], STRING, (text: string) => text.replace(/^\p{White_Space}+|\p{White_Space}+$/gu, '')),
  stripPrefix: method([STRING, STRING], STRING, (text: string, prefix: string) => text.startsWith(prefix) ? text.slice(prefix.length) : text),
  stripSuffix: method([STRING, STRING], STRING, (text: string, end: string) => text.endsWith(end) ? text.slice(0, text.length - end.length) : text),
  split: method([STRING, STRING, WHOLE], LIST, (text: string, by: string, count: Whole = -1n) => split(text, by, limitOf(count)), LAST_OPTIONAL),
  substring: method([STRING, WHOLE, WHOLE], STRING, substring, LAST_OPTIONAL),
  replace: method(
    [STRING, STRING, STRING, WHOLE], STRING,
    (text: string, from: string, to: string, count: Whole = -1n) => split(text, from, limitOf(count) + 1).join(to), LAST_OPTIONAL),
};
