// Leave any one object out, and nobody can do what the whole refuses. The diff covers every caller and every message.
import { Deployment } from '../../src/review/access/deployment';
import { accessReport } from '../../src/review/reports/access-report';
import { diffAccess } from '../../src/review/reports/diff';
import { asText } from '../../src/review/reports/prose';
import { inventory } from '../support/apps';
import { exampleNames, synthExample } from '../support/examples';
import { usesAgentgateway } from '../verdicts/recording';

/** What anybody gains, and each guard or authorizer that is skipped on a route which still serves somebody. */
function openings(whole: any[], part: any[]): string[] {
  const after = new Deployment(part, true);
  const serving = accessReport(after).filter(({ permissions }) => permissions.length > 0).map(({ route }) => route);
  return diffAccess(new Deployment(whole, true), after)
    .filter(({ effect, topic, routes }) => topic === 'access'
      ? effect !== 'narrows'
      : effect === 'widens' && routes.some(route => serving.includes(route)))
    .map(({ sentence }) => asText(sentence));
}

function openingsByObject(whole: any[]): Record<string, string[]> {
  const found = whole.map(left => [inventory([left])[0], openings(whole, whole.filter(manifest => manifest !== left))] as const);
  return Object.fromEntries(found.filter(([, sentences]) => sentences.length > 0));
}

// The model does not follow kgateway's policies.
test.each(exampleNames().filter(name => usesAgentgateway(synthExample(name))))('the example %s', name => {
  const whole = synthExample(name);
  expect(accessReport(new Deployment(whole, true)).filter(({ permissions }) => permissions.length === 0)).toEqual([]);
  expect(openingsByObject(whole)).toEqual({});
});

test('a backend that does not start shut is found out', () => {
  const whole = synthExample('minimal');
  whole.filter(({ kind }) => kind === 'AgentgatewayBackend').forEach(({ spec }) => delete spec.policies.mcp);
  expect(openingsByObject(whole)).toEqual({
    'AgentgatewayPolicy tool-gateway/tickets-api': expect.arrayContaining([expect.stringContaining('triage-bot gains all prompts')]),
  });
});
