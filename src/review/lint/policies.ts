// Where policy is written, and what it is attached to.
import type { Field } from './field';
import { groupBy, Inventory, referredId, view } from './inventory';
import { isKnownKind, Subject } from './subject';

export interface Attachment {
  readonly policy: Subject;
  /** The entry of `targetRefs` or `targetSelectors`. */
  readonly reference: Field;
  readonly targetId: string;
  /** Absent when the target is not in the inventory. */
  readonly target?: Subject;
  readonly section?: string;
}

function attachmentsOf(inventory: Inventory, policy: Subject): Attachment[] {
  const named = policy.spec
    .all('targetRefs', '*')
    .map(reference => ({
      policy,
      reference,
      targetId: referredId(reference, 'Service'),
      target: inventory.resolve(reference, 'Service'),
      section: reference.at('sectionName').text,
    }));
  const selected = policy.spec.all('targetSelectors', '*').flatMap(reference => {
    const kind = reference.at('kind').text ?? '';
    const targets = isKnownKind(kind) ? inventory.select(kind, reference.at('matchLabels'), policy.namespace) : [];
    return targets.map(target => ({ policy, reference, targetId: target.id, target, section: reference.at('sectionName').text }));
  });
  return [...named, ...selected];
}

export const attachments = view(inventory =>
  [...inventory.all('AgentgatewayPolicy'), ...inventory.all('BackendTLSPolicy')].flatMap(policy => attachmentsOf(inventory, policy)),
);

export const attachmentsByTarget = view(inventory => groupBy(attachments(inventory), each => each.targetId));

const attachmentsByPolicy = view(inventory => groupBy(attachments(inventory), each => each.policy.id));

export function targetIdsOf(inventory: Inventory, policy: Subject): string[] {
  return (attachmentsByPolicy(inventory).get(policy.id) ?? []).map(each => each.targetId);
}

/** The policies on a target, less those for a section that `covers` refuses. */
export function policiesOn(inventory: Inventory, targetId: string, covers: (section: string) => boolean = () => true): Subject[] {
  return (attachmentsByTarget(inventory).get(targetId) ?? [])
    .filter(({ section }) => section === undefined || covers(section))
    .map(each => each.policy);
}

export function specFields(subjects: readonly Subject[], ...steps: string[]): Field[] {
  return below(
    subjects.map(subject => subject.spec),
    ...steps,
  );
}

/** `Field.all` for many fields. */
export function below(fields: readonly Field[], ...steps: string[]): Field[] {
  const found: Field[] = [];
  fields.forEach(field => field.collect(steps, found));
  return found;
}

export const trafficSections = view(inventory => specFields(inventory.all('AgentgatewayPolicy'), 'traffic'));

export const frontendSections = view(inventory => specFields(inventory.all('AgentgatewayPolicy'), 'frontend'));

export const mcpTargets = view(inventory => specFields(inventory.all('AgentgatewayBackend'), 'mcp', 'targets', '*'));

/** The `backend` of each policy, and what backends and their targets hold inline, but for the fixed part of our own. */
export const backendSections = view(inventory => [
  ...specFields(inventory.all('AgentgatewayPolicy'), 'backend'),
  ...specFields(inventory.all('AgentgatewayBackend').filter(backend => !(backend.isUntouched && backend.spec.at('mcp').exists)), 'policies'),
  ...specFields(inventory.all('AgentgatewayBackend'), 'ai', 'groups', '*', 'providers', '*', 'policies'),
  ...below(mcpTargets(inventory), 'static', 'policies'),
]);

/** A block such as `extAuth`, and each of its `conditional` alternatives. */
export function alternatives(sections: readonly Field[], name: string): Field[] {
  return below(sections, name).flatMap(block => [block, ...block.all('conditional', '*', 'policy')]);
}

export function isPreRouting(policy: Subject): boolean {
  return policy.spec.at('traffic', 'phase').text === 'PreRouting';
}

export function overrides(policy: Subject): boolean {
  return policy.spec.at('strategy', 'inheritance').text === 'Override' && !isPreRouting(policy);
}

export type Action = 'Allow' | 'Deny' | 'Require';

/** The expressions of those authorization blocks that have one of the actions. */
export function rulesOf(blocks: readonly Field[], ...actions: Action[]): Field[] {
  return below(
    blocks.filter(block => actions.includes((block.at('action').text ?? 'Allow') as Action)),
    'policy',
    'matchExpressions',
    '*',
  );
}

export const mcpAuthorizations = view(inventory => below(backendSections(inventory), 'mcp', 'authorization'));

export const authorizations = view(inventory => [...below(trafficSections(inventory), 'authorization'), ...mcpAuthorizations(inventory)]);
