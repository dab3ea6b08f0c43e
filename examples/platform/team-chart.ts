import { Chart } from 'cdk8s';
import * as kplus from 'cdk8s-plus-30';
import type { Agent, IToolGateway } from 'cdk8s-tool-gateway';
import type { Construct } from 'constructs';

/** What the platform hands to a team: enough to attach routes and grant on them, and no way to add agents. */
export interface TeamProps {
  readonly gateway: IToolGateway;
  readonly agents: { readonly triage: Agent; readonly release: Agent };
}

/** A chart in the team's own namespace. */
export class TeamChart extends Chart {
  constructor(scope: Construct, team: string) {
    super(scope, team, { namespace: team, labels: { team } });
    new kplus.Namespace(this, 'namespace', { metadata: { name: team } });
  }
}
