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

/** The method call that tests for a glob with stars only at its ends. */
const stringTestOf = memoized((glob): string | undefined => {
  const [, before, literal, after] = /^(\**)([^*?]+)(\**)$/.exec(glob) ?? [];
  const method = before && after ? 'contains' : before ? 'endsWith' : 'startsWith';
  return literal === undefined ? undefined : `.${method}(${celString(literal)})`;
});

/** CEL that holds when the string `subject` matches one of the globs. */
export function matchesAnyGlob(subject: string, globs: readonly string[]): string {
  if (globs.some(glob => /^\*+$/.test(glob))) {
    return TRUE;
  }
  const names = new Set<string>();
  const patterns = new Set<string>();
  for (const glob of globs) {
    (isExact(glob) ? names : patterns).add(glob.includes('**') ? glob.replace(/\*+/g, '*') : glob);
  }
  const tests = names.size > 0 ? [isOneOf(subject, Array.from(names))] : [];
  const stringTests = Array.from(patterns, stringTestOf);
  if (patterns.size > MOST_STRING_TESTS || stringTests.includes(undefined)) {
    return or(...tests, `${subject}.matches(${celString(`(?s)^(?:${Array.from(patterns, regexOf).join('|')})$`)})`);
  }
  return or(...tests, ...stringTests.map(test => subject + test));
}
