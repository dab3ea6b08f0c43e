import type { Kinds } from '../functions/definition';
import { Kind, ordinaryKind } from '../runtime/values';

/** What is known of a value before any request. */
export interface Shape {
  readonly kinds: Kinds;
  readonly fields?: ReadonlyMap<string, Shape>;
  /** True where `fields` lists every field there is. */
  readonly closed?: boolean;
  /** Fields that exist at other places only, each with the fix. */
  readonly elsewhere?: Readonly<Record<string, string>>;
}

export const DYNAMIC: Shape = { kinds: undefined };

export function shapeOf(...kinds: Kind[]): Shape {
  return { kinds };
}

export function record(fields: Record<string, Shape>, extras: Partial<Shape> = {}): Shape {
  return { kinds: ['map'], fields: new Map(Object.entries(fields)), closed: true, ...extras };
}

/** False only where the value can never be of one of these kinds. */
export function mayBe({ kinds }: Shape, wanted: Kinds): boolean {
  return !kinds || !wanted || kinds.some(kind => wanted.includes(kind) || wanted.includes(ordinaryKind(kind)));
}

export function oneOf(shapes: readonly Shape[]): Shape {
  return shapes.every(shape => shape.kinds) ? { kinds: [...new Set(shapes.flatMap(shape => shape.kinds!))] } : DYNAMIC;
}

export function describeKinds(kinds: Kinds): string {
  return kinds ? [...new Set(kinds.map(ordinaryKind))].join(' or ') : 'any value';
}
