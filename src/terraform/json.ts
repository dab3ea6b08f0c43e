import { isPlainObject } from '../core/problems';

export type Path = readonly (string | number)[];

/** Every value inside `value`, with its path. */
export function* descendants(value: unknown, path: Path = []): Generator<[Path, unknown]> {
  const children = Array.isArray(value) ? value.entries() : isPlainObject(value) ? Object.entries(value) : [];
  for (const [step, child] of children) {
    yield [[...path, step], child];
    yield* descendants(child, [...path, step]);
  }
}

/** A copy in which `leaf` has replaced each value that is neither a list nor an object, and `key` each key. */
export function mapLeaves(value: unknown, leaf: (value: unknown, path: Path) => unknown, key = (name: string) => name, path: Path = []): unknown {
  if (Array.isArray(value)) {
    return value.map((item, index) => mapLeaves(item, leaf, key, [...path, index]));
  }
  if (isPlainObject(value)) {
    return Object.fromEntries(Object.entries(value).map(([name, field]) => [key(name), mapLeaves(field, leaf, key, [...path, name])]));
  }
  return leaf(value, path);
}

/** As the provider writes it, such as `spec.ports[0].name`. */
export function pathText(path: Path): string {
  return path.map(step => typeof step === 'number' ? `[${step}]` : `.${step}`).join('').slice(1);
}
