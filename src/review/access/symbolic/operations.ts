// Fields, operators and functions, where an operand may be open.
import { comparisonTruth, stringTestTruth, Truth } from './predicates';
import { aboutOf, input, isValue, Open, readable, Term, textOfTerm, Traits } from './terms';
import { callFunction } from '../../../cel/functions';
import { attempt, Failure } from '../../../cel/runtime/failure';
import { applyOperator } from '../../../cel/runtime/operators';
import { CelMap, Unknown, Value } from '../../../cel/runtime/values';
import type { Binary } from '../../../cel/syntax/tree';

/** Writes an operation, given the texts of its operands. */
export type Writer = (texts: string[]) => string;

let randomDraws = 0;

export function opaque(operands: readonly Term[], write: Writer, traits?: Traits): Open {
  return new Open(() => write(operands.map(textOfTerm)), aboutOf(operands), traits);
}

export function isFailing(term: Term): boolean {
  return term instanceof Failure || (term instanceof Open && term.traits.failing === true);
}

export function withTruth(truth: Truth, operands: readonly Term[], write: Writer): Term {
  if (truth.yes === true || truth.no === true) {
    return truth.yes === true;
  }
  return opaque(operands, write, truth.yes === false && truth.no === false ? { failing: true } : { truth });
}

/** An operation that fails when an operand does. `refine` may know better than to leave it opaque. */
export function strict(operands: readonly Term[], write: Writer, compute: (values: Value[]) => Value, refine?: () => Term | undefined): Term {
  const firstUnclear = operands.find(operand => !isValue(operand));
  if (firstUnclear instanceof Failure) {
    return firstUnclear;
  }
  if (firstUnclear !== undefined) {
    return operands.some(isFailing) ? opaque(operands, write, { failing: true }) : refine?.() ?? opaque(operands, write);
  }
  const result = attempt(() => compute(operands as Value[]));
  return result instanceof Failure && result.kind === 'unsupported' ? new Open(() => write(operands.map(textOfTerm)), [result.message]) : result;
}

function fieldText(owner: string, field: string): string {
  return /^[a-z_]\w*$/i.test(field) ? `${owner}.${field}` : `${owner}[${JSON.stringify(field)}]`;
}

/** The field where it is open, and undefined where the interpreter can tell. */
export function openField(target: Term, field: string, written: string): Open | undefined {
  const stored = target instanceof CelMap ? target.stored(field) : undefined;
  if (stored !== undefined) {
    return stored instanceof Unknown ? stored as Open : undefined;
  }
  const owner = target instanceof CelMap ? target.rest : target;
  if (!(owner instanceof Open) || owner.traits.failing) {
    return undefined;
  }
  // `request.headers.a` and `request.headers["a"]` differ for a repeated header, and `a.b` and `a["b"]` in how they fail.
  const text = () => `${fieldText(owner.text, field)}${written}`;
  return owner.traits.input ? input(text()) : new Open(text, owner.about);
}

export function presence(target: Term, field: string, compute: (values: Value[]) => Value): Term {
  const open = openField(target, field, '');
  if (!open) {
    return strict([target], ([owner]) => `has(${fieldText(owner, field)})`, compute);
  }
  return open.traits.certain ? true : new Open(() => `has(${open.text})`, open.about);
}

/** Whether looking the open key up in the map is sure to fail. */
export function findsNothing(map: Term, key: Term): boolean {
  const never = key instanceof Open ? key.traits.never : undefined;
  return never !== undefined && map instanceof CelMap && !map.rest
    && map.keys().every(each => typeof each === 'string' && (never === 'any string' || never.has(each)));
}

export function binary(operator: Binary['operator'], left: Term, right: Term): Term {
  const write: Writer = ([first, second]) => `(${first} ${operator} ${second})`;
  return strict([left, right], write, ([first, second]) => applyOperator(operator, first, second), () => {
    if (operator === '+' && typeof left === 'string' && right instanceof Open) {
      return prefixed(left, right, write);
    }
    const truth = comparisonTruth(operator, left, right);
    return truth && withTruth(truth, [left, right], write);
  });
}

function prefixed(prefix: string, term: Open, write: Writer): Term | undefined {
  const { string, never } = term.traits;
  if (!string) {
    return never === 'any string' ? opaque([prefix, term], write, { failing: true }) : undefined;
  }
  const view = string === 'itself' ? { subject: term, stripped: '', prefix: '' } : string;
  return opaque([prefix, term], write, { certain: true, string: { ...view, prefix: prefix + view.prefix } });
}

export function call(name: string, receiver: Term | undefined, args: readonly Term[]): Term {
  if (name === 'uuid' || name === 'random') {
    const text = name === 'uuid' ? 'uuid()' : `random(${++randomDraws})`;
    return new Open(() => text, [`${name}()`]);
  }
  const operands = receiver === undefined ? args : [receiver, ...args];
  const write: Writer = texts => receiver === undefined ? `${name}(${texts.join(', ')})` : `${texts[0]}.${name}(${texts.slice(1).join(', ')})`;
  const compute = (values: Value[]) =>
    receiver === undefined ? callFunction(name, undefined, values) : callFunction(name, values[0], values.slice(1));
  return strict(operands, write, compute, () => {
    const [first, second] = operands;
    if (!(first instanceof Open)) {
      return undefined;
    }
    if (operands.length === 1 && name === 'type') {
      return first.traits.string ? callFunction('type', undefined, ['']) : opaque(operands, write, { typeOf: first });
    }
    if (operands.length === 1 && name === 'json' && receiver === undefined) {
      return first.traits.json;
    }
    const isStringTest = receiver !== undefined && operands.length === 2 && typeof second === 'string';
    const truth = isStringTest ? stringTestTruth(name, first, second, opaque(operands, write)) : undefined;
    return truth && withTruth(truth, operands, write);
  });
}

export function describeTerm(term: Term): string {
  return readable(textOfTerm(term));
}
