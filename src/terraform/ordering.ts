// What has to exist before what. Terraform destroys in the reverse order, so a route also goes before its policy does.
import type { IConstruct } from 'constructs';
import { descendants } from './json';
import type { SourceObject } from './source';
import type { Manifest } from '../core/manifest';

interface Reference {
  readonly kind?: string;
  readonly name?: string;
  readonly namespace?: string;
}

/** The first comes after the second. */
type Edge = readonly [SourceObject | undefined, SourceObject | undefined];

const RUNS_PODS = ['CronJob', 'DaemonSet', 'Deployment', 'Gateway', 'Job', 'Pod', 'ReplicaSet', 'StatefulSet'];
const CONFINES_PODS = ['LimitRange', 'ResourceQuota'];
const ADMISSION = ['ValidatingAdmissionPolicy', 'ValidatingAdmissionPolicyBinding'];

/** The kind that a field refers to, where the reference does not say. */
const KIND_OF_FIELD: Record<string, string> = {
  backendRef: 'Service',
  backendRefs: 'Service',
  caCertificateRefs: 'ConfigMap',
  certificateRefs: 'Secret',
  configMap: 'ConfigMap',
  configMapKeyRef: 'ConfigMap',
  configMapRef: 'ConfigMap',
  extensionRef: 'GatewayExtension',
  imagePullSecrets: 'Secret',
  parametersRef: '',
  parentRefs: 'Gateway',
  policyName: 'ValidatingAdmissionPolicy',
  roleRef: '',
  secretKeyRef: 'Secret',
  secretName: 'Secret',
  secretRef: 'Secret',
  serviceAccountName: 'ServiceAccount',
};

/** The references in the fields that `kindOf` knows, each with its kind and namespace. */
function referencesIn(manifest: Manifest, kindOf: Record<string, string>): Reference[] {
  return [...descendants(manifest)].flatMap(([path, value]) => {
    const field = String(path[path.length - 1]);
    return Object.hasOwn(kindOf, field)
      ? [value].flat().map(each => ({ kind: kindOf[field], namespace: manifest.metadata.namespace, ...typeof each === 'string' ? { name: each } : each as Reference }))
      : [];
  });
}

function selects(policy: Manifest, workload: Manifest): boolean {
  const wanted = (policy.spec as { podSelector?: { matchLabels?: object } } | undefined)?.podSelector?.matchLabels ?? {};
  const labels = (workload.spec as { template?: Partial<Manifest> } | undefined)?.template?.metadata?.labels ?? workload.metadata.labels ?? {};
  return Object.entries(wanted).every(([key, value]) => labels[key] === value);
}

class Index {
  private readonly groups = new Map<string, SourceObject[]>();

  constructor(objects: readonly SourceObject[]) {
    for (const each of objects) {
      const { kind, metadata: { namespace = '', name } } = each.manifest;
      for (const key of [`${kind}/${namespace}`, `${kind}/${namespace}/${name}`]) {
        this.groups.set(key, this.groups.get(key) ?? []).get(key)?.push(each);
      }
    }
  }

  public all(kinds: readonly string[], namespace = ''): SourceObject[] {
    return kinds.flatMap(kind => this.groups.get(`${kind}/${namespace}`) ?? []);
  }

  public find({ kind, namespace = '', name }: Reference): SourceObject | undefined {
    return (this.groups.get(`${kind}/${namespace}/${name}`) ?? this.groups.get(`${kind}//${name}`))?.[0];
  }
}

function inferredEdges(each: SourceObject, index: Index): Edge[] {
  const { manifest } = each;
  const { namespace } = manifest.metadata;
  const confinement = RUNS_PODS.includes(manifest.kind)
    ? [...index.all(CONFINES_PODS, namespace), ...index.all(['NetworkPolicy'], namespace).filter(policy => selects(policy.manifest, manifest)), ...index.all(ADMISSION)]
    : [];
  return [
    ...referencesIn(manifest, { targetRefs: '' }).map((target): Edge => [index.find(target), each]),
    ...referencesIn(manifest, KIND_OF_FIELD).map((needed): Edge => [each, index.find(needed)]),
    ...confinement.map((policy): Edge => [each, policy]),
  ];
}

/** For each object, those that it waits for. */
export function prerequisites(objects: readonly SourceObject[]): Map<SourceObject, Set<SourceObject>> {
  const index = new Index(objects);
  const byConstruct = new Map<IConstruct, SourceObject>(objects.map(each => [each.object, each]));
  const before = new Map(objects.map(each => [each, new Set<SourceObject>()]));

  const waitsFor = (from: SourceObject, to: SourceObject): boolean => {
    const reached = new Set([from]);
    reached.forEach(each => before.get(each)?.forEach(next => reached.add(next)));
    return reached.has(to);
  };

  // In order of precedence: an edge that would close a cycle is left out.
  const edges = [
    ...objects.map((each): Edge => [each, index.find({ kind: 'Namespace', name: each.manifest.metadata.namespace })]),
    ...objects.flatMap(each => each.object.node.dependencies.map((declared): Edge => [each, byConstruct.get(declared)])),
    ...objects.flatMap(each => inferredEdges(each, index)),
  ];
  for (const [later, earlier] of edges) {
    if (later && earlier && !waitsFor(earlier, later)) {
      before.get(later)?.add(earlier);
    }
  }
  return before;
}
