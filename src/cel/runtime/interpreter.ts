import { attempt, fail, Failure, missing, unsupported } from './failure';
import { runMacro } from './macros';
import { applyOperator, fieldOf, itemOf } from './operators';
import { CelMap, Headers, int, kindOf, known, ordinary, TYPE_NAMES, Unknown, Value } from './values';
import { callFunction, refusesAlready } from '../functions';
import { Call, childrenOf, Expression, Index, Logical, pathOf, Select, stringOf } from '../syntax/tree';

/** Looks up a variable. */
export type Scope = (name: string) => Value | Unknown | undefined;

export function bind(scope: Scope, variable: string, value: Value | Unknown): Scope {
  return name => name === variable ? value : scope(name);
}

/** Throws a `Failure` where the proxy gives an error. */
export function interpret(node: Expression, scope: Scope): Value {
  switch (node.type) {
    case 'literal': return node.value;
    case 'name': return lookUp(node.name, scope);
    case 'select': return select(node, scope);
    case 'index': return index(node, scope);
    case 'not': return !truthOf(interpret(node.operand, scope));
    case 'and': case 'or': return logical(node, scope);
    case 'binary': return applyOperator(node.operator, interpret(node.left, scope), interpret(node.right, scope));
    case 'ternary': return interpret(truthOf(interpret(node.condition, scope)) ? node.then : node.otherwise, scope);
    case 'list': return node.items.map(item => interpret(item, scope));
    case 'map': return new CelMap(node.entries.map(([key, value]) => [ordinary(interpret(key, scope)), interpret(value, scope)]));
    case 'call': return call(node, scope);
    case 'macro': {
      const run = (body: Expression, value: Value | Unknown) => interpret(body, bind(scope, node.variable, value));
      return runMacro(node, interpret(node.target, scope), run);
    }
    case 'has': {
      const target = ordinary(interpret(node.target, scope));
      return target instanceof CelMap && target.has(node.field);
    }
    case 'negate': {
      const operand = interpret(node.operand, scope);
      return typeof operand === 'bigint' ? int(-operand) : typeof operand === 'number' ? -operand : fail(`cannot negate a ${kindOf(operand)}`);
    }
  }
}

function truthOf(value: Value): boolean {
  return typeof value === 'boolean' ? value : fail(`expected a bool, got ${kindOf(value)}`);
}

function lookUp(name: string, scope: Scope): Value {
  const value = known(scope(name));
  return value !== undefined ? value : TYPE_NAMES.get(name) ?? missing(name);
}

function select(node: Select, scope: Scope): Value {
  const target = interpret(node.target, scope);
  // The proxy compiles json(x).field to a parser of objects, whose error `default()` does not catch.
  if (node.target.type === 'call' && node.target.name === 'json' && !(target instanceof CelMap)) {
    fail('expected a JSON object');
  }
  return fieldOf(target, node.field);
}

function index(node: Index, scope: Scope): Value {
  const target = interpret(node.target, scope);
  const name = stringOf(node.index);
  if (target instanceof Headers && name !== undefined && pathOf(node.target) === 'request.headers') {
    // Only this spelling gives the first of a repeated header; every other gives the list.
    return known(target.values.get(name.toLowerCase()))?.[0] ?? missing(name);
  }
  return itemOf(target, ordinary(interpret(node.index, scope)));
}

/** One operand that settles the result outweighs errors in the others. */
function logical(node: Logical, scope: Scope): boolean {
  const settling = node.type === 'or';
  let failure: Failure | undefined;
  for (const operand of node.operands) {
    const result = attempt(() => truthOf(interpret(operand, scope)));
    if (result === settling) {
      return settling;
    }
    if (result instanceof Failure && failure?.kind !== 'unsupported') {
      failure = result;
    }
  }
  if (failure) {
    throw failure;
  }
  return !settling;
}

function call(node: Call, scope: Scope): Value {
  if (node.receiver === undefined && node.name === 'default' && node.args.length === 2) {
    const value = attempt(() => interpret(node.args[0], scope));
    if (value instanceof Failure && value.kind !== 'missing') {
      throw value;
    }
    return value === null || value instanceof Failure ? interpret(node.args[1], scope) : value;
  }
  if (node.receiver === undefined && node.name === 'coalesce') {
    return coalesce(node.args, scope);
  }
  if (node.name === 'default' || node.name === 'coalesce') {
    unsupported(`${node.name}() called in this way`);
  }
  const values: Value[] = [];
  for (const operand of childrenOf(node)) {
    const value = attempt(() => interpret(operand, scope));
    if (value instanceof Failure) {
      // The proxy checks each operand as it goes, so an earlier one of the wrong type fails first.
      throw refusesAlready(node.name, values) ? new Failure('error', `${node.name}() does not take ${values.map(kindOf).join(', ')}`) : value;
    }
    values.push(value);
  }
  if (node.name === 'matches' && node.receiver && stringOf(node.args[0]) !== undefined && typeof ordinary(values[0]) !== 'string') {
    // The proxy compiles a literal pattern beforehand, and that variant reports a subject of the wrong type as missing.
    throw new Failure('missing', `matches() does not take ${kindOf(values[0])}`);
  }
  return callFunction(node.name, node.receiver && values.shift(), values);
}

function coalesce(candidates: readonly Expression[], scope: Scope): Value {
  let fallback: Failure | null = new Failure('error', 'coalesce() needs an argument');
  for (const candidate of candidates) {
    const value = attempt(() => interpret(candidate, scope));
    if (value instanceof Failure && value.kind === 'unsupported') {
      throw value;
    }
    if (value !== null && !(value instanceof Failure)) {
      return value;
    }
    fallback = fallback && value;
  }
  if (fallback) {
    throw fallback;
  }
  return null;
}
