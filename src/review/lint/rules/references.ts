// References to an object that is at hand and lacks what they ask of it. One that is not at hand may be in the cluster.
import { show } from '../../../core/problems';
import type { Field } from '../field';
import type { Inventory } from '../inventory';
import { alternatives, backendSections, below, frontendSections, mcpTargets, trafficSections } from '../policies';
import type { LintRule } from '../rule';
import type { Subject } from '../subject';
import { entryOf } from '../values';

function policyReferences(inventory: Inventory): Field[] {
  const traffic = trafficSections(inventory);
  const backends = backendSections(inventory);
  const frontend = frontendSections(inventory);
  return below(
    [
      ...alternatives([...traffic, ...backends], 'extAuth'),
      ...alternatives(traffic, 'extProc'),
      ...below(alternatives(traffic, 'rateLimit'), 'global'),
      ...below(traffic, 'jwtAuthentication', 'providers', '*', 'jwks', 'remote'),
      ...below(backends, 'mcp', 'guardrails', 'processors', '*', 'remote'),
      ...below(frontend, 'tracing'),
      ...below(frontend, 'accessLog', 'otlp'),
    ],
    'backendRef',
  );
}

/** Both ends are as this library made them, and serializing a Service is not free. */
const isKnownToFit = (reference: Field, target: Subject) => reference.owner.isUntouched && target.isOurs && !target.isPatched;

const portsExist: LintRule = (inventory, flag) => {
  const uses = [
    ...policyReferences(inventory).map(reference => [reference, reference.at('port')]),
    ...below(mcpTargets(inventory), 'static').map(target => [target.at('backendRef'), target.at('port')]),
  ];
  for (const [reference, port] of uses) {
    const service = inventory.resolve(reference, 'Service');
    const ports =
      service?.kind === 'Service' && !isKnownToFit(reference, service)
        ? service.spec.all('ports', '*', 'port').map(({ value }) => Number(value))
        : [];
    if (port.exists && ports.length > 0 && !ports.includes(Number(port.value))) {
      flag(port, {
        code: 'BrokenReference',
        message: `${service} has no port ${show(port.value)}, which no status reports`,
        fix: `use ${ports.join(' or ')}, not the port of its pods`,
      });
    }
  }
};

const selectedServicesSpeakMcp: LintRule = (inventory, flag) => {
  for (const selector of below(mcpTargets(inventory), 'selector').filter(each => each.at('services', 'matchLabels').exists)) {
    const services = inventory.select(
      'Service',
      selector.at('services', 'matchLabels'),
      selector.at('namespaces').exists ? undefined : selector.owner.namespace,
    );
    const speaksMcp = (service: Subject) =>
      isKnownToFit(selector, service) ||
      service.spec.all('ports', '*', 'appProtocol').some(({ text = '' }) => /^(agentgateway|kgateway)\.dev\/mcp(-sse)?$/.test(text));
    if (services.length > 0 && !services.some(speaksMcp)) {
      flag(selector, {
        code: 'BrokenReference',
        message: `${services[0]} has no port marked as MCP, so the selector skips it and the backend has no tools`,
        fix: "set the port's appProtocol to agentgateway.dev/mcp",
      });
    }
  }
};

const DEFAULT_SECRET_KEY = 'Authorization';

const entriesExist: LintRule = (inventory, flag) => {
  const backends = backendSections(inventory);
  const uses = [
    ...below(backends, 'auth', 'secretRef').map(reference => ({
      reference,
      kind: 'Secret' as const,
      key: reference.at('key').text ?? DEFAULT_SECRET_KEY,
    })),
    ...below(backends, 'tls', 'caCertificateRefs', '*').map(reference => ({ reference, kind: 'ConfigMap' as const, key: 'ca.crt' })),
  ];
  for (const { reference, kind, key } of uses) {
    const source = inventory.resolve(reference, kind);
    // One without any entry is a placeholder that something else fills.
    const isFilled = source && ['data', 'stringData'].some(field => source.root.at(field).children.length > 0);
    if (isFilled && !entryOf(source, key)) {
      flag(reference, {
        code: 'BrokenReference',
        message: `${source} has no entry ${show(key)}, so the whole backend is withdrawn and answers 500`,
        fix: 'add the entry, or name the right one',
      });
    }
  }
};

const credentialsArriveWhole: LintRule = (inventory, flag) => {
  for (const auth of below(backendSections(inventory), 'auth')) {
    const secret = inventory.resolve(auth.at('secretRef'), 'Secret');
    const key = auth.at('secretRef', 'key').text ?? DEFAULT_SECRET_KEY;
    const stored = (secret && entryOf(secret, key)?.text) ?? auth.at('key').text ?? '';
    const header = auth.at('location', 'header');
    if (!auth.at('location').exists && /^(Basic|Token) /i.test(stored)) {
      flag(auth, {
        code: 'CredentialGarbled',
        message: 'the credential names a scheme of its own, before which the proxy puts "Bearer "',
        fix: 'set location: {header: {name: Authorization}}',
      });
    } else if (
      secret &&
      key === DEFAULT_SECRET_KEY &&
      stored.startsWith('Bearer ') &&
      /^authorization$/i.test(header.at('name').text ?? '') &&
      !header.at('prefix').exists
    ) {
      flag(auth, {
        code: 'CredentialGarbled',
        message: 'the controller takes "Bearer " off the stored credential, and with a location nothing puts it back',
        fix: 'remove location, or set its prefix to "Bearer "',
      });
    }
  }
};

export const REFERENCE_RULES = [portsExist, selectedServicesSpeakMcp, entriesExist, credentialsArriveWhole];
