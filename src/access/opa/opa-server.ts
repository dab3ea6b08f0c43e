import { Yaml } from 'cdk8s';
import type { Construct } from 'constructs';
import type { OpaAuthorizerProps } from './authorizer-props';
import { DECISION_PATH } from './wrapper';
import { trafficRuleOf } from '../../core/egress';
import { DNS, TrafficRule } from '../../core/network-policy';
import { podSettings } from '../../core/pod-options';
import { Workload } from '../../core/workload';
import type { NamespacedName } from '../../dataplane/intent';
import type { Collector } from '../../observability/collector';

export const GRPC_PORT = 9191;
const HEALTH_PORT = 8282;

/** Only the static build exists for arm64 too. */
const DEFAULT_IMAGE = 'docker.io/openpolicyagent/opa:1.19.1-envoy-static';
const DEFAULTS = { replicas: 2, millicores: { request: 100, limit: 1000 }, mebibytes: { request: 128, limit: 512 } };
const DIRECTORY = '/etc/opa';
const CONFIG_FILE = 'config.yaml';

export interface OpaServer extends NamespacedName {
  files(): Record<string, string>;
  ingress(): TrafficRule[];
  collector(): Collector | undefined;
}

function config({ name, collector }: OpaServer): string {
  const address = collector()?.grpcAddress;
  return Yaml.stringify({
    plugins: { envoy_ext_authz_grpc: { addr: `:${GRPC_PORT}`, path: DECISION_PATH } },
    decision_logs: { console: true },
    // OPA follows the proxy's choice of what to trace. A share of its own would only add its health checks.
    ...address && { distributed_tracing: { type: 'grpc', address, service_name: name, sample_percentage: 0 } },
  });
}

export function opaWorkload(scope: Construct, props: OpaAuthorizerProps, server: OpaServer): Workload {
  const egress = () => {
    const collector = server.collector();
    const rules = [...props.egress?.map(trafficRuleOf) ?? [], ...collector ? [collector.egress] : []];
    return rules.length > 0 ? [DNS, ...rules] : [];
  };
  return new Workload(scope, 'Workload', {
    ...podSettings(scope, props, server.namespace, DEFAULTS),
    name: server.name,
    component: 'opa',
    image: props.image ?? DEFAULT_IMAGE,
    user: 1000,
    args: [
      'run',
      '--server',
      '--addr=127.0.0.1:8181', // the REST API can rewrite the policy
      `--diagnostic-addr=:${HEALTH_PORT}`,
      `--config-file=${DIRECTORY}/${CONFIG_FILE}`,
      '--skip-version-check',
      '--log-level=error', // decisions are logged at any level, and "info" adds two lines for each probe
      '--shutdown-wait-period=5', // until the proxies have heard that the pod is leaving
      ...props.v0Compatible ? ['--v0-compatible'] : [],
      // Given the directory, OPA would load each file again through the links of the ConfigMap.
      ...Object.keys(server.files()).map(file => `${DIRECTORY}/${file}`),
    ],
    config: { directory: DIRECTORY, files: () => ({ [CONFIG_FILE]: config(server), ...server.files() }) },
    ports: [{ name: 'grpc', port: GRPC_PORT, appProtocol: 'kubernetes.io/h2c' }],
    probe: { port: HEALTH_PORT, path: '/health?plugins' },
    disruptionBudget: true,
    ingress: server.ingress,
    egress,
  });
}
