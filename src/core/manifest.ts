export interface ManifestMetadata {
  readonly name: string;
  /** Left out for a cluster-wide object. */
  readonly namespace?: string;
  readonly labels?: Record<string, string>;
  readonly annotations?: Record<string, string>;
}

/** A Kubernetes object as plain data. */
export interface Manifest {
  readonly apiVersion: string;
  readonly kind: string;
  readonly metadata: ManifestMetadata;
  readonly [field: string]: unknown;
}

/** Objects by construct id. An entry that is undefined is not emitted. */
export type Manifests = Record<string, Manifest | undefined>;

/**
 * The JSON form of a type made by `cdk8s import`: enums become their strings, and int-or-string wrappers their value.
 * Renderers use the imports as types only, since the generated serializers drop every field that they do not know.
 */
export type Wire<T> =
  unknown extends T ? unknown
    : T extends string ? `${T}`
      : T extends readonly (infer Item)[] ? readonly Wire<Item>[]
        : T extends { readonly value: infer Value } ? (number | string extends Value ? number | string : WireFields<T>)
          : T extends object ? WireFields<T>
            : T;

type WireFields<T> = { readonly [K in keyof T]: Wire<T[K]> };

/** The API server refuses many empty lists and maps that it would accept as absent. */
export function unlessEmpty<T extends object>(value: T | undefined): T | undefined {
  for (const key in value) {
    if (value[key as keyof T] !== undefined) {
      return value;
    }
  }
  return undefined;
}
