import type { Kind, Value } from '../runtime/values';

/** The kinds that a value may have. Undefined stands for any. */
export type Kinds = readonly Kind[] | undefined;

/** One function of the proxy: the checker reads the signature, and the interpreter runs it. */
export interface Definition {
  /** A method takes its first parameter as the receiver. `either` is callable both as `f(x)` and as `x.f()`. */
  readonly style: 'function' | 'method' | 'either';
  readonly parameters: readonly Kinds[];
  /** How many of the last parameters may be left out. */
  readonly optional?: number;
  /** The last parameter may repeat. */
  readonly variadic?: boolean;
  /** Given a receiver of the wrong type, the proxy takes the first argument in its place. */
  readonly argumentStandsIn?: boolean;
  readonly result: Kinds;
  /** Its arguments have been checked against `parameters`. */
  readonly run: (...args: never[]) => Value;
}

export type Definitions = Record<string, Definition>;

export const ANY: Kinds = undefined;
export const BOOL: Kinds = ['bool'];
export const INT: Kinds = ['int'];
export const WHOLE: Kinds = ['int', 'uint'];
export const DOUBLE: Kinds = ['double'];
export const NUMBER: Kinds = ['int', 'uint', 'double'];
export const STRING: Kinds = ['string'];
export const BYTES: Kinds = ['bytes'];
export const TEXT: Kinds = ['string', 'bytes'];
export const LIST: Kinds = ['list'];
export const MAP: Kinds = ['map'];

type Extras = Pick<Definition, 'optional' | 'variadic' | 'argumentStandsIn'>;

const styled = (style: Definition['style']) =>
  (parameters: readonly Kinds[], result: Kinds, run: Definition['run'], extras: Extras = {}): Definition => ({ style, parameters, result, run, ...extras });

export const fn = styled('function');
export const method = styled('method');
export const either = styled('either');

/** Whether a call with `count` values, the receiver included, is one that the function is made for. */
export function fitsCall(definition: Definition, hasReceiver: boolean, count: number): boolean {
  const { style, parameters, optional = 0, variadic } = definition;
  return style !== (hasReceiver ? 'function' : 'method') && count >= parameters.length - optional && (variadic || count <= parameters.length);
}

export function parameterAt({ parameters }: Definition, position: number): Kinds {
  return parameters[Math.min(position, parameters.length - 1)];
}
