import { checkCall } from './calls';
import { BOOLEAN, checkOperator } from './operators';
import { describeKinds, DYNAMIC, mayBe, oneOf, Shape, shapeOf } from './shapes';
import { insteadOf, variableAt, VARIABLES } from './variables';
import { nearest } from '../../core/problems';
import { CelPlace, PLACES } from '../places';
import type { CelProblem } from '../problem';
import { kindOf, TYPE_NAMES } from '../runtime/values';
import { Expression, Index, Macro, Name, pathOf, Select, stringOf } from '../syntax/tree';

/** Works out the shape of each part of an expression, and notes what can never work. It gives what it cannot know the benefit of the doubt. */
export class Checker {
  public readonly problems: CelProblem[] = [];
  private readonly bound: [name: string, shape: Shape][] = [];

  constructor(private readonly source: string, private readonly place: CelPlace) {}

  /** Each branch of a ternary must fit the place by itself, but for a null, which is how one says "nothing". */
  public checkResult(node: Expression, isBranch = false): void {
    if (node.type === 'ternary') {
      this.condition(node.condition);
      this.checkResult(node.then, true);
      this.checkResult(node.otherwise, true);
      return;
    }
    const shape = this.check(node);
    const rule = PLACES[this.place].result;
    if (rule && !mayBe(shape, rule.kinds) && !(isBranch && mayBe(shape, ['null']))) {
      this.refuse(node, `${this.place} needs ${describeKinds(rule.kinds)}, and ${describeKinds(shape.kinds)} ${rule.otherwise}`, rule.fix);
    }
  }

  private readonly check = (node: Expression): Shape => {
    switch (node.type) {
      case 'literal': return shapeOf(kindOf(node.value));
      case 'name': return this.variable(node);
      case 'select': return this.field(node, this.check(node.target), node.field);
      case 'has': return this.presence(node);
      case 'index': return this.item(node);
      case 'not': return this.condition(node.operand);
      case 'negate': return this.check(node.operand);
      case 'binary': return checkOperator(node, this.check(node.left), this.check(node.right), this.source, this.problems);
      case 'call': return checkCall(node, (node.receiver ? [node.receiver, ...node.args] : node.args).map(this.check), this.place, this.problems);
      case 'macro': return this.macro(node);
      case 'and': case 'or':
        node.operands.forEach(operand => this.condition(operand));
        return BOOLEAN;
      case 'ternary':
        this.condition(node.condition);
        return oneOf([this.check(node.then), this.check(node.otherwise)]);
      case 'list':
        node.items.forEach(this.check);
        return shapeOf('list');
      case 'map':
        node.entries.flat().forEach(this.check);
        return shapeOf('map');
    }
  };

  private refuse({ offset }: Expression, message: string, fix: string): Shape {
    this.problems.push({ message, fix, offset });
    return DYNAMIC;
  }

  private condition(node: Expression): Shape {
    const shape = this.check(node);
    if (!mayBe(shape, ['bool'])) {
      this.refuse(node, `a condition must be a bool, not ${describeKinds(shape.kinds)}`, 'compare it with something, or test it with has()');
    }
    return BOOLEAN;
  }

  private variable(node: Name): Shape {
    const { name } = node;
    const shape = this.bound.find(([variable]) => variable === name)?.[1] ?? variableAt(name, this.place);
    if (shape || TYPE_NAMES.has(name)) {
      return shape ?? shapeOf('type');
    }
    if (Object.hasOwn(VARIABLES, name)) {
      return this.refuse(node, `${name} is always null in ${this.place}`, insteadOf(name, this.place));
    }
    const { variables } = PLACES[this.place];
    const meant = nearest(name, [...variables, ...this.bound.map(([variable]) => variable)]);
    return this.refuse(node, `there is no variable ${name}`, meant ? `write ${meant}` : `quote it if it is text, or use one of ${variables.join(', ')}`);
  }

  private field(node: Select | Index, target: Shape, field: string): Shape {
    const known = target.fields?.get(field);
    if (known) {
      return known;
    }
    const owner = () => pathOf(node.target) ?? 'this value';
    if (!mayBe(target, ['map', 'optional'])) {
      return this.refuse(node, `${owner()} is ${describeKinds(target.kinds)} and has no field ${field}`,
        mayBe(target, ['bytes', 'string']) ? 'parse it with json() first, or add () to call a function' : 'remove the field, or add () to call a function');
    }
    if (target === VARIABLES.apiKey && field === 'metadata') {
      return this.refuse(node, "a key's metadata lies directly in apiKey", 'write apiKey.team for apiKey.metadata.team');
    }
    if (!target.closed) {
      return DYNAMIC;
    }
    if (target.elsewhere && Object.hasOwn(target.elsewhere, field)) {
      return this.refuse(node, `${owner()}.${field} does not exist in ${this.place}`, target.elsewhere[field]);
    }
    const fields = [...target.fields!.keys()];
    const meant = nearest(field, fields);
    return this.refuse(node, `${owner()} has no field ${field}`, meant ? `write ${meant}` : `use one of ${fields.join(', ')}`);
  }

  private presence(node: Select): Shape {
    const target = this.check(node.target);
    this.field(node, target, node.field);
    if (target.kinds?.[0] === 'headers' && node.field !== node.field.toLowerCase()) {
      this.refuse(node, 'has() sees header names in lower case only', `write ${node.field.toLowerCase()}`);
    }
    return BOOLEAN;
  }

  private item(node: Index): Shape {
    const target = this.check(node.target);
    this.check(node.index);
    const field = stringOf(node.index);
    if (field !== undefined) {
      return this.field(node, target, field);
    }
    return mayBe(target, ['list', 'map', 'optional']) ? DYNAMIC : this.refuse(node, `${describeKinds(target.kinds)} has no items`, 'use charAt() or split()');
  }

  private macro(node: Macro): Shape {
    const target = this.check(node.target);
    const needsMap = node.name === 'mapValues' || node.name === 'filterKeys';
    if (node.name !== 'with' && !mayBe(target, needsMap ? ['map'] : ['list', 'map'])) {
      this.refuse(node, `${node.name}() cannot go through ${describeKinds(target.kinds)}`, needsMap ? 'give it a map' : 'give it a list or a map');
    }
    this.bound.unshift([node.variable, node.name === 'with' ? target : DYNAMIC]);
    if (node.filter) {
      this.condition(node.filter);
    }
    const body = ['with', 'map', 'mapValues'].includes(node.name) ? this.check(node.body) : this.condition(node.body);
    this.bound.shift();
    return needsMap ? shapeOf('map') : node.name === 'map' || node.name === 'filter' ? shapeOf('list') : body;
  }
}
