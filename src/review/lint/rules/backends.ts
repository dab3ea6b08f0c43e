import { show } from '../../../core/problems';
import { isGoverned, mcpPaths, pathsThrough } from '../call-paths';
import type { Field } from '../field';
import { Inventory, view } from '../inventory';
import { below, mcpTargets, policiesOn, specFields } from '../policies';
import type { LintRule } from '../rule';
import { deploymentBehind, parametersOf } from '../workloads';

const staticTargets = view(inventory => below(mcpTargets(inventory), 'static'));

const isStateful = ({ owner }: Field) => owner.spec.at('mcp', 'sessionRouting').text !== 'Stateless';

function hasTls(inventory: Inventory, endpoint: Field): boolean {
  const { owner } = endpoint;
  if (endpoint.at('policies', 'tls').exists || owner.spec.at('policies', 'tls').exists) {
    return true;
  }
  const targetName = owner.root.at(...endpoint.path.slice(0, -1), 'name').text;
  const attached = [
    ...policiesOn(inventory, owner.id, section => section === targetName),
    ...pathsThrough(inventory, owner).flatMap(path => [...path.routePolicies, ...path.gatewayPolicies]),
  ];
  return attached.some(({ kind, spec }) => kind === 'BackendTLSPolicy' || spec.at('backend', 'tls').exists);
}

const httpsHasTls: LintRule = (inventory, flag) => {
  for (const endpoint of [...staticTargets(inventory), ...specFields(inventory.all('AgentgatewayBackend'), 'static')]) {
    if (Number(endpoint.at('port').value) === 443 && endpoint.at('host').exists && !hasTls(inventory, endpoint)) {
      flag(endpoint.at('port'), {
        code: 'TlsNotEnabled',
        message: 'port 443 does not turn on TLS, so the proxy speaks plain HTTP to it, credentials included',
        fix: 'add policies: {tls: {}}',
      });
    }
  }
};

const targetsAreAddresses: LintRule = (inventory, flag) => {
  for (const path of below(staticTargets(inventory), 'path').filter(({ text = '/' }) => !/^\/[^\s<>`\p{Cc}]*$/u.test(text))) {
    flag(path, {
      code: 'InvalidTarget',
      message: `${show(path.text?.split('?')[0])} is no path of a URL, so every call fails`,
      fix: 'begin it with "/", and percent-encode spaces and the like',
    });
  }
  for (const host of below(staticTargets(inventory), 'host').filter(({ text = '' }) => /[/\s]|^[^:]+:\d+$/.test(text))) {
    flag(host, {
      code: 'InvalidTarget',
      message: 'a host with a scheme, port or path cannot be resolved',
      fix: 'give the name alone, and the rest in port, path and policies.tls',
    });
  }
};

const transportsMatch: LintRule = (inventory, flag) => {
  for (const endpoint of staticTargets(inventory).filter(each => each.at('path').text?.endsWith('/sse') && each.at('protocol').text !== 'SSE')) {
    flag(endpoint.at('path'), {
      code: 'TransportMismatch',
      message: 'the path is that of an SSE server, but the proxy speaks streamable HTTP to it',
      fix: 'set protocol: SSE, or transport: Transport.SSE on the upstream',
    });
  }
};

const sessionsArePinned: LintRule = (inventory, flag) => {
  for (const host of below(staticTargets(inventory), 'host')) {
    const [, name, namespace] = /^([^.]+)\.([^.]+)(?:\.svc(?:\..*)?)?$/.exec(host.text ?? '') ?? [];
    const deployment = name && isStateful(host) ? deploymentBehind(inventory, inventory.find('Service', namespace, name)) : undefined;
    if (Number(deployment?.spec.at('replicas').value) > 1) {
      flag(host, {
        code: 'SessionNotPinned',
        message: `${deployment} has several pods, and by host name a session does not stay with the one that began it`,
        fix: 'refer to the Service with backendRef, or set sessionRouting: Stateless',
      });
    }
  }
};

const sseStaysInOneProxy: LintRule = (inventory, flag) => {
  // For its own backends, the library reports this on the route.
  for (const { backend, gateway } of mcpPaths(inventory).filter(path => !path.backend.isUntouched)) {
    for (const protocol of backend.spec
      .all('mcp', 'targets', '*', 'static', 'protocol')
      .filter(each => each.text === 'SSE' && isStateful(each))) {
      const spec = parametersOf(inventory, gateway)?.spec;
      const replicas = Number(
        spec?.at('horizontalPodAutoscaler', 'spec', 'maxReplicas').value ?? spec?.at('deployment', 'spec', 'replicas').value,
      );
      if (replicas > 1) {
        flag(protocol, {
          code: 'SseAcrossReplicas',
          message: `an SSE stream lives in one proxy, but ${gateway} runs up to ${replicas}`,
          fix: 'set sessionRouting: Stateless, use streamable HTTP, or run one replica',
        });
      }
    }
  }
};

const selectorsAreNarrow: LintRule = (inventory, flag) => {
  for (const namespaces of below(mcpTargets(inventory), 'selector', 'namespaces').filter(each => each.all('*', '*').length === 0)) {
    flag(namespaces, {
      code: 'SelectorSpansAllNamespaces',
      message: 'whoever can create a Service in any namespace can add tools to this backend, and receive its calls',
      fix: 'select the namespaces by label',
    });
  }
};

const toolNamesAreStable: LintRule = (inventory, flag) => {
  for (const { backend } of mcpPaths(inventory).filter(path => !path.backend.spec.at('mcp', 'prefixMode').exists && !isGoverned(path))) {
    const targets = backend.spec.all('mcp', 'targets', '*');
    for (const selector of targets.length === 1 ? below(targets, 'selector') : []) {
      flag(selector, {
        code: 'ToolNamesUnstable',
        message: 'as soon as this selects a second Service, every tool is renamed to <target>_<tool>',
        fix: 'set prefixMode: Always, or Conditional if that is meant',
      });
    }
  }
};

export const BACKEND_RULES = [
  toolNamesAreStable,
  httpsHasTls,
  targetsAreAddresses,
  transportsMatch,
  sessionsArePinned,
  sseStaysInOneProxy,
  selectorsAreNarrow,
];
