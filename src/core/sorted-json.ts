/** Whether cdk8s sorts the keys of what it writes. */
export function sortsKeys(): boolean {
  return !process.env.CDK8S_DISABLE_SORT;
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
  const keys = Object.keys(value) as (keyof T)[];
  for (const key of keys.length > 1 ? keys.sort() : keys) {
    if (value[key] !== undefined && value[key] !== null) {
      copy[key] = sortedJson(value[key]);
    }
  }
  return copy;
}
