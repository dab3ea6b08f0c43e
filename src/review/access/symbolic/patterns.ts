// Globs, and the regular expressions that say no more than a glob.

export enum Wildcard { ONE, MANY, ONE_IN_LINE, MANY_IN_LINE }

/** A string stands for one code point. */
export type Token = string | Wildcard;
export type Pattern = readonly Token[];

export function literal(text: string): Pattern {
  return [...text];
}

export function isLiteral(pattern: Pattern): boolean {
  return pattern.every(token => typeof token === 'string');
}

function repeats(token: Token | undefined): boolean {
  return token === Wildcard.MANY || token === Wildcard.MANY_IN_LINE;
}

/** As users write it. A star or question mark that means itself gets a backslash. */
export function globOf(pattern: Pattern): string {
  return pattern.map(token => typeof token === 'string' ? token.replace(/[*?\\]/, '\\$&') : repeats(token) ? '*' : '?').join('');
}

/** The position itself, and those reached from it by letting wildcards match nothing. */
export function positionsFrom(pattern: Pattern, position: number): number[] {
  return repeats(pattern[position]) ? [position, ...positionsFrom(pattern, position + 1)] : [position];
}

export function positionsAfter(pattern: Pattern, position: number, character: string): number[] {
  const token = pattern[position];
  if (typeof token === 'string' || token === undefined) {
    return token === character ? positionsFrom(pattern, position + 1) : [];
  }
  const staysInLine = token === Wildcard.ONE_IN_LINE || token === Wildcard.MANY_IN_LINE;
  return staysInLine && character === '\n' ? [] : positionsFrom(pattern, repeats(token) ? position : position + 1);
}

function positionsAfterText(pattern: Pattern, text: string): number[] {
  let positions = positionsFrom(pattern, 0);
  for (const character of text) {
    if (positions.length === 0) {
      break;
    }
    positions = [...new Set(positions.flatMap(position => positionsAfter(pattern, position, character)))];
  }
  return positions;
}

export function patternMatches(pattern: Pattern, text: string): boolean {
  return positionsAfterText(pattern, text).includes(pattern.length);
}

/** What may follow `prefix` in a text that matches. */
export function remaindersAfter(pattern: Pattern, prefix: string): Pattern[] {
  const positions = positionsAfterText(pattern, prefix);
  return positions.filter(position => !(repeats(pattern[position - 1]) && positions.includes(position - 1))).map(position => pattern.slice(position));
}

const REGEX_TOKEN = /\.[*+]?|\\[^\p{L}\p{N}<>]|[^]/gu;
const ANCHORED_GROUP = /^\^\((?:\?:)?(.*)\)\$$/s;

/** Undefined for a regular expression that is more than a choice of globs. */
export function patternsOfRegex(regex: string): Pattern[] | undefined {
  const dotMatchesAll = regex.startsWith('(?s)');
  const body = dotMatchesAll ? regex.slice('(?s)'.length) : regex;
  const group = ANCHORED_GROUP.exec(body)?.[1];
  const choices: string[][] = [[]];
  for (const token of (group ?? body).match(REGEX_TOKEN) ?? []) {
    if (token === '|') {
      choices.push([]);
    } else {
      choices[choices.length - 1].push(token);
    }
  }
  const patterns = choices.map(tokens => patternOf(group === undefined ? tokens : ['^', ...tokens, '$'], dotMatchesAll));
  return patterns.every(pattern => pattern !== undefined) ? patterns : undefined;
}

function patternOf(tokens: readonly string[], dotMatchesAll: boolean): Pattern | undefined {
  const [one, many] = dotMatchesAll ? [Wildcard.ONE, Wildcard.MANY] : [Wildcard.ONE_IN_LINE, Wildcard.MANY_IN_LINE];
  const wildcards: Record<string, Token[] | undefined> = { '.': [one], '.*': [many], '.+': [one, many] };
  const atStart = tokens[0] === '^';
  const atEnd = tokens[tokens.length - 1] === '$';
  const inner = tokens.slice(atStart ? 1 : 0, atEnd ? -1 : undefined);
  if (inner.some(token => /^[\\*+?()[\]{}^$]$/.test(token))) {
    return undefined;
  }
  const middle = inner.flatMap(token => wildcards[token] ?? token.replace(/^\\/, ''));
  return [...atStart ? [] : [Wildcard.MANY], ...middle, ...atEnd ? [] : [Wildcard.MANY]];
}
