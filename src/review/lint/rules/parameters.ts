// What AgentgatewayParameters may hold and the proxy's pod does not survive.
import { parseOnce } from '../../../cel/evaluate';
import { show } from '../../../core/problems';
import type { Field } from '../field';
import { below, specFields } from '../policies';
import type { LintRule } from '../rule';
import type { Subject } from '../subject';
import { parametersOf, proxyGateways, variable } from '../workloads';

type Fatal = (at: Field, message: string, fix: string) => void;

const CONTAINER = 'agentgateway';
const CONTROLLERS_VARIABLES = ['GATEWAY', 'NAMESPACE', 'XDS_ADDRESS', 'XDS_ROOT_CA'];
const ALWAYS_SET =
  /^(GATEWAY|NAMESPACE|XDS_\w+|(POD|NODE|RUST|KUBERNETES)_\w+|SESSION_KEY|CPU_LIMIT|INSTANCE_IP|SERVICE_ACCOUNT|TERMINATION_\w+|CONNECTION_MIN_\w+|HOSTNAME|HOME|PATH)$/;
const PROCESS_SETTINGS = [
  'adminAddr',
  'statsAddr',
  'readinessAddr',
  'tracing',
  'logging',
  'metrics',
  'session',
  'dns',
  'workerThreads',
  'enableIpv6',
  'customFunctions',
];

const podsOf = ({ spec }: Subject) => [
  ...spec.all('deployment', 'spec', 'template', 'spec'),
  ...spec.all('daemonSet', 'spec', 'template', 'spec'),
];
const proxyContainersOf = (parameters: Subject) =>
  below(podsOf(parameters), 'containers', '*').filter(each => each.at('name').text === CONTAINER);
const variablesOf = (parameters: Subject) => below([parameters.spec, ...proxyContainersOf(parameters)], 'env', '*');

function textsIn(field: Field): Field[] {
  return field.text === undefined ? field.children.flatMap(textsIn) : [field];
}

function checkEnvironment(parameters: Subject, fatal: Fatal): void {
  for (const entry of variablesOf(parameters)) {
    const name = entry.at('name').text ?? '';
    if (CONTROLLERS_VARIABLES.includes(name)) {
      fatal(entry, `the controller sets ${name}, by which the proxy finds its configuration`, 'remove the variable');
    } else if (/^(OTEL_EXPORTER_)?OTLP_(TRACES_)?PROTOCOL$/.test(name) && entry.at('value').text === 'http/json') {
      fatal(entry, 'the proxy stops at the protocol http/json', 'use grpc or http/protobuf');
    }
  }
}

function checkRawConfig(parameters: Subject, fatal: Fatal): void {
  const rawConfig = parameters.spec.at('rawConfig');
  for (const setting of rawConfig.children.filter(({ key }) => PROCESS_SETTINGS.includes(String(key)))) {
    fatal(setting, 'rawConfig is the whole configuration file, and the proxy stops at this key', `move it to rawConfig.config.${setting.key}`);
  }
  const mayBeSet = (name: string) =>
    ALWAYS_SET.test(name) || variable(variablesOf(parameters), name) || below(proxyContainersOf(parameters), 'envFrom').length > 0;
  for (const field of textsIn(rawConfig)) {
    if ([...String(field.text).matchAll(/\$\$|\$(\w+)|\$\{(\w+)\}/g)].some(([, bare, braced]) => (bare ?? braced) && !mayBeSet(bare ?? braced))) {
      fatal(
        field,
        'the proxy takes what follows "$" for a variable, and stops because it is not set',
        'set the variable in env, or write $$ for a dollar sign',
      );
    }
  }
  for (const header of rawConfig.all('config', 'tracing', 'headers', '*')) {
    if (header.text !== undefined && !/["'$(]/.test(header.text) && (!('tree' in parseOnce(header.text)) || /^[\w-]+$/.test(header.text))) {
      fatal(
        header,
        'the value of a tracing header is CEL, so plain text stops the proxy or is never sent',
        'write it as a CEL string, in quotes of its own',
      );
    }
  }
}

const proxyStarts: LintRule = (inventory, flag) => {
  const fatal: Fatal = (at, message, fix) => flag(at, { code: 'ProxyCannotStart', message, fix });
  for (const parameters of inventory.all('AgentgatewayParameters')) {
    checkEnvironment(parameters, fatal);
    checkRawConfig(parameters, fatal);
    for (const container of below(podsOf(parameters), 'containers', '*').filter(
      each => each.at('name').text !== CONTAINER && !each.at('image').exists,
    )) {
      fatal(
        container,
        `the overlay adds a container ${show(container.at('name').value)} without an image`,
        `name it ${CONTAINER} to change the proxy's own`,
      );
    }
  }
  for (const gateway of proxyGateways(inventory)) {
    const parameters = parametersOf(inventory, gateway);
    const pods = parameters ? podsOf(parameters) : [];
    for (const account of below(pods, 'serviceAccountName').filter(({ text }) => text !== gateway.name)) {
      fatal(
        account,
        `the controller gives its configuration only to the ServiceAccount "${gateway.name}"`,
        'remove it, and overlay serviceAccount to annotate that one',
      );
    }
    const isRestricted = inventory.find('Namespace', '', gateway.namespace)?.label('pod-security.kubernetes.io/enforce') === 'restricted';
    const isAtHand = parameters !== undefined || !gateway.spec.at('infrastructure', 'parametersRef').exists;
    if (isRestricted && isAtHand && below([...pods, ...below(pods, 'containers', '*')], 'securityContext', 'seccompProfile').length === 0) {
      fatal(
        (parameters ?? gateway).spec,
        `the namespace "${gateway.namespace}" enforces Pod Security restricted, which refuses the proxy's pod for want of a seccompProfile`,
        'overlay securityContext.seccompProfile.type: RuntimeDefault on the pod, in AgentgatewayParameters',
      );
    }
  }
};

const settingsTakeEffect: LintRule = (inventory, flag) => {
  const all = inventory.all('AgentgatewayParameters');
  for (const replicas of specFields(
    all.filter(({ spec }) => spec.at('horizontalPodAutoscaler').exists),
    'deployment',
    'spec',
    'replicas',
  )) {
    flag(replicas, {
      code: 'SettingIgnored',
      message: 'the controller applies this count again and again, and so undoes the autoscaler',
      fix: 'use minReplicas in the autoscaler instead',
    });
  }
  for (const ttl of specFields(all, 'rawConfig', 'config', 'mcp', 'sessionTtl')) {
    flag(ttl, { code: 'SettingIgnored', message: 'sessionTtl has no effect on backends that come from Kubernetes', fix: 'remove it' });
  }
};

export const PARAMETER_RULES = [proxyStarts, settingsTakeEffect];
