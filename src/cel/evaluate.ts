import { VARIABLES } from './checker/variables';
import { memoized } from './memo';
import { attempt, fail, Failure, unsupported } from './runtime/failure';
import { interpret, Scope } from './runtime/interpreter';
import { fromPlain, toPlain } from './runtime/plain';
import type { Unknown, Value } from './runtime/values';
import { parseCel } from './syntax/parse';

export type CelResult =
  | { readonly value: unknown }
  /** With `unsupported`, the proxy may well give a value, but which one cannot be told here. */
  | { readonly error: string; readonly unsupported?: true };

export const parseOnce = memoized(parseCel);

/** The proxy's own variables are null when left out. `request.body` may be a string, and `request.startTime` a string or a Date. */
export function scopeOf(variables: Record<string, unknown>): Scope {
  const converted = new Map<string, Value | Unknown>();
  return name => {
    if (!converted.has(name) && (Object.hasOwn(variables, name) || Object.hasOwn(VARIABLES, name))) {
      converted.set(name, fromPlain(variables[name], name));
    }
    return converted.get(name);
  };
}

export function evaluateIn(expression: string, scope: Scope): Value | Failure {
  return attempt(() => {
    const parsed = parseOnce(expression);
    return 'tree' in parsed ? interpret(parsed.tree, scope) : (parsed.proxyRefuses ? fail : unsupported)(parsed.problem.message);
  });
}

/** Evaluates as the proxy does. Numbers in the result are plain numbers, maps are objects, and bytes are a Uint8Array. */
export function evaluateCel(expression: string, variables: Record<string, unknown>): CelResult {
  const value = evaluateIn(expression, scopeOf(variables));
  const result = value instanceof Failure ? value : attempt(() => ({ value: toPlain(value) }));
  if (!(result instanceof Failure)) {
    return result;
  }
  return result.kind === 'unsupported' ? { error: result.message, unsupported: true } : { error: result.message };
}

/** Whether a rule matches: an error, or anything but true, does not. Throws where the proxy's answer cannot be told. */
export function holds(expression: string, variables: Record<string, unknown>): boolean {
  const value = evaluateIn(expression, scopeOf(variables));
  if (value instanceof Failure && value.kind === 'unsupported') {
    throw new Error(`cannot tell whether ${expression} holds: ${value.message}`);
  }
  return value === true;
}
