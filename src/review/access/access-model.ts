import { ApiObject, App } from 'cdk8s';
import { AccessDecision, AccessListing, AccessModelOptions, AccessRequest, CallerOptions, ListRequest, Verdict } from './api';
import { credentialsOf } from './credentials';
import { decide, decision, Wanted } from './decision';
import { Deployment } from './deployment';
import { consultOpa } from './opa';
import type { Consult } from './pipeline/exchange';
import { checkAccessRequest, checkListRequest, checkOptions, refuseQuestion } from './request-rules';
import { readManifests } from '../../core/manifest-files';
import { show } from '../../core/problems';

/**
 * Answers who may call what, without a cluster. It reads only manifests, patches included, and evaluates
 * them as agentgateway does. What it cannot tell is undecided, never allowed.
 */
export class AccessModel {
  /** Synthesizes the app in memory. Nothing is written. */
  public static fromApp(app: App, options: AccessModelOptions = {}): AccessModel {
    if (!Array.isArray(app?.charts)) {
      refuseQuestion(`expected a cdk8s App, got ${show(app)}`, 'pass the App that holds the charts');
    }
    return new AccessModel(manifestsOf(app), options);
  }

  /** Reads the YAML and JSON files in and below a folder, such as `dist`. */
  public static fromDirectory(path: string, options: AccessModelOptions = {}): AccessModel {
    if (typeof path !== 'string') {
      refuseQuestion(`expected a path, got ${show(path)}`, 'pass the folder that holds the manifests');
    }
    return new AccessModel(readManifests([path]).map(({ manifest }) => manifest), options);
  }

  /** Takes Kubernetes objects as plain data. */
  public static fromManifests(manifests: unknown[], options: AccessModelOptions = {}): AccessModel {
    return new AccessModel(manifests, options);
  }

  private readonly deployment: Deployment;
  private readonly consult: Consult;

  private constructor(manifests: readonly unknown[], options: AccessModelOptions) {
    checkOptions(options);
    this.deployment = new Deployment(manifests, options.assumeComplete);
    this.consult = consultOpa(this.deployment.cluster, options.opaPath ?? 'opa');
  }

  /** Whether a call of a tool, or a request for a prompt or a resource, gets through to its server. */
  public check(request: AccessRequest): AccessDecision {
    checkAccessRequest(request);
    const kind = (['tool', 'prompt', 'resource'] as const).find(each => request[each] !== undefined)!;
    return this.decide(request, { kind, name: request[kind]!, args: request.args }, this.consult);
  }

  /** Which of the offered tools `tools/list` shows. */
  public listTools(request: ListRequest): AccessListing {
    return this.list('tool', request);
  }

  /** Which of the offered prompts `prompts/list` shows. */
  public listPrompts(request: ListRequest): AccessListing {
    return this.list('prompt', request);
  }

  /** Which of the offered resource URIs `resources/list` shows. */
  public listResources(request: ListRequest): AccessListing {
    return this.list('resource', request);
  }

  private list(kind: Wanted['kind'], request: ListRequest): AccessListing {
    checkListRequest(request);
    // A list is one request, so an authorizer is asked once.
    const answers = new Map<object, ReturnType<Consult>>();
    const consult: Consult = (stage, exchange) => answers.get(stage) ?? answers.set(stage, this.consult(stage, exchange)).get(stage)!;
    const verdicts = request.offered.map(name => this.decide(request, { kind, name, isListed: true }, consult).verdict);
    const those = (verdict: Verdict) => request.offered.filter((_, index) => verdicts[index] === verdict);
    return { visible: those(Verdict.ALLOWED), undecided: those(Verdict.UNDECIDED) };
  }

  private decide(caller: CallerOptions, wanted: Wanted, consult: Consult): AccessDecision {
    const { cluster, namesAt } = this.deployment;
    const endpoints = this.deployment.find(caller.route, caller.gateway);
    if (typeof endpoints === 'string') {
      return decision(Verdict.DENIED, endpoints);
    }
    const decisions = endpoints.map(endpoint =>
      decide(endpoint, caller, credentialsOf(cluster, endpoint, () => namesAt(endpoint.entrance.gateway), caller), wanted, consult));
    if (decisions.every(({ verdict }) => verdict === decisions[0].verdict)) {
      return decisions[0];
    }
    const ways = endpoints.map(({ entrance, path, backend }, index) => `${decisions[index].verdict} at ${path} of ${entrance.gateway} to ${backend.name}`);
    return decision(Verdict.UNDECIDED, `it depends on the way that the request takes: ${ways.join(', ')}`);
  }
}

/** `Chart.toJson` renders and validates the whole app, so one call is enough. */
function manifestsOf(app: App): unknown[] {
  app.charts[0]?.toJson();
  return app.node.findAll().filter(ApiObject.isApiObject).map(object => object.toJson());
}
