import { celString, isOneOf, or, TRUE } from './literal';
import { memoized } from './memo';

/** Past this many string tests, one regular expression is cheaper. */
const MOST_STRING_TESTS = 4;

export function isExact(glob: string): boolean {
  return !/[*?]/.test(glob);
}

export function escapeRegex(text: string): string {
  return text.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&');
}

function regexOf(glob: string): string {
  return glob.replace(/\*|\?|[^*?]+/g, part => part === '*' ? '.*' : part === '?' ? '.' : escapeRegex(part));
}

const matcherOf = memoized(glob => new RegExp(`^${regexOf(glob)}$`, 'su'));

/** `*` is any text, line breaks included, and `?` is one code point. */
export function globMatches(glob: string, text: string): boolean {
  return isExact(glob) ? glob === text : matcherOf(glob).test(text);
}

function stringTest(subject: string, glob: string): string | undefined {
  const [, before, literal, after] = /^(\*?)([^*?]+)(\*?)$/.exec(glob) ?? [];
  const method = before && after ? 'contains' : before ? 'endsWith' : 'startsWith';
  return literal === undefined ? undefined : `${subject}.${method}(${celString(literal)})`;
}

/** CEL that holds when the string `subject` matches one of the globs. */
export function matchesAnyGlob(subject: string, globs: readonly string[]): string {
  const distinct = [...new Set(globs.map(glob => glob.replace(/\*+/g, '*')))];
  if (distinct.includes('*')) {
    return TRUE;
  }
  const names = distinct.filter(isExact);
  const patterns = distinct.filter(glob => !isExact(glob));
  const stringTests = patterns.flatMap(glob => stringTest(subject, glob) ?? []);
  const needsRegex = stringTests.length < patterns.length || patterns.length > MOST_STRING_TESTS;
  return or(
    ...names.length > 0 ? [isOneOf(subject, names)] : [],
    ...needsRegex ? [`${subject}.matches(${celString(`(?s)^(?:${patterns.map(regexOf).join('|')})$`)})`] : stringTests,
  );
}
