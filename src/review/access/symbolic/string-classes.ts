import { Pattern, positionsAfter, positionsFrom, Wildcard } from './patterns';

const MOST_STATES = 20_000;

/** How far a text has got in one pattern of one group. */
type Thread = readonly [group: number, pattern: number, position: number];

/**
 * One text for each way in which a text can match some of the groups and miss the others, the shortest first.
 * A group matches when any of its patterns does. Undefined when there are too many ways to go through.
 */
export function distinctTexts(groups: readonly (readonly Pattern[])[]): string[] | undefined {
  const patternOf = ([group, pattern]: Thread) => groups[group][pattern];
  const filler = fillerFor(groups);
  const start = groups.flatMap((patterns, group) =>
    patterns.flatMap((pattern, index) => positionsFrom(pattern, 0).map((position): Thread => [group, index, position])));
  const queue = [{ text: '', threads: start }];
  const seen = new Set<string>();
  const texts = new Map<string, string>();
  for (const { text, threads } of queue) {
    const matched = [...new Set(threads.filter(thread => thread[2] === patternOf(thread).length).map(([group]) => group))].join();
    // The empty text makes a poor example, so any other replaces it.
    if (!texts.get(matched)) {
      texts.set(matched, text);
    }
    const expected = threads.map(thread => patternOf(thread)[thread[2]]).filter(token => typeof token === 'string');
    for (const character of new Set([filler, ...expected, '\n'])) {
      const next = withoutRedundant(threads.flatMap(thread =>
        positionsAfter(patternOf(thread), thread[2], character).map((position): Thread => [thread[0], thread[1], position])), groups);
      const key = next.join(';');
      if (!seen.has(key)) {
        seen.add(key);
        queue.push({ text: text + character, threads: next });
      }
    }
    if (queue.length > MOST_STATES) {
      return undefined;
    }
  }
  return [...texts.values()];
}

/** A character that no pattern names, to stand for all such. */
function fillerFor(groups: readonly (readonly Pattern[])[]): string {
  const named = new Set(groups.flat(2));
  let code = 'x'.charCodeAt(0);
  while (named.has(String.fromCodePoint(code))) {
    code = code === 'z'.charCodeAt(0) ? 0xe0 : code + 1;
  }
  return String.fromCodePoint(code);
}

/** Sorted and distinct. A group that matches whatever follows keeps only what says so, which keeps long deny lists from multiplying states. */
function withoutRedundant(threads: Thread[], groups: readonly (readonly Pattern[])[]): Thread[] {
  const isOpenEnd = (pattern: Pattern) => pattern[pattern.length - 1] === Wildcard.MANY;
  const settled = new Set(threads
    .filter(([group, pattern, position]) => position === groups[group][pattern].length && isOpenEnd(groups[group][pattern]))
    .map(([group]) => group));
  const markers = [...settled].flatMap((group): Thread[] => {
    const pattern = groups[group].findIndex(isOpenEnd);
    const end = groups[group][pattern].length;
    return [[group, pattern, end - 1], [group, pattern, end]];
  });
  const all = [...threads.filter(([group]) => !settled.has(group)), ...markers];
  return [...new Map(all.map(thread => [thread.join(), thread])).values()].sort((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2]);
}
