import { KubeApi } from '../kube/api';
import { isOwnedBy, KINDS, Manifest } from '../kube/objects';
import { NODE_NAME } from '../layout';

/** Creates a pod from its owner's template, already placed on the one node. */
export function createPod(api: KubeApi, owner: Manifest, labels: Record<string, string> = {}): Promise<Manifest> {
  const { apiVersion, kind, metadata: { namespace, name, uid }, spec: { template } } = owner;
  return api.create({
    ...KINDS.pod,
    metadata: {
      namespace,
      generateName: `${name}-`,
      labels: { ...template.metadata?.labels, ...labels },
      annotations: template.metadata?.annotations,
      ownerReferences: [{ apiVersion, kind, name, uid, controller: true }],
    },
    spec: { ...template.spec, nodeName: NODE_NAME },
  });
}

/** Asks the API server, since a watch may not yet show the pod that was just created. */
export async function podsOf(api: KubeApi, owner: Manifest): Promise<Manifest[]> {
  const pods = await api.list(KINDS.pod, owner.metadata.namespace);
  return pods.filter((pod) => isOwnedBy(pod, owner) && !pod.metadata.deletionTimestamp);
}

/** Runs a step for every object, even if it fails for some, and then reports the first failure. */
export async function forEachObject(objects: Manifest[], step: (object: Manifest) => Promise<void>): Promise<void> {
  const failure = (await Promise.allSettled(objects.map(step))).find((result) => result.status === 'rejected');
  if (failure) {
    throw failure.reason;
  }
}
