// A key that the schema lacks is dropped without a word by Helm, and by anything in an overlay or in cors.
// Only a near miss is reported, since a field may also be newer than this list.
import { distance } from 'fastest-levenshtein';
import { show } from '../../../core/problems';
import type { Field } from '../field';
import { backendSections, below, frontendSections, specFields, trafficSections } from '../policies';
import type { LintRule } from '../rule';

const words = (text: string) => text.split(' ');

const POLICY = words('backend frontend strategy targetRefs targetSelectors traffic');
const TRAFFIC = words(
  'apiKeyAuthentication authorization basicAuthentication buffer cors csrf delay directResponse extAuth extProc headerModifiers hostRewrite jwtAuthentication phase rateLimit retry timeouts transformation',
);
const BACKEND = words('ai auth extAuth health http mcp tcp tls transformation tunnel');
const MCP = words('authentication authorization guardrails');
const AUTHORIZATION = words('action policy');
const FRONTEND = words('accessLog connect http metrics networkAuthorization proxyProtocol tcp tls tracing');
const CORS = words('allowCredentials allowHeaders allowMethods allowOrigins exposeHeaders maxAge');
const WORKLOAD = words('minReadySeconds paused progressDeadlineSeconds replicas revisionHistoryLimit selector strategy template updateStrategy');
const POD = words(
  'affinity containers dnsConfig dnsPolicy hostAliases imagePullSecrets initContainers nodeSelector priorityClassName securityContext serviceAccountName terminationGracePeriodSeconds tolerations topologySpreadConstraints volumes',
);
const CONTAINER = words(
  'args command env envFrom image imagePullPolicy lifecycle livenessProbe name ports readinessProbe resources securityContext startupProbe volumeMounts',
);
const SERVICE = words(
  'clusterIP clusterIPs externalIPs externalTrafficPolicy internalTrafficPolicy loadBalancerClass loadBalancerIP loadBalancerSourceRanges ports selector sessionAffinity type',
);
const DISRUPTION_BUDGET = words('maxUnavailable minAvailable selector');
const AUTOSCALER = words('behavior maxReplicas metrics minReplicas scaleTargetRef');

function meantBy(key: string, known: readonly string[]): string | undefined {
  const slack = key.length < 5 ? 0 : key.length < 9 ? 1 : 2;
  return known.includes(key) ? undefined : known.find(name => distance(name.toLowerCase(), key.toLowerCase()) <= slack);
}

export const fieldsAreSpeltRight: LintRule = (inventory, flag) => {
  const touched = (fields: readonly Field[]) => fields.filter(({ owner }) => !owner.isUntouched);
  const traffic = touched(trafficSections(inventory));
  const backends = touched(backendSections(inventory));
  const overlays = (name: string) => touched(specFields(inventory.all('AgentgatewayParameters'), name, 'spec'));
  const workloads = [...overlays('deployment'), ...overlays('daemonSet')];
  const blocks: [readonly Field[], string[]][] = [
    [specFields(inventory.all('AgentgatewayPolicy').filter(policy => !policy.isUntouched)), POLICY],
    [traffic, TRAFFIC],
    [below(traffic, 'cors'), CORS],
    [backends, BACKEND],
    [below(backends, 'mcp'), MCP],
    [below([...traffic, ...below(backends, 'mcp')], 'authorization'), AUTHORIZATION],
    [frontendSections(inventory), FRONTEND],
    [workloads, WORKLOAD],
    [below(workloads, 'template', 'spec'), POD],
    [below(workloads, 'template', 'spec', 'containers', '*'), CONTAINER],
    [overlays('service'), SERVICE],
    [overlays('podDisruptionBudget'), DISRUPTION_BUDGET],
    [overlays('horizontalPodAutoscaler'), AUTOSCALER],
  ];
  for (const [fields, known] of blocks) {
    for (const field of below(fields, '*')) {
      const meant = meantBy(String(field.key), known);
      if (meant) {
        flag(field, { code: 'MisspeltField', message: `there is no field ${show(field.key)}, so this has no effect`, fix: `write ${meant}` });
      }
    }
  }
};
