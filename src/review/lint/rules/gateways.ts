import { show } from '../../../core/problems';
import { pathsThrough, servesMcp } from '../call-paths';
import { below, specFields } from '../policies';
import type { LintRule } from '../rule';
import { parametersOf, proxyGateways } from '../workloads';

const CONTROLLERS_OBJECTS = [
  ['Deployment', ''],
  ['Service', ''],
  ['ServiceAccount', ''],
  ['ConfigMap', ''],
  ['ConfigMap', '-xds-ca'],
];
const PROXYS_OWN_PORTS = [15000, 15020, 15021];
const KEEPING_OUT = ['jwtAuthentication', 'apiKeyAuthentication', 'basicAuthentication', 'extAuth', 'authorization'];

const namesAreFree: LintRule = (inventory, flag) => {
  // Where one of the two is ours, synthesis has a check of its own, which names both constructs.
  for (const gateway of proxyGateways(inventory).filter(each => !each.isOurs)) {
    for (const taken of CONTROLLERS_OBJECTS.flatMap(([kind, suffix]) => inventory.find(kind, gateway.namespace, gateway.name + suffix) ?? [])) {
      if (!taken.root.all('metadata', 'ownerReferences', '*', 'kind').some(({ text }) => text === 'Gateway')) {
        flag(taken.root.at('metadata', 'name'), {
          code: 'NameCollision',
          message: `the controller makes a ${taken.kind} of this name for ${gateway}, and takes this one over`,
          fix: 'rename one of the two',
        });
      }
    }
  }
  for (const earlier of [...inventory.all('AgentgatewayPolicy'), ...inventory.all('AgentgatewayBackend'), ...inventory.all('HTTPRoute')]) {
    const last = earlier.isOurs ? earlier : inventory.find(earlier.kind, earlier.namespace, earlier.name);
    if (last !== earlier && earlier.name && !last?.isOurs) {
      flag(earlier.root.at('metadata', 'name'), {
        code: 'NameCollision',
        message: `${earlier} is there twice, and the one applied last replaces the other`,
        fix: 'rename or remove one, or check the output of Kustomize rather than its patches',
      });
    }
  }
};

const namesFitAService: LintRule = (inventory, flag) => {
  for (const { root, name } of proxyGateways(inventory).filter(gateway => !/^([a-z][-a-z0-9]{0,62})?$/.test(gateway.name))) {
    flag(root.at('metadata', 'name'), {
      code: 'ProxyCannotStart',
      message: `${show(name)} cannot be the name of the proxy's Service, and the Gateway's status does not say so`,
      fix: 'use at most 63 lower-case letters, digits and "-", beginning with a letter',
    });
  }
};

const listenersWork: LintRule = (inventory, flag) => {
  const listeners = specFields(proxyGateways(inventory), 'listeners', '*');
  for (const port of below(listeners, 'port').filter(({ value }) => PROXYS_OWN_PORTS.includes(Number(value)))) {
    flag(port, {
      code: 'ListenerUnusable',
      message: `port ${port.value} is the proxy's own, and is left out of its Service`,
      fix: 'use another port',
    });
  }
  for (const certificates of below(listeners, 'tls', 'certificateRefs').filter(each => each.children.length > 1)) {
    flag(certificates, {
      code: 'ListenerUnusable',
      message: 'a listener with more than one certificate does not start',
      fix: 'use a listener for each host name',
    });
  }
};

const nothingIsPublicByDefault: LintRule = (inventory, flag) => {
  for (const gateway of proxyGateways(inventory)) {
    const parameters = parametersOf(inventory, gateway);
    const isDefault = parameters
      ? !parameters.spec.at('service', 'spec', 'type').exists
      : !gateway.spec.at('infrastructure', 'parametersRef').exists;
    const open = (isDefault ? pathsThrough(inventory, gateway) : []).find(
      path =>
        servesMcp(path) && below(path.backendSections, 'mcp').length === 0 && KEEPING_OUT.every(name => below(path.traffic, name).length === 0),
    );
    if (open) {
      flag(gateway.spec, {
        code: 'OpenLoadBalancer',
        message: `the proxy's Service is a LoadBalancer unless overlaid, and ${open.route} serves tools to anybody`,
        fix: 'set service.spec.type in AgentgatewayParameters, or authenticate callers',
      });
    }
  }
};

export const GATEWAY_RULES = [namesAreFree, namesFitAService, listenersWork, nothingIsPublicByDefault];
