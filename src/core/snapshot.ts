import { isPlainObject } from './problems';

/**
 * A deep copy of the lists and plain objects in `value`; instances of classes are shared. Objects are rendered at
 * synthesis, and what a program does to its own variables until then must not get around the checks.
 */
export function snapshot<T>(value: T, copies = new Map<unknown, unknown>()): T {
  if (!Array.isArray(value) && !isPlainObject(value)) {
    return value;
  }
  if (!copies.has(value)) {
    const copy = (Array.isArray(value) ? [...value] : { ...value }) as Record<string, unknown>;
    copies.set(value, copy);
    for (const key of Object.keys(copy)) {
      copy[key] = snapshot(copy[key], copies);
    }
  }
  return copies.get(value) as T;
}
