import type { Subject } from './subject';
import type { FieldPath } from '../../core/manifest-files';

type Step = string | number;

/** A value in an object, with the way to it. Nothing here throws, whatever shape a hand-written file has. */
export class Field {
  constructor(public readonly owner: Subject, public readonly value: unknown, private readonly parent?: Field, public readonly key: Step = '') {}

  public get exists(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  public get text(): string | undefined {
    return typeof this.value === 'string' ? this.value : undefined;
  }

  public get path(): FieldPath {
    return this.parent ? [...this.parent.path, this.key] : [];
  }

  /** The items of a list, or the values of a map. */
  public get children(): Field[] {
    if (typeof this.value !== 'object' || this.value === null) {
      return [];
    }
    const keys: Step[] = Array.isArray(this.value) ? [...this.value.keys()] : Object.keys(this.value);
    return keys.map(key => this.child(key)).filter(child => child.exists);
  }

  /** The field below this one. Where the way ends early, the result does not exist. */
  public at(...steps: Step[]): Field {
    return steps.reduce<Field>((field, step) => field.child(step), this);
  }

  /** Every field that exists at the end of `steps`, where `*` stands for each child. */
  public all(...steps: string[]): Field[] {
    const found: Field[] = [];
    this.collect(steps, 0, found);
    return found;
  }

  private child(key: Step): Field {
    const { value } = this;
    if (value === undefined) {
      return this;
    }
    const isThere = typeof value === 'object' && value !== null && Object.hasOwn(value, key);
    return new Field(this.owner, isThere ? (value as Record<Step, unknown>)[key] : undefined, this, key);
  }

  private collect(steps: string[], depth: number, found: Field[]): void {
    if (!this.exists) {
      return;
    }
    if (depth === steps.length) {
      found.push(this);
    } else if (steps[depth] === '*') {
      this.children.forEach(child => child.collect(steps, depth + 1, found));
    } else {
      this.child(steps[depth]).collect(steps, depth + 1, found);
    }
  }
}

/** A path as a reader would write it: `spec.rules[0].name`. */
export function describePath(path: FieldPath): string {
  return path.map((step, index) => typeof step === 'number' ? `[${step}]` : index === 0 ? step : `.${step}`).join('');
}
