import { describeKinds, DYNAMIC, mayBe, Shape, shapeOf } from './shapes';
import type { CelProblem } from '../problem';
import { Kind, ordinaryKind } from '../runtime/values';
import { Arithmetic, Binary, pathOf } from '../syntax/tree';

export const BOOLEAN = shapeOf('bool');

const NUMBERS: readonly Kind[] = ['int', 'uint', 'double'];
const ORDERED: readonly Kind[] = [...NUMBERS, 'string', 'bool', 'null', 'timestamp', 'duration'];

/** Claims that one issuer sends as a list and another as a string. */
const STRING_OR_LIST = ['jwt.aud', 'jwt.scope', 'jwt.scp'];

type Overload = readonly [left: Kind, right: Kind, result: Kind];
const same = (...kinds: Kind[]) => kinds.map((kind): Overload => [kind, kind, kind]);

const OVERLOADS: Record<Arithmetic, readonly Overload[]> = {
  '+': [...same(...NUMBERS, 'string', 'list', 'duration'), ['timestamp', 'duration', 'timestamp'], ['duration', 'timestamp', 'timestamp']],
  '-': [...same(...NUMBERS, 'duration'), ['timestamp', 'duration', 'timestamp'], ['timestamp', 'timestamp', 'duration']],
  '*': same(...NUMBERS),
  '/': same(...NUMBERS),
  '%': same('int', 'uint'),
};

function comparable(left: Shape, right: Shape): boolean {
  return !left.kinds || left.kinds.some(kind => mayBe(right, NUMBERS.includes(kind) ? NUMBERS : [ordinaryKind(kind)]));
}

/** `source` is the whole expression. */
export function checkOperator(node: Binary, left: Shape, right: Shape, source: string, problems: CelProblem[]): Shape {
  const { operator, offset } = node;
  const operands = () => `${describeKinds(left.kinds)} ${operator} ${describeKinds(right.kinds)}`;
  const fix = 'convert one side with string(), int(), uint() or double()';
  switch (operator) {
    case '==': case '!=':
      // Any field may be null.
      if (!comparable(left, right) && !mayBe(left, ['null']) && !mayBe(right, ['null'])) {
        problems.push({ message: `${operands()} is always ${operator === '!='}`, fix, offset });
      }
      return BOOLEAN;
    case '<': case '<=': case '>': case '>=':
      if (!comparable(left, right) || !mayBe(left, ORDERED) || !mayBe(right, ORDERED)) {
        problems.push({ message: `${operands()} always fails`, fix, offset });
      }
      return BOOLEAN;
    case 'in':
      checkMembership(node, right, source, problems);
      return BOOLEAN;
    default: {
      const results = OVERLOADS[operator].filter(([first, second]) => mayBe(left, [first]) && mayBe(right, [second])).map(overload => overload[2]);
      if (results.length === 0) {
        problems.push({ message: `${operands()} always fails`, fix, offset });
      }
      return results.length === 0 ? DYNAMIC : shapeOf(...results);
    }
  }
}

function checkMembership({ right: { offset }, right }: Binary, container: Shape, source: string, problems: CelProblem[]): void {
  const path = pathOf(right);
  if (path !== undefined && STRING_OR_LIST.includes(path) && !source.includes('type(')) {
    problems.push({
      message: `${path} may be a string, and then "in" matches any part of it`,
      fix: `look in (type(${path}) == string ? ${path}.split(" ") : ${path})`,
      offset,
    });
  } else if (!mayBe(container, ['list', 'map'])) {
    problems.push(mayBe(container, ['string'])
      ? { message: '"in" matches any part of a string', fix: 'write a list such as ["a", "b"], or contains() if a part is what you mean', offset }
      : { message: `"in" cannot look into ${describeKinds(container.kinds)}`, fix: 'give it a list or a map', offset });
  }
}
