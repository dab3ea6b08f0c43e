import { RunningPod } from './pod';
import { KubeApi } from '../kube/api';
import { KINDS } from '../kube/objects';
import { logFailure, Watches } from '../kube/watches';

/** Stands in for the kubelet: every Pod object runs, until it is deleted. */
export function runKubelet(api: KubeApi, watches: Watches): void {
  const running = new Map<string, RunningPod>();

  watches.reconcile([KINDS.pod], () => {
    const pods = new Map(watches.all(KINDS.pod).map((pod) => [pod.metadata.uid as string, pod]));
    for (const [uid, pod] of [...running].filter(([candidate]) => !pods.has(candidate))) {
      running.delete(uid);
      pod.remove().catch(logFailure);
    }
    for (const [uid, pod] of pods) {
      if (!running.has(uid)) {
        running.set(uid, new RunningPod(api, watches, pod));
      }
      if (pod.metadata.deletionGracePeriodSeconds > 0) {
        running.get(uid)?.drain(pod.metadata.deletionGracePeriodSeconds);
      }
    }
  });

  watches.reconcile([KINDS.configMap, KINDS.secret], async () => {
    await Promise.all([...running.values()].map((pod) => pod.syncVolumes()));
  });
}
