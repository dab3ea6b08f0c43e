import { VARIABLES } from './checker/variables';
import { memoized } from './memo';
import { attempt, fail, Failure, unsupported } from './runtime/failure';
import { interpret, Scope } from './runtime/interpreter';
import { fromPlain } from './runtime/plain';
import type { Unknown, Value } from './runtime/values';
import { parseCel } from './syntax/parse';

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
