import { createHash } from 'node:crypto';
import type { Formula } from './formula';
import { Failure } from '../../../cel/runtime/failure';
import { toJson } from '../../../cel/runtime/json';
import { CelMap, CelType, Headers, isList, kindOf, Secret, Uint, Unknown, Value } from '../../../cel/runtime/values';

/** What an expression gives when part of the request is left open. */
export type Term = Value | Open | Failure;

export interface Traits {
  /** It is neither an error nor null. */
  readonly certain?: boolean;
  /** It is an error, of a kind that is not known. */
  readonly failing?: boolean;
  /** It is a bool or an error: true when `yes` holds, and false when `no` does. */
  readonly truth?: { readonly yes: Formula; readonly no: Formula };
  /** It is a string: `subject` without `stripped` at its start, and with `prefix` there instead. */
  readonly string?: { readonly subject: Open; readonly stripped: string; readonly prefix: string } | 'itself';
  /** Strings that it is not. */
  readonly never?: ReadonlySet<string> | 'any string';
  /** It is a JSON text of this. */
  readonly json?: CelMap;
  /** It is the type of this. */
  readonly typeOf?: Open;
  /** It is an input itself or a field of one, so it can take any value. */
  readonly input?: boolean;
}

/** Marks a digest within a text. No quoted string holds this character raw. */
const DIGEST = '\u0001';
const DIGESTS = new RegExp(`${DIGEST}.{32}`, 'g');
const LONGEST_TEXT = 160;

/** A value that depends on the request. For one request, two with the same text are the same value. */
export class Open extends Unknown {
  private written?: string;

  constructor(
    private readonly write: () => string,
    /** The inputs that it is made from. */
    public readonly about: readonly string[],
    public readonly traits: Traits = {},
  ) {
    super(about[0] ?? 'a value');
  }

  public get text(): string {
    if (this.written === undefined) {
      const full = this.write();
      this.written = full.length > LONGEST_TEXT ? withDigest(`${readable(full).slice(0, LONGEST_TEXT / 2)}...`, full) : full;
    }
    return this.written;
  }
}

export function input(name: string, traits: Traits = {}): Open {
  return new Open(() => name, [readable(name)], { input: true, ...traits });
}

export function stringInput(name: string, never?: ReadonlySet<string>): Open {
  return input(name, { certain: true, string: 'itself', never });
}

export function digestOf(content: unknown): string {
  return createHash('sha256').update(typeof content === 'string' ? content : JSON.stringify(content ?? null, sortedKeys)).digest('hex').slice(0, 32);
}

function sortedKeys(_key: string, value: unknown): unknown {
  const isMap = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isMap ? Object.fromEntries(Object.entries(value).sort(([first], [second]) => first < second ? -1 : 1)) : value;
}

/** A text that reads as `label`, and is the same as another only when the content is. */
export function withDigest(label: string, content: unknown): string {
  return `${label}${DIGEST}${digestOf(content)}`;
}

export function readable(text: string): string {
  return text.replace(DIGESTS, '');
}

export function isValue(term: Term): term is Value {
  return !(term instanceof Open) && !(term instanceof Failure);
}

export function aboutOf(terms: readonly Term[]): readonly string[] {
  const open = terms.filter(term => term instanceof Open);
  return open.length === 1 ? open[0].about : [...new Set(open.flatMap(({ about }) => about))];
}

export function textOfTerm(term: Term | Unknown): string {
  if (term instanceof Unknown) {
    return term instanceof Open ? term.text : term.what;
  }
  if (term instanceof Failure) {
    return `<${term.kind}>`;
  }
  if (isList(term)) {
    return `[${term.map(textOfTerm).join(', ')}]`;
  }
  if (term instanceof CelMap) {
    const entries = term.storedEntries().map(([key, value]) => `${textOfTerm(key)}: ${textOfTerm(value)}`).sort();
    return `{${[...entries, ...term.rest ? [`...${textOfTerm(term.rest)}`] : []].join(', ')}}`;
  }
  if (term instanceof CelType || term instanceof Secret || term instanceof Headers) {
    return term instanceof CelType ? term.name : term.kind;
  }
  if (term instanceof Uint) {
    return `${term.value}u`;
  }
  if (typeof term === 'number' && !Number.isFinite(term)) {
    return String(term);
  }
  return typeof term === 'object' && term !== null ? `${kindOf(term)}(${toJson(term)}${'offsetMinutes' in term ? term.offsetMinutes : ''})` : toJson(term);
}

/** A map with these fields, and with `rest` perhaps others. */
export function mapOf(fields: Record<string, Value | Unknown | undefined>, rest?: Open): CelMap {
  return new CelMap(Object.entries(fields).filter((entry): entry is [string, Value | Unknown] => entry[1] !== undefined), rest);
}
