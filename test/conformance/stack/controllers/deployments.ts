import { createHash } from 'node:crypto';
import { createPod, forEachObject, podsOf } from './pods';
import { KubeApi } from '../kube/api';
import { isOwnedBy, isReady, KINDS, Manifest } from '../kube/objects';
import { Watches } from '../kube/watches';

const REVISION = 'pod-template-hash';

function revisionOf(deployment: Manifest): string {
  return createHash('sha256').update(JSON.stringify(deployment.spec.template)).digest('hex').slice(0, 10);
}

/** Whether these are the pods that the Deployment asks for, all of them and no others. */
export function matchesSpec(deployment: Manifest, pods: Manifest[]): boolean {
  const revision = revisionOf(deployment);
  return pods.length === deployment.spec.replicas && pods.every((pod) => pod.metadata.labels[REVISION] === revision);
}

/** Starts the new pods at once, and removes the old ones when all the new are ready. */
async function roll(api: KubeApi, deployment: Manifest): Promise<void> {
  const { replicas } = deployment.spec;
  const revision = revisionOf(deployment);
  const pods = await podsOf(api, deployment);
  const current = pods.filter((pod) => pod.metadata.labels[REVISION] === revision).slice(0, replicas);

  for (let count = current.length; count < replicas; count++) {
    await createPod(api, deployment, { [REVISION]: revision }).catch(async (error) => {
      const conditions = [{ type: 'ReplicaFailure', status: 'True', reason: 'FailedCreate', message: error.message }];
      await api.patch(deployment, { status: { conditions } }, 'status');
      throw error;
    });
  }
  if (current.filter(isReady).length === replicas) {
    await Promise.all(pods.filter((pod) => !current.includes(pod)).map((pod) => api.delete(pod)));
  }
  if (deployment.status.conditions) {
    await api.patch(deployment, { status: { conditions: null } }, 'status');
  }
}

/** Stands in for the Deployment and ReplicaSet controllers. */
export function runDeployments(api: KubeApi, watches: Watches): void {
  watches.reconcile([KINDS.deployment, KINDS.pod], () => {
    const pods = watches.all(KINDS.pod).filter((pod) => !pod.metadata.deletionTimestamp);
    const unsettled = watches.all(KINDS.deployment)
      .filter((deployment) => !matchesSpec(deployment, pods.filter((pod) => isOwnedBy(pod, deployment))));
    return forEachObject(unsettled, (deployment) => roll(api, deployment));
  });
}
