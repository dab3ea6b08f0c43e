import { celString, FALSE, isOneOf, or, TRUE } from './literal';
import { memoized } from './memo';

/** Past this many string tests, one regular expression is cheaper. */
const MOST_STRING_TESTS = 4;

export function isExact(glob: string): boolean {
  return !glob.includes('*') && !glob.includes('?');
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

/** The method call that tests for a glob with stars only at its ends. */
const stringTestOf = memoized((glob): string | undefined => {
  const [, before, literal, after] = /^(\**)([^*?]+)(\**)$/.exec(glob) ?? [];
  const method = before && after ? 'contains' : before ? 'endsWith' : 'startsWith';
  return literal === undefined ? undefined : `.${method}(${celString(literal)})`;
});

const withSingleStars = (glob: string) => glob.includes('**') ? glob.replace(/\*+/g, '*') : glob;
const isPattern = (glob: string) => !isExact(glob);
const distinct = (texts: string[]) => texts.length > 1 ? [...new Set(texts)] : texts;

/** CEL that holds when the string `subject` matches one of the globs. */
export function matchesAnyGlob(subject: string, globs: readonly string[]): string {
  const patterns = distinct(globs.filter(isPattern).map(withSingleStars));
  if (patterns.includes('*')) {
    return TRUE;
  }
  const names = distinct(globs.filter(isExact));
  const isNamed = names.length > 0 ? isOneOf(subject, names) : FALSE;
  const stringTests = patterns.map(stringTestOf);
  if (patterns.length > MOST_STRING_TESTS || stringTests.includes(undefined)) {
    return or(isNamed, `${subject}.matches(${celString(`(?s)^(?:${patterns.map(regexOf).join('|')})$`)})`);
  }
  return or(isNamed, ...stringTests.map(test => subject + test));
}
