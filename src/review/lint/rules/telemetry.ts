import { show } from '../../../core/problems';
import { pathsThrough, servesMcp } from '../call-paths';
import { mentions } from '../expressions';
import type { Field } from '../field';
import { alternatives, below, frontendSections, policiesOn, specFields } from '../policies';
import type { LintRule } from '../rule';
import { parametersOf, proxyGateways } from '../workloads';

const BUILT_IN_LABELS = [
  'backend',
  'bind',
  'gateway',
  'listener',
  'method',
  'protocol',
  'reason',
  'resource',
  'resource_type',
  'route',
  'route_rule',
  'server',
  'status',
];

const signalsAreExported: LintRule = (inventory, flag) => {
  const incomplete = (message: string, fix: string) => (field: Field) => flag(field, { code: 'TelemetryIncomplete', message, fix });
  const frontend = frontendSections(inventory);

  [...below(frontend, 'tracing'), ...specFields(inventory.all('AgentgatewayParameters'), 'rawConfig', 'config', 'tracing')]
    .filter(each => !each.at('randomSampling').exists)
    .forEach(
      incomplete(
        'without randomSampling, only requests that arrive with a sampled traceparent are traced',
        'set randomSampling to "true" or a share, or to "false" if that is meant',
      ),
    );
  below(
    below(frontend, 'accessLog').filter(log => log.at('otlp').exists && !log.at('otlp', 'filter').exists),
    'filter',
  ).forEach(incomplete('this filter also thins out the logs that go over OTLP', 'set otlp.filter, to "true" for all'));

  for (const gateway of proxyGateways(inventory)) {
    const parameters = parametersOf(inventory, gateway)?.spec;
    const [policy] = specFields(policiesOn(inventory, gateway.id), 'frontend', 'tracing');
    const [raw] = parameters?.all('rawConfig', 'config', 'tracing') ?? [];
    if (policy && raw) {
      flag(raw, {
        code: 'ConflictingPolicies',
        message: `${policy.owner} sets tracing on ${gateway} too, and each proxy picks its own winner`,
        fix: 'keep only the policy',
      });
    }
    if (!policy && !raw) {
      parameters
        ?.all('env', '*', 'name')
        .filter(({ text = '' }) => /^OTEL_EXPORTER_OTLP_(TRACES_)?ENDPOINT$/.test(text))
        .forEach(incomplete('this variable alone makes the proxy export nothing', 'set frontend.tracing in a policy on the Gateway'));
    } else {
      pathsThrough(inventory, gateway)
        .flatMap(({ traffic }) => below(alternatives(traffic, 'extAuth'), 'http'))
        .filter(http => !mentions(http.all('allowedRequestHeaders', '*'), /^traceparent$/i))
        .forEach(
          incomplete(
            "the authorizer gets no traceparent, so its spans are not part of the call's trace",
            'add traceparent to allowedRequestHeaders',
          ),
        );
    }
  }
};

const labelsAreScrapable: LintRule = (inventory, flag) => {
  for (const name of below(frontendSections(inventory), 'metrics', 'attributes', 'add', '*', 'name')) {
    const isBuiltIn = BUILT_IN_LABELS.includes(String(name.value));
    if (isBuiltIn || !/^[a-zA-Z_]\w*$/.test(String(name.value))) {
      flag(name, {
        code: 'InvalidMetricLabel',
        message: `${show(name.value)} ${isBuiltIn ? "is one of the proxy's own labels" : 'is no Prometheus label name'}, which makes the whole scrape unreadable`,
        fix: 'use a new name of letters, digits and "_"',
      });
    }
  }
};

const callersCannotSpoilMetrics: LintRule = (inventory, flag) => {
  for (const gateway of proxyGateways(inventory)) {
    const spec = parametersOf(inventory, gateway)?.spec;
    const isHidden = spec && mentions(spec.all('rawConfig', 'config', 'metrics', 'remove', '*'), /mcp_requests/);
    if (spec && !isHidden && (gateway.isOurs || pathsThrough(inventory, gateway).some(servesMcp))) {
      flag(spec.at('rawConfig'), {
        code: 'MetricsCorruptible',
        message:
          'the MCP counter takes its labels from callers unescaped, so one tool name with a quote makes /metrics unreadable until a restart',
        fix: 'set rawConfig.config.metrics.remove to [mcp_requests]',
      });
    }
  }
};

export const TELEMETRY_RULES = [signalsAreExported, labelsAreScrapable, callersCannotSpoilMetrics];
