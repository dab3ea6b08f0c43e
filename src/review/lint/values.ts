import type { Field } from './field';
import type { Subject } from './subject';

export function parseJson(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? '');
  } catch {
    return undefined;
  }
}

const BYTES_PER_UNIT: Record<string, number> = { '': 1, 'k': 1e3, 'M': 1e6, 'G': 1e9, 'Ki': 2 ** 10, 'Mi': 2 ** 20, 'Gi': 2 ** 30 };

/** A size such as 8192 or `2Mi`. NaN for anything else. */
export function bytesOf({ value }: Field): number {
  const [, amount, unit] = /^([\d.]+)([a-zA-Z]*)$/.exec(String(value)) ?? [];
  return Number(amount) * BYTES_PER_UNIT[unit];
}

export interface DataEntry {
  readonly field: Field;
  /** Never to be shown. */
  readonly text: string;
}

/** The entries of a Secret or ConfigMap, decoded. */
export function entriesOf({ kind, root }: Subject): DataEntry[] {
  return [
    ...root.all('stringData', '*').map(field => ({ field, text: String(field.value) })),
    ...root.all('data', '*').map(field => ({ field, text: Buffer.from(String(field.value), kind === 'Secret' ? 'base64' : 'utf8').toString() })),
  ];
}

export function entryOf(source: Subject, key: string): DataEntry | undefined {
  return entriesOf(source).find(({ field }) => field.key === key);
}
