// Conditions on a request, as far as they can be taken apart.
import { Pattern, patternMatches } from './patterns';
import { Open, textOfTerm } from './terms';
import { attempt, Failure } from '../../../cel/runtime/failure';
import { applyOperator } from '../../../cel/runtime/operators';
import { typeOf, Value } from '../../../cel/runtime/values';

export type Order = '<' | '<=' | '>' | '>=';

export type Test =
  | { readonly kind: 'oneOf'; readonly values: readonly Value[] }
  | { readonly kind: 'order'; readonly operator: Order; readonly limit: Value }
  | { readonly kind: 'type'; readonly name: string }
  | { readonly kind: 'pattern'; readonly patterns: readonly Pattern[] }
  | { readonly kind: 'defined' };

/** A test on one open value. A test is true, false or an error, so "gives false" and "does not give true" differ. */
export class Atom {
  public readonly type = 'atom';
  private cachedKey?: string;

  constructor(public readonly subject: Open, public readonly test: Test, public readonly gives = true, public readonly negated = false) {}

  public get key(): string {
    return this.cachedKey ??= `${this.negated ? '!' : ''}${this.gives ? '+' : '-'}${this.subject.text} ${keyOfTest(this.test)}`;
  }

  public holdsFor(value: Value | Failure): boolean {
    return (!(value instanceof Failure) && resultOf(this.test, value) === this.gives) !== this.negated;
  }
}

/** A test that goes without saying, such as that a name belongs to some server of the route. */
export class Implicit extends Atom {
  public get key(): string {
    return `implicit ${super.key}`;
  }
}

export class Junction {
  private cachedKey?: string;

  constructor(public readonly type: 'and' | 'or', public readonly parts: readonly (Atom | Junction)[]) {}

  public get key(): string {
    return this.cachedKey ??= `${this.type}(${this.parts.map(part => part.key).join(', ')})`;
  }
}

export type Formula = boolean | Atom | Junction;

function keyOfTest(test: Test): string {
  switch (test.kind) {
    case 'oneOf': return `in ${textOfTerm(test.values)}`;
    case 'order': return `${test.operator} ${textOfTerm(test.limit)}`;
    case 'type': return `is ${test.name}`;
    case 'pattern': return `like ${test.patterns.map(pattern => JSON.stringify(pattern)).join()}`;
    case 'defined': return 'defined';
  }
}

function resultOf(test: Test, value: Value): unknown {
  switch (test.kind) {
    case 'oneOf': return applyOperator('in', value, test.values);
    case 'order': return attempt(() => applyOperator(test.operator, value, test.limit));
    case 'type': return typeOf(value).name === test.name;
    case 'pattern': return typeof value === 'string' ? test.patterns.some(pattern => patternMatches(pattern, value)) : undefined;
    case 'defined': return true;
  }
}

export function keyOf(formula: Formula): string {
  return typeof formula === 'boolean' ? String(formula) : formula.key;
}

function join(type: 'and' | 'or', formulas: readonly Formula[]): Formula {
  const settling = type === 'or';
  const parts: (Atom | Junction)[] = [];
  for (const formula of formulas) {
    if (formula === settling) {
      return settling;
    }
    if (typeof formula !== 'boolean') {
      parts.push(...formula.type === type ? formula.parts : [formula]);
    }
  }
  return parts.length > 1 ? new Junction(type, parts) : parts[0] ?? !settling;
}

export const allOf = (formulas: readonly Formula[]): Formula => join('and', formulas);
export const anyOf = (formulas: readonly Formula[]): Formula => join('or', formulas);

export function negation(formula: Formula): Formula {
  if (typeof formula === 'boolean') {
    return !formula;
  }
  return formula.type === 'atom'
    ? new Atom(formula.subject, formula.test, formula.gives, !formula.negated)
    : new Junction(formula.type === 'and' ? 'or' : 'and', formula.parts.map(negation) as (Atom | Junction)[]);
}

/** Holds when the open value is true. */
export function isTrue(subject: Open): Atom {
  return new Atom(subject, { kind: 'oneOf', values: [true] });
}

export function atomsOf(formula: Formula): Atom[] {
  return typeof formula === 'boolean' ? [] : formula.type === 'atom' ? [formula] : formula.parts.flatMap(atomsOf);
}

export function replaceAtoms(formula: Formula, replace: (atom: Atom) => Formula): Formula {
  if (typeof formula === 'boolean') {
    return formula;
  }
  return formula.type === 'atom' ? replace(formula) : join(formula.type, formula.parts.map(part => replaceAtoms(part, replace)));
}

export function partsOf(type: 'and' | 'or', formula: Formula): readonly Formula[] {
  return typeof formula !== 'boolean' && formula.type === type ? formula.parts : formula === (type === 'and') ? [] : [formula];
}
