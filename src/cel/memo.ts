const CAPACITY = 20_000;

/** Remembers results by text. It starts afresh when full, so a long-lived process does not grow without end. */
export function memoized<T extends object>(compute: (text: string) => T): (text: string) => T {
  const results = new Map<string, T>();
  return text => {
    let result = results.get(text);
    if (result === undefined) {
      if (results.size >= CAPACITY) {
        results.clear();
      }
      result = compute(text);
      results.set(text, result);
    }
    return result;
  };
}
