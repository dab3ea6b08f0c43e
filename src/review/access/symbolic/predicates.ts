// The comparisons of an open value with a constant that the solver understands. All others stay opaque.
import { allOf, anyOf, Atom, Formula, isTrue, Order, Test } from './formula';
import { isLiteral, literal, Pattern, patternsOfRegex, remaindersAfter, Wildcard } from './patterns';
import { isValue, Open, Term, Traits } from './terms';
import { CelType, isList, Value, wholeNumberOf } from '../../../cel/runtime/values';
import type { Binary } from '../../../cel/syntax/tree';

export type Truth = NonNullable<Traits['truth']>;

const MIRRORED: Record<Order, Order> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

/** When the term is true and when it is false. */
export function truthOf(term: Term): Truth {
  if (!(term instanceof Open) || term.traits.failing || term.traits.string) {
    return { yes: term === true, no: term === false };
  }
  return term.traits.truth ?? { yes: isTrue(term), no: new Atom(term, { kind: 'oneOf', values: [false] }) };
}

export function opposite({ yes, no }: Truth): Truth {
  return { yes: no, no: yes };
}

function outcomes(subject: Open, test: Test): Truth {
  return { yes: new Atom(subject, test), no: new Atom(subject, test, false) };
}

/** Beyond this, the neighbours of a number cannot be told from it. */
function isModestNumber(value: Value): boolean {
  const number = typeof value === 'number' ? value : wholeNumberOf(value);
  return number !== undefined && Math.abs(Number(number)) < Number.MAX_SAFE_INTEGER;
}

function isScalar(value: Value): boolean {
  return value === null || typeof value === 'string' || typeof value === 'boolean' || isModestNumber(value);
}

function matching(term: Open, patterns: readonly Pattern[]): Truth {
  const { string } = term.traits;
  const view = typeof string === 'object' ? string : { subject: term, stripped: '', prefix: '' };
  const { never } = view.subject.traits;
  const translated = view.prefix === view.stripped
    ? patterns
    : patterns.flatMap(pattern => remaindersAfter(pattern, view.prefix)).map(rest => [...view.stripped, ...rest]);
  const possible = typeof never === 'object' ? translated.filter(pattern => !isLiteral(pattern) || !never.has(pattern.join(''))) : translated;
  return possible.length === 0 && string ? { yes: false, no: true } : outcomes(view.subject, { kind: 'pattern', patterns: possible });
}

function oneOf(term: Open, values: readonly Value[]): Truth | undefined {
  const { string, truth, typeOf } = term.traits;
  const [first] = values;
  if (string) {
    return values.every(isScalar) ? matching(term, values.filter(value => typeof value === 'string').map(literal)) : undefined;
  }
  if (truth && values.length === 1 && typeof first === 'boolean') {
    return first ? truth : opposite(truth);
  }
  if (typeOf && values.length === 1 && first instanceof CelType) {
    return ['ip', 'cidr'].includes(first.name) ? undefined : outcomes(typeOf, { kind: 'type', name: first.name });
  }
  return values.every(isScalar) ? outcomes(term, { kind: 'oneOf', values }) : undefined;
}

export function comparisonTruth(operator: Binary['operator'], left: Term, right: Term): Truth | undefined {
  const [open, constant] = left instanceof Open ? [left, right] : [right, left];
  if (!(open instanceof Open) || !isValue(constant)) {
    return undefined;
  }
  switch (operator) {
    case '==': return oneOf(open, [constant]);
    case '!=': {
      const equality = oneOf(open, [constant]);
      return equality && opposite(equality);
    }
    case 'in': return open === left && isList(constant) ? oneOf(open, constant) : undefined;
    case '<': case '<=': case '>': case '>=':
      return isModestNumber(constant) ? outcomes(open, { kind: 'order', operator: open === left ? operator : MIRRORED[operator], limit: constant }) : undefined;
    default: return undefined;
  }
}

/** `opaque` is the call itself, taken as a value of its own. */
export function stringTestTruth(name: string, receiver: Open, argument: string, opaque: Open): Truth | undefined {
  const { MANY } = Wildcard;
  const isNoString = new Atom(receiver, { kind: 'type', name: 'string' }, false);
  // The proxy's startsWith and endsWith hold for anything that is not a string.
  const orNoString = ({ yes, no }: Truth): Truth => ({ yes: receiver.traits.string ? yes : anyOf([yes, isNoString]), no });
  switch (name) {
    case 'startsWith': return orNoString(matching(receiver, [[...argument, MANY]]));
    case 'endsWith': return orNoString(matching(receiver, [[MANY, ...argument]]));
    case 'matches': {
      const patterns = patternsOfRegex(argument);
      return patterns && matching(receiver, patterns);
    }
    case 'contains': {
      const asString = matching(receiver, [[MANY, ...argument, MANY]]);
      // Lists and maps have `contains` too.
      const orOtherwise = (side: keyof Truth): Formula => anyOf([asString[side], allOf([isNoString, truthOf(opaque)[side]])]);
      return receiver.traits.string ? asString : { yes: orOtherwise('yes'), no: orOtherwise('no') };
    }
    default: return undefined;
  }
}
