// One synthesis in a process of its own, in plain JavaScript so that no compiler shares its memory.
// usage: node run-once.js library|plain|record <routes> <folder> [servers]
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { ApiObject, App, Chart } = require('cdk8s');

const [mode, count, folder, servers] = process.argv.slice(2);
const recording = join(folder, 'objects.json');
const TEAMS = 10;

/** Ten teams with a chart each. Every route has a filter and a grant, and every tenth a condition and, on request, its own ToolServer. */
function withLibrary(app, { ApiKey, Authentication, Condition, Credential, ToolGatewayStack, ToolRouteConstruct, ToolServer, Upstream }) {
  const gateway = new ToolGatewayStack(app, 'tools', { authentication: Authentication.apiKey() });
  for (let team = 0; team < TEAMS; team++) {
    const chart = new Chart(app, `team-${team}`, { namespace: `team-${team}` });
    const agent = gateway.addAgent(`agent-${team}`, { apiKey: ApiKey.fromHash(`sha256:${String(team).repeat(64)}`) });
    for (let index = team; index < Number(count); index += TEAMS) {
      const inCluster = team === 0;
      const local = name => servers ? Upstream.server(new ToolServer(chart, name, { image: 'example.com/server:1.0' })) : Upstream.serviceName(name, { port: 80 });
      const upstream = inCluster
        ? local(`server-${index}`)
        : Upstream.external(`https://mcp-${index}.example.com/mcp`, { credential: Credential.bearer({ secretName: 'tokens', key: `t${index}` }) });
      new ToolRouteConstruct(chart, `route-${index}`, { gateway, upstream, toolFilter: { deny: ['*delete*'] } })
        .grantCall(agent, { tools: ['get_*', `tool_${index}`], when: inCluster ? [Condition.argumentAtMost('replicas', index)] : [] });
    }
  }
}

function withPlainCdk8s(app, charts) {
  for (const [id, objects] of charts) {
    const chart = new Chart(app, id);
    objects.forEach((object, index) => new ApiObject(chart, `object-${index}`, object));
  }
}

// Loading is left out of the time; bench/load.bench.ts measures that.
const [build, input] = mode === 'plain' ? [withPlainCdk8s, JSON.parse(readFileSync(recording, 'utf8'))] : [withLibrary, require('cdk8s-tool-gateway')];

const start = performance.now();
const app = new App({ outdir: join(folder, mode) });
build(app, input);
app.synth();
console.log(JSON.stringify({ seconds: (performance.now() - start) / 1000, mebibytes: process.resourceUsage().maxRSS / 1024 }));

if (mode === 'record') {
  writeFileSync(recording, JSON.stringify(app.charts.map(chart => [chart.node.id, chart.toJson()])));
}
