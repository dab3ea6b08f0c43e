import type { Field } from './field';
import { idOf, Kind, Subject } from './subject';

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string | undefined): Map<string | undefined, T[]> {
  const groups = new Map<string | undefined, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(item);
  }
  return groups;
}

/** The objects that are checked together. Whatever is not among them may exist in the cluster all the same. */
export class Inventory {
  private readonly byKind: Map<string | undefined, Subject[]>;
  private readonly byId = new Map<string, Map<string, Subject>>();
  private readonly byLabel = new Map<string, Map<string | undefined, Subject[]>>();

  constructor(public readonly subjects: readonly Subject[]) {
    this.byKind = groupBy(subjects, subject => subject.kind);
  }

  public all(kind: Kind): readonly Subject[] {
    return this.byKind.get(kind) ?? [];
  }

  public find(kind: string, namespace: string, name: string | undefined): Subject | undefined {
    return this.byKind.has(kind) ? this.indexOf(kind).get(idOf(kind, namespace, name)) : undefined;
  }

  /** What a reference with `name` and perhaps `kind` and `namespace` points to. */
  public resolve(reference: Field, defaultKind: Kind): Subject | undefined {
    const kind = reference.at('kind').text ?? defaultKind;
    return reference.exists && this.byKind.has(kind) ? this.indexOf(kind).get(referredId(reference, defaultKind)) : undefined;
  }

  /** The objects that have all of `matchLabels`, in one namespace or else in any. */
  public select(kind: Kind, matchLabels: Field, namespace?: string): Subject[] {
    const labels = matchLabels.children.map(({ key, value }) => [String(key), String(value)]);
    const [fewest = this.all(kind)] = labels.map(([key, value]) => this.labelled(kind, key).get(value) ?? []).sort((a, b) => a.length - b.length);
    return fewest.filter(each => (namespace ?? each.namespace) === each.namespace && labels.every(([key, value]) => each.label(key) === value));
  }

  private indexOf(kind: string): Map<string, Subject> {
    const index = this.byId.get(kind) ?? new Map(this.byKind.get(kind)?.map(subject => [subject.id, subject]));
    this.byId.set(kind, index);
    return index;
  }

  private labelled(kind: Kind, key: string): Map<string | undefined, Subject[]> {
    const index = this.byLabel.get(`${kind} ${key}`) ?? groupBy(this.all(kind), subject => subject.label(key));
    this.byLabel.set(`${kind} ${key}`, index);
    return index;
  }
}

export function referredId(reference: Field, defaultKind: Kind): string {
  return idOf(reference.at('kind').text ?? defaultKind, reference.at('namespace').text ?? reference.owner.namespace, reference.at('name').text);
}

/** Something that several rules need, worked out once for each inventory. */
export function view<T>(compute: (inventory: Inventory) => T): (inventory: Inventory) => T {
  const results = new WeakMap<Inventory, T>();
  return inventory => {
    const result = results.get(inventory) ?? compute(inventory);
    results.set(inventory, result);
    return result;
  };
}
