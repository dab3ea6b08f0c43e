/** Whether cdk8s sorts the keys of what it writes. */
export function sortsKeys(): boolean {
  return !process.env.CDK8S_DISABLE_SORT;
}

/** Most objects have their few keys in order already, and `sort` is slow to find that out. */
function sortedKeys(value: object): string[] {
  const keys = Object.keys(value);
  return keys.every((key, index) => index === 0 || keys[index - 1] < key) ? keys : keys.sort();
}

/** A copy of plain data as cdk8s would write it: keys in order, and none whose value is absent. */
export function sortedJson<T>(value: T): T {
  if (typeof value !== 'object' || value === null) {
    return value;
  }
  if (Array.isArray(value)) {
    return value.map(sortedJson) as T;
  }
  const copy = {} as T;
  for (const key of sortedKeys(value) as (keyof T)[]) {
    const field = value[key];
    if (field !== undefined && field !== null) {
      copy[key] = sortedJson(field);
    }
  }
  return copy;
}
