import { Endpoint, stagesOnTheWay } from './topology/endpoints';
import { expressionsOf } from './topology/stages';
import { parseOnce } from '../../cel/evaluate';
import { Expression, nodesOf, pathOf, stringOf } from '../../cel/syntax/tree';

const AGENT_ID_PATHS = ['metadata.agent_id', 'apiKey.agent_id'];

/**
 * The agents and token subjects that a gateway's expressions spell out. Missing one is harmless:
 * it then counts among "any other" callers, under a condition.
 */
export class KnownNames {
  public readonly agentIds = new Set<string>();
  /** By issuer. Those under undefined go for every issuer. */
  private readonly subjects = new Map<string | undefined, Set<string>>();

  constructor(endpoints: readonly Endpoint[]) {
    const stages = new Set(endpoints.flatMap(stagesOnTheWay));
    for (const expression of new Set(expressionsOf([...stages]))) {
      const parsed = /agent_id|sub/.test(expression) ? parseOnce(expression) : undefined;
      (parsed && 'tree' in parsed ? nodesOf(parsed.tree) : []).forEach(node => this.note(node));
    }
  }

  public subjectsOf(issuer: string): Set<string> {
    return new Set([...this.subjects.get(issuer) ?? [], ...this.subjects.get(undefined) ?? []]);
  }

  private note(node: Expression): void {
    if (node.type === 'binary' && ['==', '!=', 'in'].includes(node.operator)) {
      const path = pathOf(node.left) ?? pathOf(node.right) ?? '';
      const texts = [node.left, ...node.right.type === 'list' ? node.right.items : [node.right]];
      if (path === 'jwt.sub') {
        this.addSubjects(undefined, texts);
      } else if (AGENT_ID_PATHS.includes(path)) {
        texts.flatMap(text => stringOf(text) ?? []).forEach(id => this.agentIds.add(id));
      }
    } else if (node.type === 'index' && pathOf(node.index) === 'jwt.sub') {
      const { target } = node;
      const byIssuer = target.type === 'index' && target.target.type === 'map' && pathOf(target.index) === 'jwt.iss' ? target.target.entries : undefined;
      for (const [issuer, map] of byIssuer ?? [[undefined, target]]) {
        this.addSubjects(stringOf(issuer), map.type === 'map' ? map.entries.map(([key]) => key) : []);
      }
    }
  }

  private addSubjects(issuer: string | undefined, texts: readonly Expression[]): void {
    const subjects = this.subjects.get(issuer) ?? new Set();
    texts.flatMap(text => stringOf(text) ?? []).forEach(subject => subjects.add(subject));
    this.subjects.set(issuer, subjects);
  }
}

/** The names of each gateway among the endpoints, worked out when first asked for. */
export function knownNamesIn(endpoints: readonly Endpoint[]): (gateway: string) => KnownNames {
  const byGateway = new Map<string, KnownNames>();
  return gateway => {
    const names = byGateway.get(gateway) ?? new KnownNames(endpoints.filter(({ entrance }) => entrance.gateway === gateway));
    byGateway.set(gateway, names);
    return names;
  };
}
