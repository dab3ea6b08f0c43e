import { ApiObject, ApiObjectMetadataDefinition, App, Chart } from 'cdk8s';
import type { Construct, IConstruct } from 'constructs';
import type { Manifest, Manifests } from './manifest';
import { sortedJson, sortsKeys } from './sorted-json';
import { patchCount, Report, Synthesis } from './synthesis';

const byOwner = new WeakMap<IConstruct, RenderedObjects>();

/** How many resolvers an App has by itself. */
const BUILT_IN_RESOLVERS = 3;

const SILENT: Report = { error: () => {}, warning: () => {} };

/** Most objects have only a name and a namespace, which cdk8s takes longer to serialize than all their content. */
function metadataJson(metadata: ApiObjectMetadataDefinition): unknown {
  const { name, namespace } = metadata;
  // cdk8s keeps these private. Should a later version keep them otherwise, no object counts as bare.
  const fields = metadata as unknown as Record<string, object | undefined>;
  const { labels, annotations, finalizers, ownerReferences, _additionalAttributes: given } = fields;
  const isBare = [labels, annotations, finalizers, ownerReferences].every(each => each && Object.keys(each).length === 0)
    && given && Object.keys(given).every(field => field === 'name' || field === 'namespace' || field === 'labels');
  return isBare && namespace !== undefined ? { name, namespace } : metadata.toJson();
}

/** An ApiObject whose content can be replaced while the user's patches stay. Unlike a generated class, it keeps unknown fields. */
export class RenderedObject extends ApiObject {
  /** `instanceof` would say yes to any ApiObject: cdk8s overrides it. */
  public static isRendered(object: ApiObject): object is RenderedObject {
    return object.constructor === RenderedObject;
  }

  private readonly content: Record<string, unknown>;
  private readonly clusterWide: boolean;

  constructor(scope: Construct, id: string, manifest: Manifest) {
    const content = { ...manifest };
    super(scope, id, content);
    this.content = content;
    this.clusterWide = manifest.metadata.namespace === undefined;
  }

  public replaceContent(manifest: Manifest): void {
    for (const field of Object.keys(this.content)) {
      this.content[field] = undefined;
    }
    Object.assign(this.content, manifest);
  }

  public toJson(): Manifest {
    const json = this.needsResolving() ? super.toJson() : this.plainJson();
    if (this.clusterWide) {
      delete json.metadata.namespace; // cdk8s puts the chart's namespace on everything
    }
    return json;
  }

  /** What `toJson` gives, at a fraction of the cost while there are no patches. Absent fields may be present as undefined. */
  public peek(): Manifest {
    if (patchCount(this) > 0 || this.clusterWide) {
      return this.toJson();
    }
    return { ...this.content, metadata: metadataJson(this.metadata) } as Manifest;
  }

  /** Rendered content is plain data, on which the built-in resolvers would only spend time. */
  private needsResolving(): boolean {
    return patchCount(this) > 0 || (this.chart.node.root as App).resolvers?.length !== BUILT_IN_RESOLVERS || !sortsKeys();
  }

  private plainJson(): Manifest {
    const json: Record<string, unknown> = { apiVersion: this.apiVersion, kind: this.kind, metadata: metadataJson(this.metadata) };
    for (const field of Object.keys(this.content).sort().filter(each => !(each in json) && this.content[each] !== undefined)) {
      json[field] = sortedJson(this.content[field]);
    }
    return json as Manifest;
  }
}

/**
 * Keeps the children of a construct in step with a function that renders them.
 * A construct has at most one. An id always stands for the same kind and metadata; only the content may change.
 */
export class RenderedObjects {
  private readonly objects = new Map<string, RenderedObject>();

  constructor(private readonly owner: Construct, private readonly render: (report: Report) => Manifests) {
    Synthesis.of(owner).addStep(owner, report => this.refresh(report));
    byOwner.set(owner, this);
  }

  /** Problems count only at synthesis, when the app is complete. */
  public refresh(report = SILENT): void {
    const manifests = this.render(report);
    for (const id of this.objects.keys()) {
      if (!manifests[id]) {
        this.owner.node.tryRemoveChild(id);
        this.objects.delete(id);
      }
    }
    for (const [id, manifest] of Object.entries(manifests)) {
      const existing = this.objects.get(id);
      if (manifest && existing) {
        existing.replaceContent(manifest);
      } else if (manifest) {
        this.objects.set(id, new RenderedObject(this.owner, id, manifest));
      }
    }
  }

  public find(id: string): ApiObject | undefined {
    this.refresh();
    return this.objects.get(id);
  }
}

/** Every object at or below `scope`, as the app stands now. */
export function apiObjectsIn(scope: IConstruct): ApiObject[] {
  scope.node.findAll().forEach(each => byOwner.get(each)?.refresh());
  return scope.node.findAll().filter(ApiObject.isApiObject);
}

/** Whether a construct of this library made the object, itself or through a construct of cdk8s-plus. */
export function isOurs(object: ApiObject): boolean {
  const owner = object.node.scope?.node.scope;
  return RenderedObject.isRendered(object) || (owner !== undefined && byOwner.has(owner) && !Chart.isChart(owner));
}
